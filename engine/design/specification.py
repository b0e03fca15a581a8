"""The statistical design of a trial, validated once."""

from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from typing import Any

import numpy as np

from engine import checks, limits
from engine.arrays import Matrix, Vector, standard_errors
from engine.design.claims import Claims, Graph, HarmRule
from engine.design.spending import Spending
from engine.errors import InputError
from engine.formula import Formula

NULL_REGIONS = ("no-benefit", "statistic")
FUTILITY_RULES = ("non-binding", "binding", "none")
LAWS_ACROSS_LOOKS = ("canonical", "estimated")
METHODS = ("exact", "simpson", "delta", "monte-carlo")


def checked_allocation(value: Any) -> float:
    return checks.between(
        value, limits.MIN_ALLOCATION, limits.MAX_ALLOCATION, "monitoring.allocation"
    )


@dataclass(frozen=True, kw_only=True)
class Design:
    """Fields are named as in the design file. Lists are accepted and kept as tuples.

    `margins`, `efficacy_looks` and `futility_looks` are filled in when left out.
    """

    endpoints: tuple[str, ...]
    statistic: str
    alternative: Vector
    covariance: Matrix
    null_region: str = "no-benefit"
    null: Vector | None = None
    margins: Vector | None = None
    alpha: float
    beta: float
    timing: Vector
    futility: str = "non-binding"
    alpha_spending: Spending
    beta_spending: Spending | None = None
    n_max: float | None = None
    efficacy_looks: tuple[int, ...] | None = None
    futility_looks: tuple[int, ...] | None = None
    allocation: float = 1.0
    method: str = "exact"
    r: int = 16
    replicates: int = 10**6
    seed: int = 1
    small_sample: bool = False
    across_looks: str = "canonical"
    claims: Claims | None = None
    harm: tuple[HarmRule, ...] = ()

    def __post_init__(self) -> None:
        self._check_hypothesis()
        self._check_timing()
        self._check_spending()
        self._check_settings()
        if self.claims:
            self._keep("claims", self.claims.checked(len(self.endpoints)))
        looks = len(self.timing)
        self._keep("harm", tuple(rule.checked(looks, "endpoints.harm") for rule in self.harm))

    @cached_property
    def formula(self) -> Formula:
        return Formula.parse(self.statistic, self.endpoints, self.margins or ())

    @cached_property
    def graph(self) -> Graph:
        assert self.claims is not None
        return Graph(self.claims, len(self.endpoints))

    @property
    def null_corner(self) -> Vector:
        """The point at which every effect equals minus its margin."""
        return tuple(0.0 - margin for margin in self.margins or ())

    def tests_efficacy(self, look: int) -> bool:
        """Whether interim look number `look` may stop for efficacy; extra looks may."""
        return look >= len(self.timing) or look in (self.efficacy_looks or ())

    def tests_futility(self, look: int) -> bool:
        planned = look >= len(self.timing) or look in (self.futility_looks or ())
        return planned and self.futility != "none"

    def alpha_by(self, fraction: float) -> float:
        return self.alpha_spending.spent(fraction, self.alpha, self.timing)

    def beta_by(self, fraction: float) -> float:
        if self.beta_spending is None or self.futility == "none":
            return self.beta if fraction >= 1 else 0.0
        return self.beta_spending.spent(fraction, self.beta, self.timing)

    def _keep(self, name: str, value: Any) -> None:
        object.__setattr__(self, name, value)

    def _check_hypothesis(self) -> None:
        self._keep("endpoints", checks.items(self.endpoints, "endpoints"))
        p = len(self.endpoints)
        if not 1 <= p <= limits.MAX_ENDPOINTS:
            raise InputError(f"needs 1 to {limits.MAX_ENDPOINTS} endpoints, not {p}", "endpoints")
        given = (0.0,) * p if self.margins is None else self.margins
        margins = checks.vector(given, p, "endpoints.margin")
        if min(margins) < 0:
            raise InputError(f"must not be negative, but is {min(margins):g}", "endpoints.margin")
        self._keep("margins", margins)
        _ = self.formula
        self._keep("alternative", checks.vector(self.alternative, p, "hypothesis.alternative"))
        self._keep("covariance", checks.covariance(self.covariance, p, "hypothesis.covariance"))
        checks.one_of(self.null_region, NULL_REGIONS, "hypothesis.null_region")
        if self.null is not None:
            self._keep("null", checks.vector(self.null, p, "hypothesis.null"))
        errors = standard_errors(self.covariance)
        for name in ("alternative", "null"):
            if (np.abs(getattr(self, name) or 0.0) > limits.MAX_EFFECT * errors).any():
                raise InputError(
                    f"is over {limits.MAX_EFFECT:g} standard deviations from 0; check its units "
                    "against the covariance's",
                    f"hypothesis.{name}",
                )

    def _check_timing(self) -> None:
        field = "monitoring.timing"
        timing = checks.vector(self.timing, None, field)
        if not 1 <= len(timing) <= limits.MAX_LOOKS:
            raise InputError(f"needs 1 to {limits.MAX_LOOKS} looks, not {len(timing)}", field)
        if abs(timing[-1] - 1) > 1e-9:
            raise InputError(f"must end at 1, not {timing[-1]:g}", field)
        checks.between(timing[0], limits.MIN_FRACTION, 1 + 1e-9, field)
        for earlier, later in pairwise(timing):
            if later < earlier * (1 + limits.MIN_INFORMATION_GAIN):
                raise InputError(
                    f"must rise by at least {limits.MIN_INFORMATION_GAIN:.2%} from look to look, "
                    f"but {later:g} follows {earlier:g}",
                    field,
                )
        self._keep("timing", (*timing[:-1], 1.0))
        for name in ("efficacy_looks", "futility_looks"):
            given, field = getattr(self, name), f"monitoring.{name}"
            looks = range(1, len(timing) + 1) if given is None else checks.items(given, field)
            self._keep(name, tuple(sorted({checks.whole(k, 1, len(timing), field) for k in looks})))

    def _check_spending(self) -> None:
        checks.one_of(self.futility, FUTILITY_RULES, "monitoring.futility")
        for name in ("alpha", "beta"):
            field = f"monitoring.{name}"
            rate = checks.between(getattr(self, name), limits.MIN_ERROR_RATE, 0.5, field)
            self._keep(name, rate)
            if spending := getattr(self, f"{name}_spending"):
                checked = spending.checked(rate, len(self.timing), f"{field}_spending")
                self._keep(f"{name}_spending", checked)
        if self.alpha == 0.5:
            raise InputError("must be below 0.5: tests are one-sided", "monitoring.alpha")
        if self.beta_spending is None and any(map(self.tests_futility, range(1, len(self.timing)))):
            raise InputError(
                f'is needed for a {self.futility} futility rule; give it, or set futility = "none"',
                "monitoring.beta_spending",
            )

    def _check_settings(self) -> None:
        if self.n_max is not None:
            n_max = checks.between(self.n_max, 1e-3, limits.MAX_SAMPLE_SIZE, "monitoring.n_max")
            self._keep("n_max", n_max)
        self._keep("allocation", checked_allocation(self.allocation))
        checks.one_of(self.method, METHODS, "monitoring.method")
        checks.one_of(self.across_looks, LAWS_ACROSS_LOOKS, "monitoring.across_looks")
        if self.across_looks == "estimated" and self.method != "exact":
            cause = f'can be "estimated" only with method = "exact", not "{self.method}"'
            raise InputError(cause, "monitoring.across_looks")
        if self.formula.standardised and self.method == "delta":
            cause = "cannot be the Delta method, whose one tangent plane does not follow z(name)"
            raise InputError(cause, "monitoring.method")
        checks.whole(self.r, 2, limits.MAX_SIMPSON_R, "monitoring.r")
        checks.whole(
            self.replicates, limits.MIN_REPLICATES, limits.MAX_REPLICATES, "monitoring.replicates"
        )
        checks.whole(self.seed, 0, limits.MAX_SEED, "monitoring.seed")
        if not isinstance(self.small_sample, bool):
            cause = f"must be true or false, not {self.small_sample!r}"
            raise InputError(cause, "monitoring.small_sample")
