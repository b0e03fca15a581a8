"""Charts drawn as matplotlib figures, without pyplot."""
