"""What a trial file says, as read-only values, and the rules that follow from it."""
