"""The joint law of all looks as the patients give it, and the α that boundaries attain under it.

When endpoints mature apart, Cov(θ̂(j), θ̂(k)) is not Σ(k). The rule that gives the correlations
within a look gives those across looks too: they are the correlations of the patients' influence
values, scaled by the standard errors recorded.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from engine.arrays import Array, standard_errors
from engine.boundaries.state import MonitorState
from engine.design.specification import Design
from engine.numerics.base import Probability
from engine.numerics.joint import JointRecursion, joint_stages
from engine.numerics.recursion import total

_LOG_POINTS = 13  # a standard error near 2e-5, in a few hundredths of a second per look
_NOISE = 1.5  # over √patients: about three standard deviations of α attained / α spent
_TRIFLE = 0.02  # of α


@dataclass(frozen=True, eq=False)
class AcrossLooks:
    """The correlations of the estimates at the tests so far and at the look in hand, stacked.

    `patients` is the effective number behind the least certain of them.
    """

    correlation: Array
    patients: float

    @classmethod
    def of(cls, influences: Sequence[tuple[Array, Array]]) -> "AcrossLooks":
        """Each look gives its patients' numbers, and their `Effects.influence`."""
        size, everyone = len(influences[0][1]), 1 + max(who.max() for who, _ in influences)
        blocks = np.empty((len(influences), size, len(influences), size))
        for k, (patients, values) in enumerate(influences):
            spread_out = np.zeros((size, everyone))
            spread_out[:, patients] = values
            for j, (others, theirs) in enumerate(influences[: k + 1]):
                blocks[k, :, j] = spread_out[:, others] @ theirs.T
                blocks[j, :, k] = blocks[k, :, j].T
        # For n normal values of unit length, the fourth powers add up to 3 / n.
        fourth = max(float((values**4).sum(axis=1).max()) for _, values in influences)
        return cls(blocks.reshape(len(influences) * size, -1), 3 / fourth)

    def first(self, estimates: int) -> "AcrossLooks":
        """Without the later looks."""
        return AcrossLooks(self.correlation[:estimates, :estimates], self.patients)

    def covariance(self, sigmas: Sequence[Array]) -> Array:
        errors = np.concatenate([standard_errors(sigma) for sigma in sigmas])
        return self.correlation * np.outer(errors, errors)

    def tolerance(self, sigmas: Sequence[Array]) -> float:
        """The relative gap between the α attained and the α spent that need not be mentioned.

        While the endpoints mature together, only chance opens a gap. Once their variances have
        clearly fallen at different rates the canonical law is known to fail, and any gap counts.
        """
        falls = np.log([np.diag(sigma) / np.diag(sigmas[-1]) for sigma in sigmas])
        apart = np.ptp(falls, axis=1).max() > 3 * math.sqrt(3 / self.patients)
        return _TRIFLE if apart else max(_NOISE / math.sqrt(self.patients), _TRIFLE)


def alpha_attained(design: Design, state: MonitorState, across: AcrossLooks) -> Probability:
    """The chance under H0 of having rejected by the latest test, at the worst null point."""
    sigmas = [test.sigma for test in state.tests]
    covariance = across.first(sum(map(len, sigmas))).covariance(sigmas)
    bounds, found = state.null_boundaries(design), []
    for null in {each.point: each for each in state.nulls}.values():
        formula = design.formula.at_infinity(null.point.infinite)
        first, *later = joint_stages(np.array(null.point.theta), covariance)
        density = JointRecursion(formula, None, design.seed, _LOG_POINTS).start(first)
        crossings = [null.spent[0]]  # one look alone has the same law either way
        for (futility, _), before, test, stage in zip(
            bounds, state.tests, state.tests[1:], later, strict=False
        ):
            low = -math.inf if futility is None else futility
            density = density.advance(low, before.efficacy, stage)
            crossings.append(density.tail(test.efficacy, True))
        found.append(total(crossings))
    return max(found)
