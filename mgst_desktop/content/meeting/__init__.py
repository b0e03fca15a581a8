"""A meeting's tables of conduct, efficacy and safety, as sections that a clinician can read."""
