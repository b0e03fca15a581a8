"""The rules at a real look."""
