"""Taking in a look: the data or estimates, a preview, and the confirmed recording."""
