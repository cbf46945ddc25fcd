"""What the text of a cell means: a number, a date, a tag, a label or a code."""
