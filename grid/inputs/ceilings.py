"""The most that is read or run. docs/files.md states them; each lies above what a large bank brings."""

FILE_BYTES = 2**29  # of any input file: about four million trades as CSV
JOB_FILE_BYTES = 2**22
ROWS = 5_000_000
COLUMNS = 16_384  # as in Excel
CELLS = 100_000_000  # of a table, empty ones included
CELL_CHARACTERS = 32_767  # as in Excel
ROW_CHARACTERS = 2**20
EXPANDED_BYTES = 2**30  # of a workbook or a Parquet file, once unpacked
XML_DEPTH = 64
DATES = 20_000
PATHS = 2**24
SCENARIOS = 10_000
FAULTS = 10_000  # of one table; its reading stops there
