"""The statistical design of a trial, validated once."""

import math
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from typing import Any

import numpy as np

from engine import checks, limits
from engine.arrays import Matrix, Vector, as_vector, standard_errors
from engine.design.calendar import Calendar, Course
from engine.design.claims import Claims, Graph, HarmRule
from engine.design.spending import Spending
from engine.errors import InputError
from engine.formula import Formula

NULL_REGIONS = ("no-benefit", "statistic")
FUTILITY_RULES = ("non-binding", "binding", "none")
LAWS_ACROSS_LOOKS = ("canonical", "estimated")
SPENDING_CLOCKS = ("information", "patients")  # or the events of an endpoint
METHODS = ("exact", "simpson", "delta", "monte-carlo")


def checked_allocation(value: Any) -> float:
    return checks.between(
        value, limits.MIN_ALLOCATION, limits.MAX_ALLOCATION, "monitoring.allocation"
    )


@dataclass(frozen=True, kw_only=True)
class Design:
    """Fields are named as in the design file. Lists are accepted and kept as tuples.

    `margins`, `efficacy_looks` and `futility_looks` are filled in when left out, as is
    `timing` by a `calendar` that places the looks. With a calendar, `covariance` is M once all
    follow-up is complete. Without one, spending by events needs their `event_share`: the share of
    all patients who are expected to have the event.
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
    timing: Vector = ()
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
    calendar: Calendar | None = None
    spend_by: str = "information"
    event_share: float | None = None

    def __post_init__(self) -> None:
        self._check_hypothesis()
        self._check_settings()
        self._check_calendar()
        self._check_timing()
        self._check_spending()
        if self.claims:
            self._keep("claims", self.claims.checked(len(self.endpoints)))
        looks = len(self.timing)
        self._keep("harm", tuple(rule.checked(looks, "endpoints.harm") for rule in self.harm))

    @cached_property
    def formula(self) -> Formula:
        return Formula.parse(self.statistic, self.endpoints, self.margins or ())

    @cached_property
    def course(self) -> Course:
        """In calendar time, under the alternative."""
        assert self.calendar is not None
        settings = self.covariance, self.allocation, self.alternative, self.spend_by
        return Course(self.calendar, self.endpoints, *settings)

    @cached_property
    def look_times(self) -> Vector | None:
        """The looks' times; None without a calendar, or if the duration is solved for the power."""
        if (calendar := self.calendar) is None:
            return None
        if calendar.look_events:
            assert self.n_max is not None
            return self.course.times_of_events(self.n_max * (1 + self.allocation))
        last = calendar.accrual.study_duration
        if last is None and not any(one.hazard for one in calendar.follow_ups):
            last = self.course.end
        return calendar.look_times or (self.course.times_of(self.timing, last) if last else None)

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

    def _check_calendar(self) -> None:
        by_events, field = self.spend_by not in SPENDING_CLOCKS, "monitoring.spend_by"
        if self.calendar is None:
            if by_events and (self.spend_by not in self.endpoints or not self.event_share):
                cause = (
                    'must be "information", "patients" or a primary endpoint with a hazard ratio'
                )
                raise InputError(f"{cause}, not {self.spend_by!r}", field)
            return
        calendar = self.calendar.checked(self.endpoints)
        self._keep("calendar", calendar)
        if by_events:
            calendar.check_timed(self.endpoints, self.spend_by, field)
        if self.method != "exact":
            raise InputError('must be "exact" for a plan in calendar time', "monitoring.method")
        if calendar.look_events:
            self._check_events(*calendar.look_events, calendar.accrual.study_duration)
        elif not calendar.look_times:
            self._check_timing()
        if (times := self.look_times) is None:
            if self.n_max is None:
                cause = "is needed to solve for the patients; or give `n_max` to solve for it"
                raise InputError(cause, "accrual.study_duration")
            return
        self.course.law(times)  # which refuses a look at which an endpoint is still unknown
        if calendar.look_times or calendar.look_events:
            progress = np.array([self.course.progress(time) for time in times])
            self._keep("timing", as_vector(progress / progress[-1]))

    def _check_events(self, name: str, counts: Vector, duration: float | None) -> None:
        if duration is not None:
            share = self.course.known(duration)[self.endpoints.index(name)]
            needed = counts[-1] / max(share * (1 + self.allocation), 1e-300)
            if not math.isclose(needed, self.n_max or needed):
                cause = "cannot be given with both `look_events` and `n_max`, which fix it"
                raise InputError(cause, "accrual.study_duration")
            self._keep(
                "n_max", checks.between(needed, 1e-3, limits.MAX_SAMPLE_SIZE, "monitoring.n_max")
            )
        if self.n_max is None:
            cause = "is needed with `look_events`; or give `study_duration` to solve for it"
            raise InputError(cause, "monitoring.n_max")
        if self.look_times is None:
            patients = self.n_max * (1 + self.allocation)
            most = patients * self.course.known(self.course.end)[self.endpoints.index(name)]
            cause = (
                f"asks for {counts[-1]:g} events, but {patients:g} patients give at most {most:.1f}"
            )
            raise InputError(cause, "monitoring.look_events")

    def _check_timing(self) -> None:
        field = "monitoring.timing"
        if self.calendar and (self.calendar.look_times or self.calendar.look_events):
            field = f"monitoring.look_{'times' if self.calendar.look_times else 'events'}"
            if len(set(self.timing)) < len(self.timing):
                cause = f"has two looks between which the {self.spend_by} would not have risen"
                raise InputError(cause, field)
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
