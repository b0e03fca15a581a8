"""The account of a data cut: what became of each patient, and what changed since the last cut."""
