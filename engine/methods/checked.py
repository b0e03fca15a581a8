"""Measures an approximate method's error by running the exact recursion beside it."""

from collections.abc import Mapping
from dataclasses import dataclass

from engine.arrays import Array, with_prefix, without_prefix
from engine.numerics.base import Bound, Probability, Recursion, Stage, SubDensity


@dataclass(frozen=True)
class CheckedSubDensity:
    """Values are the method's `own`; their error is their distance from `exact` plus its error."""

    own: SubDensity
    exact: SubDensity

    def tail(self, bound: float, upper: bool) -> Probability:
        return self._checked(self.own.tail(bound, upper), bound, upper)

    def solve(self, share: float, upper: bool) -> Bound:
        bound, crossing = self.own.solve(share, upper)
        return Bound(bound, self._checked(crossing, bound, upper))

    def advance(self, futility: float, efficacy: float, stage: Stage) -> "CheckedSubDensity":
        return CheckedSubDensity(
            self.own.advance(futility, efficacy, stage),
            self.exact.advance(futility, efficacy, stage),
        )

    def arrays(self) -> dict[str, Array]:
        return with_prefix("own_", self.own.arrays()) | with_prefix("exact_", self.exact.arrays())

    def _checked(self, own: Probability, bound: float, upper: bool) -> Probability:
        exact = self.exact.tail(bound, upper)
        return Probability(own.value, abs(own.value - exact.value) + exact.error)


@dataclass(frozen=True)
class CheckedRecursion:
    own: Recursion
    exact: Recursion

    @property
    def route(self) -> str:
        return self.own.route

    @property
    def warnings(self) -> tuple[str, ...]:
        return self.own.warnings

    def start(self, stage: Stage) -> CheckedSubDensity:
        return CheckedSubDensity(self.own.start(stage), self.exact.start(stage))

    def restore(self, arrays: Mapping[str, Array]) -> CheckedSubDensity:
        own, exact = without_prefix("own_", arrays), without_prefix("exact_", arrays)
        return CheckedSubDensity(self.own.restore(own), self.exact.restore(exact))
