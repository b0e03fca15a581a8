"""A design's sample size and boundaries, before any data."""
