"""What is shown of a trial's looks, its patients and its record."""
