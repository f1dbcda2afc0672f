"""The unit of each column, whether it is stated once for the whole column or row by row."""
