"""θ̂ and Σ̂ from patients' values."""

from engine.estimators.estimator import NotEstimable, Outcome
from engine.estimators.joint import Effect, Effects, estimate_effects

__all__ = ["Effect", "Effects", "NotEstimable", "Outcome", "estimate_effects"]
