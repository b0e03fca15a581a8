"""The closed report on a full screen, for the committee's meeting."""
