"""Editions of the rules by which a look is computed, from reading its files to its inference.

Each look stores its edition and is verified under it. A change that gives another figure or
warning for input that a release accepted is therefore made only `if rules >= N`.
"""

RULES = 2
"""The edition for new looks. Format 1 knew only edition 1."""
