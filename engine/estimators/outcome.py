"""What an estimator is given and what it returns."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from engine.arrays import Array
from engine.errors import InputError

FEW_EVENTS = 5  # in an arm; below it, the normal approximation earns a warning


class NotEstimable(InputError):
    """Valid data from which an effect or its variance cannot be estimated yet."""


@dataclass(frozen=True, eq=False)
class Outcome:
    """One endpoint, with one entry per patient in every array and NaN for missing.

    `kind` is continuous, risk-difference, log-odds-ratio or survival. `values` are 0 or 1 for the
    binary kinds, and times for survival, where `events` are 1 or 0 (censored). `covariates` enter
    as slopes, and `factors` hold a code for each level.
    """

    name: str
    kind: str
    values: Array
    higher_is_better: bool = True
    events: Array | None = None
    covariates: Mapping[str, Array] = field(default_factory=dict)
    factors: Mapping[str, Array] = field(default_factory=dict)

    def missing_value(self) -> Array:
        missing = np.isnan(self.values)
        return missing if self.events is None else missing | np.isnan(self.events)

    def complete(self) -> Array:
        """The patients who have this endpoint and its covariates."""
        missing = self.missing_value()
        for column in (*self.covariates.values(), *self.factors.values()):
            missing |= np.isnan(column)
        return ~missing

    def subset(self, keep: Array) -> "Outcome":
        return replace(
            self,
            values=self.values[keep],
            events=None if self.events is None else self.events[keep],
            covariates={name: column[keep] for name, column in self.covariates.items()},
            factors={name: column[keep] for name, column in self.factors.items()},
        )

    def about(self, cause: str) -> str:
        return f'Endpoint "{self.name}" {cause}'

    def refusal(self, cause: str) -> NotEstimable:
        return NotEstimable(self.about(cause))


class Fit(NamedTuple):
    """Treatment minus control on the scale of the values, with each patient's influence on it."""

    difference: float
    variance: float
    influence: Array
    degrees_of_freedom: float | None = None
    warnings: tuple[str, ...] = ()
