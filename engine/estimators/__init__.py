"""θ̂ and Σ̂ from patients' values."""

from engine.estimators.joint import Effect, Effects, estimate_effects
from engine.estimators.outcome import NotEstimable, Outcome

__all__ = ["Effect", "Effects", "NotEstimable", "Outcome", "estimate_effects"]
