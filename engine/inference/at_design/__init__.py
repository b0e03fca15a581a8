"""Studies of a design, before any data."""
