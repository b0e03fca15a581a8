"""A trial's design: the statistical test, and how its endpoints are found in data files."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from engine.arrays import Matrix
from engine.design.specification import Design

_LARGEST_EXPONENT = 700


@dataclass(frozen=True, kw_only=True)
class DataLayout:
    """The `[data]` table of a design file."""

    subject: str
    arm: str
    control: str
    treatment: str
    ignore_arms: tuple[str, ...] = ()
    encoding: str | None = None
    decimal: str | None = None
    missing_values: tuple[str, ...] | None = None


@dataclass(frozen=True, kw_only=True)
class Endpoint:
    """One `[[endpoints]]` table of a design file."""

    name: str
    label: str = ""
    unit: str = ""
    type: str = "continuous"
    column: str | None = None
    better: str | None = None
    margin: float = 0.0
    covariates: tuple[str, ...] = ()
    factors: tuple[str, ...] = ()
    baseline: str | None = None
    where: Mapping[str, str] = field(default_factory=dict)
    dataset: str | None = None
    event_value: str | None = None
    non_event_values: tuple[str, ...] = ()
    effect: str | None = None
    event_column: str | None = None
    censor_column: str | None = None
    sd: float | None = None
    sd_treatment: float | None = None
    response_rate: float | None = None
    event_probability: float | None = None
    missing_rate: float = 0.0

    @property
    def title(self) -> str:
        return self.label or self.name

    @property
    def kind(self) -> str:
        """The estimator, as `engine.estimators` names it."""
        return (self.effect or "risk-difference") if self.type == "binary" else self.type

    @property
    def higher_is_better(self) -> bool:
        return self.better != "lower"

    @property
    def is_reversed(self) -> bool:
        """Whether the oriented effect is minus the usual one of treatment against control."""
        return self.higher_is_better == (self.kind == "survival")

    def ratio(self, effect: float) -> float | None:
        """The hazard or odds ratio, treatment to control, if the oriented effect gives one."""
        on_log_scale = self.kind in ("survival", "log-odds-ratio")
        if self.better is None or not on_log_scale or abs(effect) > _LARGEST_EXPONENT:
            return None
        return math.exp(-effect if self.is_reversed else effect)


@dataclass(frozen=True, kw_only=True)
class TrialDesign:
    """`document` is the design file's content as plain data; the rest is derived from it.

    `correlation` is that of patients' values as measured, or None where M was given directly.
    """

    name: str
    data: DataLayout | None
    endpoints: tuple[Endpoint, ...]
    test: Design
    document: Mapping[str, Any]
    correlation: Matrix | None = None
