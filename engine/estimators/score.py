"""What every score test shares: from the score at the null hypothesis to the quantity tested."""

from typing import NamedTuple

import numpy as np

from engine.arrays import Array
from engine.estimators.estimator import Fit, Outcome

_NO_VARIANCE = 1e-8  # of a score, which is on the scale of a count of events


class Score(NamedTuple):
    """A score at the null difference, with its variance and third cumulant there.

    `slope` is the rate at which its mean rises with the difference, which for a likelihood's
    score is the variance. `residuals` are the patients' shares of it.
    """

    value: float
    variance: float
    third: float
    slope: float
    residuals: Array


def score_fit(outcome: Outcome, treated: Array, score: Score, warnings: tuple[str, ...]) -> Fit:
    """One step from the null difference, so that the step over its standard error is U / √V."""
    if not score.variance > _NO_VARIANCE:
        within = " of the same stratum" if outcome.strata else ""
        raise outcome.refusal(
            f"has no score test yet: no patient with the event can be compared with one{within} "
            "who is without it, so the variance is zero. Check how events are coded, or wait for "
            "more patients and events."
        )
    # Centred in each arm, the residuals give the correlations under any true effect. If nothing
    # is then left, as with no events at all, those of the null hypothesis are all there is.
    means = np.bincount(treated, score.residuals) / np.bincount(treated)
    centred = score.residuals - np.where(treated, means[1], means[0])
    residuals = centred if centred @ centred > 1e-12 * score.variance else score.residuals
    return Fit(
        float(outcome.null_difference + score.value / score.slope),
        float(score.variance / score.slope**2),
        residuals / score.slope,
        None,
        warnings,
        float(score.third / score.variance**1.5),
    )
