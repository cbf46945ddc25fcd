"""Each input table, built from the rows of a sheet."""
