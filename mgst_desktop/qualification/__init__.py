"""Installation qualification: reference cases run on the installed copy."""
