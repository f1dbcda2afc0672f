"""CSV, TSV and xlsx files, each read into a `Worksheet`."""
