"""What one look hands to the next, and its form as plain arrays."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from engine.arrays import Array, as_vector, with_prefix, without_prefix
from engine.design.null_region import NullPoint
from engine.design.specification import Design
from engine.errors import InputError
from engine.formula import Formula
from engine.numerics.base import Precision, Probability, Recursion, Stage, SubDensity
from engine.numerics.joint import JointRecursion, JointSubDensity
from engine.numerics.link import linked_stages
from engine.numerics.recursion import JOINT_POINTS, BoundaryPair, exact_recursion, total
from engine.rules import RULES

STATE_FORMAT = 1


def recursion_for(design: Design, point: NullPoint, precision: Precision) -> Recursion:
    """The design's method of computing sub-densities. Only the one chosen is imported."""
    formula, joint = design.formula, design.across_looks == "estimated" or bool(design.calendar)
    if design.method == "exact":
        return exact_recursion(formula.at_infinity(point.infinite), precision, design.seed, joint)
    if not formula.standardised:
        return _papers_method(design, formula)
    markov = _papers_method(design, formula.fixed) if formula.fixed else None
    return JointRecursion(formula, markov, design.seed, JOINT_POINTS[precision])


def _papers_method(design: Design, formula: Formula) -> Recursion:
    if design.method == "simpson":
        from engine.methods.simpson import SimpsonRecursion

        return SimpsonRecursion(formula, design.r)
    if design.method == "delta":
        from engine.methods.delta import DeltaRecursion

        return DeltaRecursion(formula, design.alternative)
    from engine.methods.monte_carlo import MonteCarloRecursion

    return MonteCarloRecursion(formula, design.replicates, design.seed)


class TestedLook(NamedTuple):
    """A look at which the boundaries were computed. Those that cannot be crossed are infinite."""

    fraction: float
    futility: float
    efficacy: float
    sigma: Array
    rules: int = RULES


@dataclass(frozen=True)
class Hypothesis:
    """The trial so far under one θ: its latest sub-density, and the error spent at each test.

    `no_new_information` is what it assumes about a variance that grows; see `cross_covariance`.
    """

    point: NullPoint
    recursion: Recursion
    density: SubDensity | None = None
    spent: tuple[Probability, ...] = ()
    no_new_information: bool = False

    @property
    def cumulative(self) -> float:
        return sum(probability.value for probability in self.spent)

    def after(self, density: SubDensity, spent: Probability) -> "Hypothesis":
        return replace(self, density=density, spent=(*self.spent, spent))


@dataclass(frozen=True)
class MonitorState:
    """`looks` counts all looks so far; `tests` leaves out those whose information had not risen."""

    nulls: tuple[Hypothesis, ...]
    alternative: Hypothesis
    precision: Precision
    looks: int = 0
    final: bool = False
    tests: tuple[TestedLook, ...] = ()

    @classmethod
    def start(
        cls, design: Design, nulls: Sequence[NullPoint], precision: Precision
    ) -> "MonitorState":
        points = (*nulls, NullPoint.finite(design.alternative))
        *others, alternative = (Hypothesis(p, recursion_for(design, p, precision)) for p in points)
        return cls(tuple(others), alternative, precision)

    @property
    def null_points(self) -> tuple[NullPoint, ...]:
        return tuple(dict.fromkeys(each.point for each in self.nulls))

    @property
    def futility(self) -> float:
        """The latest test's boundary, before any small-sample correction."""
        return self.tests[-1].futility

    @property
    def efficacy(self) -> float:
        return self.tests[-1].efficacy

    @property
    def alpha(self) -> Probability:
        """All α spent so far, at the null point that has spent most."""
        return max(total(each.spent) for each in self.nulls)

    @property
    def beta(self) -> Probability:
        return total(self.alternative.spent)

    def stages(self, theta: Array) -> list[Stage]:
        """The law of the estimates at the tests so far."""
        density = self.alternative.density
        if isinstance(density, JointSubDensity):
            return density.law.stages(theta)
        sigmas, rules = zip(*((test.sigma, test.rules) for test in self.tests), strict=True)
        return linked_stages(theta, sigmas, rules)

    @property
    def sampled_jointly(self) -> JointRecursion | None:
        """The recursion that had to integrate over all looks at once, if any did."""
        for each in (*self.nulls, self.alternative):
            if isinstance(each.density, JointSubDensity) and each.density.chain is None:
                return each.density.recursion
        return None

    def null_boundaries(self, design: Design) -> list[BoundaryPair]:
        """The boundaries that count towards α: a futility rule does only if it binds."""
        binding = design.futility == "binding"
        return [(test.futility if binding else None, test.efficacy) for test in self.tests]

    def without_densities(self) -> "MonitorState":
        """A small copy, with the boundaries and errors only, which cannot be continued."""
        *nulls, alternative = (replace(t, density=None) for t in (*self.nulls, self.alternative))
        return replace(self, nulls=tuple(nulls), alternative=alternative)

    def arrays(self) -> dict[str, Array]:
        coarse, size = self.precision is Precision.COARSE, len(self.alternative.point.theta)
        arrays = {
            "header": np.array(
                [STATE_FORMAT, self.looks, self.final, coarse, len(self.nulls)], float
            ),
            "tests": np.array([test[:3] for test in self.tests], float).reshape(-1, 3),
            "sigmas": np.array([test.sigma for test in self.tests], float).reshape(-1, size, size),
            "rules": np.array([test.rules for test in self.tests], float),
        }
        for name, each in zip(
            _names(len(self.nulls)), (*self.nulls, self.alternative), strict=True
        ):
            arrays[f"{name}_point"] = np.array([each.point.theta, each.point.infinite], float)
            arrays[f"{name}_spent"] = np.array(each.spent, float).reshape(-1, 3)
            arrays[f"{name}_tight"] = np.array([each.no_new_information], float)
            if each.density is not None:
                arrays |= with_prefix(f"{name}_density_", each.density.arrays())
        return arrays


def _names(nulls: int) -> list[str]:
    return [*(f"null{index}" for index in range(nulls)), "alternative"]


def restore_state(
    design: Design, arrays: Mapping[str, Array], precision: Precision | None = None
) -> MonitorState:
    """The state that gave `arrays`. It may go on at a lower precision than it was made with."""
    version, looks, final, coarse, nulls = map(int, arrays["header"][:5])
    if version != STATE_FORMAT:
        raise InputError(
            f"the stored sub-density has format {version}, which a newer version wrote"
        )
    if coarse and precision is Precision.FULL:
        raise ValueError("a coarse state cannot continue at full precision")
    precision = precision or (Precision.COARSE if coarse else Precision.FULL)
    restored = []
    for name in _names(nulls):
        theta, infinite = arrays[f"{name}_point"]
        point = NullPoint(as_vector(theta), tuple(map(int, infinite)))
        recursion = recursion_for(design, point, precision)
        stored = without_prefix(f"{name}_density_", arrays)
        density = recursion.restore(stored) if stored else None
        spent = tuple(Probability(*row) for row in arrays[f"{name}_spent"].tolist())
        restored.append(
            Hypothesis(point, recursion, density, spent, bool(arrays[f"{name}_tight"][0]))
        )
    editions = arrays.get("rules", np.ones(len(arrays["tests"])))
    rows = zip(arrays["tests"].tolist(), arrays["sigmas"], editions, strict=True)
    tests = tuple(TestedLook(t, a, b, sigma, int(rules)) for (t, a, b), sigma, rules in rows)
    return MonitorState(tuple(restored[:-1]), restored[-1], precision, looks, bool(final), tests)
