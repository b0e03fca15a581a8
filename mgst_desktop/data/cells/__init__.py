"""A table's cells, and what they mean as numbers, responses, times or categories."""
