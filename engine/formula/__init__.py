"""The global statistic Δ: parsing, evaluation and the geometry of its level sets."""

from engine.formula.formula import Formula

__all__ = ["Formula"]
