"""The most that is read or run. docs/inputs.md states them; each lies above what a large bank brings."""

FILE_BYTES = 2**29  # of any input file: about four million trades as CSV
JOB_FILE_BYTES = 2**22
ROWS = 5_000_000
COLUMNS = 1_000
CELLS = 100_000_000  # of a table, empty ones included
CELL_CHARACTERS = 32_767  # as in Excel
EXPANDED_BYTES = 2**30  # of a workbook or a Parquet file, once unpacked
XML_DEPTH = 64
DATES = 5_000
PATHS = 2**24
SCENARIOS = 1_000
FAULTS = 1_000  # of one table; its reading stops there
