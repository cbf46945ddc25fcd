"""Each kind of file as sheets of text, before any cell is understood."""
