"""Where the header and the columns of a table are, and which quantity each column holds."""
