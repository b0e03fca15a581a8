"""A trial's design: the statistical test, and how its endpoints are found in data files."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from engine.design import Design


@dataclass(frozen=True, kw_only=True)
class DataLayout:
    """The `[data]` table of a design file."""

    subject: str
    arm: str
    control: str
    treatment: str
    ignore_arms: tuple[str, ...] = ()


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
    baseline: str | None = None
    where: Mapping[str, str] = field(default_factory=dict)
    dataset: str | None = None
    event_value: str | None = None
    effect: str | None = None
    event_column: str | None = None
    censor_column: str | None = None

    @property
    def title(self) -> str:
        return self.label or self.name


@dataclass(frozen=True, kw_only=True)
class TrialDesign:
    """`document` is the design file's content as plain data; the rest is derived from it."""

    name: str
    data: DataLayout | None
    endpoints: tuple[Endpoint, ...]
    test: Design
    document: Mapping[str, Any]
