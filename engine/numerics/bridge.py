"""The grid recursion, with sampling to bridge the looks for which a grid would be too big.

Such a look follows its predecessor closely, so few paths stop at it. It is sampled; the next
grid steps over it, and the paths that stopped there are sampled and taken off.
"""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from engine.arrays import Array
from engine.numerics.base import Bound, Probability, Stage
from engine.numerics.grid import GridSubDensity
from engine.numerics.link import History
from engine.numerics.resolution import Resolution
from engine.numerics.sampled import SampledRecursion, SampledSubDensity


@dataclass(frozen=True)
class BridgedSubDensity:
    """`gridded` says which looks have had a grid; `grid` is the latest, on those looks alone."""

    sampler: SampledRecursion
    history: History
    gridded: tuple[bool, ...]
    grid: GridSubDensity

    def tail(self, bound: float, upper: bool) -> Probability:
        if not self.gridded[-1]:
            return self._sampled.tail(bound, upper)
        found = self.grid.tail(bound, upper)
        return found if all(self.gridded) else _less(found, self._stepped_over(bound, upper))

    def solve(self, share: float, upper: bool) -> Bound:
        if not self.gridded[-1]:
            return self._sampled.solve(share, upper)
        if share < self.grid.resolution.rarest:
            # Its error is far too small to call the result a simulated one.
            value, crossing = self._sampled.solve(share, upper)
            return Bound(value, Probability(crossing.value, crossing.error))
        found = self.grid.solve(share, upper)
        if all(self.gridded):
            return found
        allowed_for = 0.0
        for _ in range(8):
            stopped = self._stepped_over(found.value, upper)
            change, allowed_for = abs(stopped.value - allowed_for), stopped.value
            found = self.grid.solve(share + stopped.value, upper)
            # The correction varies with the boundary about as the whole tail does.
            lag = change * stopped.value / (share + stopped.value)
            if lag <= stopped.standard_error:
                break
        return Bound(
            found.value, _less(found.crossing, stopped._replace(error=stopped.error + lag))
        )

    def advance(self, futility: float, efficacy: float, stage: Stage) -> "BridgedSubDensity":
        history = self.history.extended(futility, efficacy, stage.project(self.sampler.basis))
        grid = self.grid.next_look(history.only((*self.gridded, True)))
        gridded = (*self.gridded, grid is not None)
        return BridgedSubDensity(self.sampler, history, gridded, grid or self.grid)

    def arrays(self) -> dict[str, Array]:
        gridded = np.array(self.gridded, float)
        return {**self.history.arrays(), **self.grid.arrays(), "gridded": gridded}

    @property
    def _sampled(self) -> SampledSubDensity:
        return SampledSubDensity(self.sampler, self.history)

    def _stepped_over(self, bound: float, upper: bool) -> Probability:
        """The part of the grid's tail whose paths stopped at a look that had no grid."""
        looks = frozenset(look for look, gridded in enumerate(self.gridded) if not gridded)
        return SampledSubDensity(self.sampler, self.history, looks).tail(bound, upper)


def _less(whole: Probability, part: Probability) -> Probability:
    value = max(whole.value - part.value, 0.0)
    return Probability(value, whole.error + part.error, part.standard_error)


@dataclass(frozen=True)
class GridRecursion:
    """The recursion on grids. `sampler` holds the statistic, and computes what a grid cannot."""

    sampler: SampledRecursion
    resolution: Resolution
    warnings = ()

    @property
    def route(self) -> str:
        return f"adaptive quadrature on a {len(self.sampler.basis)}-dimensional sub-density grid"

    def start(self, stage: Stage) -> BridgedSubDensity:
        history = History.start(stage.project(self.sampler.basis))
        grid = GridSubDensity.start(self.sampler.tree, self.resolution, history)
        return BridgedSubDensity(self.sampler, history, (True,), grid)

    def restore(self, arrays: Mapping[str, Array]) -> BridgedSubDensity:
        history, gridded = History.restore(arrays), tuple(map(bool, arrays["gridded"]))
        own = history.only(gridded)
        grid = GridSubDensity.restore(self.sampler.tree, self.resolution, own, arrays)
        return BridgedSubDensity(self.sampler, history, gridded, grid)
