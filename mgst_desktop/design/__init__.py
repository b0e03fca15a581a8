"""A trial's design: its keys, and the design file read and written by them."""
