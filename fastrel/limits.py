"""The limits on what a model may ask for. docs/limits.md lists them beside those of each method."""

FILE_BYTES = 32 * 2**20
WORKBOOK_BYTES = 64 * 2**20
CATALOG_ROWS = 100_000
CATALOG_COLUMNS = 1000
NESTING = 100
UNITS = 1_000_000
AXIS_VALUES = 1_000_000
ALL_AXIS_VALUES = 10_000_000
SWEEP_DESIGNS = 2**62
