"""A table's cells as a file holds them, and which of them are numbers or missing."""
