"""What a committee asks beyond the decision, at a look and at design."""
