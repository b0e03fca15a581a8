"""The keys of `[data]` and `[[endpoints]]`: what each endpoint is, and where it is found.

Checks that involve several keys are in `design/endpoints.py`.
"""

import math
from collections.abc import Mapping

from engine.estimators.estimator import Estimator
from engine.estimators.registry import estimator_for
from mgst_desktop.design.keys.schema import Amending, key, table

FREE, DEVIATION = Amending.FREE, Amending.DEVIATION
_MEANING = "type or direction of benefit"
_ADJUSTMENT = "covariates or baseline"
_RAREST = 1e-6
_LARGEST_EXPONENT = 700


@table
class DataLayout:
    """The `[data]` table of a design file."""

    subject: str = key(
        "Patient column", "The column that identifies each patient.", names="column", amending=FREE
    )
    arm: str = key(
        "Arm column", "The column that holds each patient's arm.", names="column", amending=FREE
    )
    control: str = key(
        "Control arm",
        "The value of the arm column that means control.",
        names="value",
        within="arm",
        amending=DEVIATION,
    )
    treatment: str = key(
        "Treatment arm",
        "The value of the arm column that means treatment.",
        names="value",
        within="arm",
        amending=DEVIATION,
    )
    ignore_arms: tuple[str, ...] = key(
        "Arms to leave out",
        "Other arms in the file. Their patients are counted but not analysed. Any arm not listed "
        "is refused.",
        default=(),
        names="value",
        within="arm",
        amending=FREE,
        placeholder="none",
    )
    encoding: str | None = key(
        "Text encoding",
        "The encoding of text files, such as cp1252. Default: detected.",
        amending=FREE,
        section="reading",
        placeholder="detected",
    )
    decimal: str | None = key(
        "Decimal mark",
        "The decimal mark in text files: a point or a comma. Default: detected.",
        choices={".": "Point", ",": "Comma"},
        amending=FREE,
        section="reading",
        placeholder="detected",
    )
    missing_values: tuple[str, ...] | None = key(
        "Missing-value codes",
        "The entries that mean missing. Default: the usual ones, such as an empty cell, NA and a "
        "full stop.",
        names="value",
        amending=FREE,
        section="reading",
        placeholder="the usual ones",
    )


@table
class Endpoint:
    """One `[[endpoints]]` table of a design file."""

    name: str = key(
        "Name",
        "The endpoint's name in the statistic: letters, digits and underscores, not starting with "
        "a digit.",
    )
    label: str = key(
        "Label",
        "The endpoint's name in tables and plots. Default: its name.",
        default="",
        blank=True,
        amending=FREE,
    )
    unit: str = key(
        "Unit",
        "The unit of measurement, such as mmHg. It is only displayed.",
        default="",
        blank=True,
        amending=FREE,
        placeholder="none",
    )
    type: str = key(
        "Type",
        "The kind of outcome, which decides how its effect is estimated. Default: continuous.",
        default="continuous",
        aspect=_MEANING,
        choices={"continuous": "Continuous", "binary": "Binary", "survival": "Time to event"},
    )
    effect: str | None = key(
        "Effect measure",
        "The scale on which a binary endpoint's effect is estimated. Default: risk difference.",
        types=("binary",),
        aspect=_MEANING,
        choices={"risk-difference": "Risk difference", "log-odds-ratio": "Log odds ratio"},
    )
    test: str = key(
        "Test",
        "Wald takes the variance at the estimate. Score takes it under the null hypothesis, as the "
        "log-rank and chi-squared tests do, and holds α better when events are few. Default: Wald.",
        default="wald",
        types=("binary", "survival"),
        aspect="test",
        choices={"wald": "Wald", "score": "Score"},
    )
    better: str | None = key(
        "Better is",
        "Which values are good for the patient: of the measurement, the event rate or the time to "
        "the event. Effects are oriented so that positive means benefit.",
        aspect=_MEANING,
        choices={"higher": "Higher", "lower": "Lower"},
    )
    margin: float = key(
        "Non-inferiority margin",
        "The null region ends at minus this margin, on the scale of the effect. Zero or more. "
        "Default: 0, a test of superiority.",
        default=0.0,
        between=(0, 1e50),
        short="Margin",
    )
    dataset: str | None = key(
        "Dataset",
        "The file that holds this endpoint, by its name without the ending, when a look has "
        "several files.",
        names="dataset",
        amending=FREE,
    )
    column: str | None = key(
        "Column",
        "The column that holds the outcome; for a time to event, the time.",
        names="column",
        amending=FREE,
    )
    where: Mapping[str, str] = key(
        "Row filter",
        "In a long file, the column values that pick this endpoint's one row per patient, such as "
        "PARAMCD = SYSBP. Default: every row.",
        default={},
        names="filter",
        amending=FREE,
    )
    baseline: str | None = key(
        "Baseline column",
        "Analyse the outcome minus this column. Default: the outcome itself.",
        types=("continuous",),
        names="column",
        amending=DEVIATION,
        aspect=_ADJUSTMENT,
    )
    covariates: tuple[str, ...] = key(
        "Covariates",
        "Columns to adjust for. Text columns are factors. A patient who lacks a covariate is left "
        "out of this endpoint. Default: none.",
        default=(),
        types=("continuous", "survival"),
        names="column",
        amending=DEVIATION,
        aspect=_ADJUSTMENT,
    )
    factors: tuple[str, ...] = key(
        "Factors",
        "Covariates to treat as categories although they hold numbers, such as a centre's code. "
        "Default: none.",
        default=(),
        types=("continuous", "survival"),
        names="column",
        within="covariates",
        amending=FREE,
    )
    event_value: str | None = key(
        "Event value",
        "The value of the column that counts as the event or response.",
        types=("binary",),
        names="value",
        within="column",
        amending=FREE,
    )
    non_event_values: tuple[str, ...] = key(
        "Non-event values",
        "The values that count as no event, where the column has more than two.",
        default=(),
        types=("binary",),
        names="value",
        within="column",
        amending=FREE,
    )
    event_column: str | None = key(
        "Event column",
        "The column in which 1 means that the event happened and 0 that the time is censored.",
        types=("survival",),
        names="column",
        amending=FREE,
    )
    censor_column: str | None = key(
        "Censoring column",
        "The column in which 0 means that the event happened, as in the CNSR of ADaM files.",
        types=("survival",),
        names="column",
        amending=FREE,
    )
    sd: float | None = key(
        "Standard deviation",
        "The planned standard deviation between patients, in the endpoint's unit. Above 0.",
        between=(1e-40, 1e40),
        types=("continuous",),
        planning=True,
        short="SD",
    )
    sd_treatment: float | None = key(
        "Standard deviation on treatment",
        "Above 0. Default: the same as on control.",
        between=(1e-40, 1e40),
        types=("continuous",),
        planning=True,
        placeholder="as on control",
    )
    response_rate: float | None = key(
        "Response rate on control",
        "The planned share of control patients with the event, between 0 and 1. The rate on "
        "treatment follows from the alternative.",
        between=(_RAREST, 1 - _RAREST),
        types=("binary",),
        planning=True,
    )
    event_probability: float | None = key(
        "Event probability on control",
        "The planned chance that a control patient has had the event by the final analysis, above "
        "0 and at most 1.",
        between=(_RAREST, 1),
        types=("survival",),
        planning=True,
    )
    missing_rate: float = key(
        "Share missing",
        "The planned share of patients who lack this endpoint, from 0 to below 1. Default: 0.",
        default=0.0,
        between=(0, 0.99),
        planning=True,
    )

    @property
    def title(self) -> str:
        return self.label or self.name

    @property
    def estimator(self) -> Estimator:
        return estimator_for(self.type, self.effect)

    @property
    def kind(self) -> str:
        """The estimator's name in the registry."""
        return self.estimator.kind

    @property
    def higher_is_better(self) -> bool:
        return self.better != "lower"

    @property
    def is_reversed(self) -> bool:
        """Whether the oriented effect is minus the usual one of treatment against control."""
        return self.higher_is_better == self.estimator.opposes_values

    def ratio(self, effect: float) -> float | None:
        """The hazard or odds ratio, treatment to control, if the oriented effect gives one."""
        if self.better is None or not self.estimator.is_ratio or abs(effect) > _LARGEST_EXPONENT:
            return None
        return math.exp(-effect if self.is_reversed else effect)
