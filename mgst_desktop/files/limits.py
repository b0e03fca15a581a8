"""Sizes past which a file is refused, before it is parsed wherever its size can be known."""

MEGABYTE = 10**6

MAX_FILE_BYTES = 500 * MEGABYTE
MAX_SETTINGS_BYTES = MEGABYTE  # design and estimates files
MAX_UNPACKED_BYTES = 500 * MEGABYTE  # the sheets inside a workbook
MAX_CELLS = 30_000_000  # in the columns that are read, or in a whole sheet
MAX_ROWS = 5_000_000
MAX_COLUMNS = 5_000
MAX_FILES = 20
