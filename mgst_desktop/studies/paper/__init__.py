"""The source paper's methods compared on any design, and its tables reproduced."""
