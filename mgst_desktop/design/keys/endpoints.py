"""The keys of `[[endpoints]]`: what each endpoint is, and where it is found.

Checks that involve several keys are in `design/endpoints.py`.
"""

import math
from collections.abc import Mapping

from engine.estimators.estimator import Estimator
from engine.estimators.registry import estimator_for
from mgst_desktop.design.keys.data import DataLayout
from mgst_desktop.design.keys.monitoring import Harm
from mgst_desktop.design.keys.schema import Amending, key, table

FREE, DEVIATION = Amending.FREE, Amending.DEVIATION
OPTIONS = ("covariates", "strata", "exposure", "visit", "ties", "test", "horizon")
"""The keys that only some estimators take."""

_MEANING = "type or direction of benefit"
_ADJUSTMENT = "covariates or baseline"
_RAREST = 1e-6
_LARGEST_EXPONENT = 700


def spelt_values(given: object) -> tuple[str, ...]:
    """A form's entry for a key that takes one value or several, before it has been checked."""
    return () if given is None else tuple(map(str, given if isinstance(given, list) else [given]))


@table
class Visit:
    """The repeated measures of a continuous endpoint, in a file with one row for each visit."""

    column: str = key(
        "Visit column",
        "For a mixed model for repeated measures (MMRM): the column that names each row's visit. "
        "Default: none, and one row for each patient.",
        names="column",
        amending=FREE,
        placeholder="none: no repeated measures",
    )
    values: tuple[str, ...] = key(
        "Visits in the model",
        "Two or more visits after baseline. Rows of any other visit are not used.",
        names="value",
        within="column",
        amending=DEVIATION,
    )
    at: str = key(
        "Visit tested",
        "The visit at which the arms are compared.",
        names="value",
        within="values",
        amending=DEVIATION,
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
    role: str = key(
        "Role",
        "A secondary endpoint is estimated, shown and open to a harm boundary, but is outside the "
        "statistic, the information and the claims. Default: primary.",
        default="primary",
        choices={"primary": "Primary", "secondary": "Secondary"},
    )
    type: str = key(
        "Type",
        "The kind of outcome, which decides how its effect is estimated. Default: continuous.",
        default="continuous",
        aspect=_MEANING,
        choices={
            "continuous": "Continuous",
            "binary": "Binary",
            "survival": "Time to event",
            "count": "Count of events",
        },
    )
    effect: str | None = key(
        "Effect measure",
        "The scale on which the effect is estimated. Default: the risk difference for a binary "
        "endpoint, and the log hazard ratio for a time to event.",
        types=("binary", "survival"),
        aspect=_MEANING,
        choices={
            "risk-difference": "Risk difference",
            "log-odds-ratio": "Log odds ratio",
            "log-risk-ratio": "Log risk ratio",
            "rmst": "Restricted mean survival time",
        },
    )
    horizon: float | None = key(
        "Horizon",
        "The time up to which the restricted mean is taken, in the unit of the column of times. "
        "Above 0.",
        between=(1e-30, 1e30),
        types=("survival",),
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
    ties: str = key(
        "Tied times",
        "How the Cox model treats events at the same time. Default: Efron's method, as in R.",
        default="efron",
        types=("survival",),
        aspect="handling of tied times",
        choices={"efron": "Efron's method", "breslow": "Breslow's method, as in SAS"},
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
    target: float | None = key(
        "Target effect",
        "The effect hoped for, treatment against control, as the field writes it: a difference, or "
        "a ratio such as 0.7. The trial is to have its power there.",
        between=(-1e50, 1e50),
        short="Target",
    )
    harm: Harm | None = key(
        "Harm boundary",
        "A separate one-sided test that the treatment is worse on this endpoint.",
        aspect="harm boundary",
        example='{ alpha = 0.1, spending = { family = "pocock" } }',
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
    population: Mapping[str, str] = key(
        "Own population",
        "The patients analysed for this endpoint, in place of the trial's population, by columns "
        "of any file, such as PPROTFL = Y. Default: the trial's.",
        default={},
        names="filter",
        amending=DEVIATION,
        aspect="population",
        placeholder="the trial's",
    )
    visit: Visit | None = key(
        "Repeated measures",
        "The visits of a mixed model for repeated measures (MMRM), in which patients who have "
        "only early visits count too.",
        types=("continuous",),
        amending=DEVIATION,
        aspect="visits",
        example='{ column = "AVISIT", values = ["Week 8", "Week 24"], at = "Week 24" }',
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
        names="column",
        amending=DEVIATION,
        aspect=_ADJUSTMENT,
    )
    visit_covariates: tuple[str, ...] = key(
        "Covariates by visit",
        "Columns to adjust for with a separate effect at each visit, such as the baseline value. "
        "Default: none.",
        default=(),
        types=("continuous",),
        names="column",
        amending=DEVIATION,
        aspect=_ADJUSTMENT,
    )
    factors: tuple[str, ...] = key(
        "Factors",
        "Covariates to treat as categories although they hold numbers, such as a centre's code. "
        "Default: none.",
        default=(),
        names="column",
        within="covariates",
        amending=FREE,
    )
    strata: tuple[str, ...] = key(
        "Strata",
        "Columns whose combinations are the strata of a stratified Cox model and log-rank test, or "
        "of Mantel and Haenszel's method. A patient who lacks one is left out of this endpoint. "
        "Default: none.",
        default=(),
        types=("binary", "survival"),
        names="column",
        amending=DEVIATION,
    )
    event_value: str | tuple[str, ...] | None = key(
        "Event value",
        "The value of the column that counts as the event or response, or several, such as CR, PR.",
        types=("binary",),
        names="value",
        within="column",
        amending=FREE,
    )
    non_event_values: tuple[str, ...] = key(
        "Non-event values",
        "The values that count as no event, where the column has more than two. A code such as NA "
        "is no event if it is listed here, and an empty entry makes every missing value no event.",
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
    exposure: str | None = key(
        "Exposure column",
        "The column that holds the time over which each patient's events were counted. Default: "
        "the same time for every patient.",
        types=("count",),
        names="column",
        amending=DEVIATION,
        aspect="exposure",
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
        "The planned chance that a control patient has had the event by the final analysis, or by "
        "the horizon of a restricted mean. Above 0 and at most 1.",
        between=(_RAREST, 1),
        types=("survival",),
        planning=True,
    )
    median: float | None = key(
        "Median on control",
        "The planned median time to the event on control, in the unit of the accrual, or of the "
        "horizon of a restricted mean. Times are taken to be exponential.",
        between=(1e-6, 1e6),
        types=("survival",),
        planning=True,
    )
    mean_count: float | None = key(
        "Mean count on control",
        "The planned mean number of events in a control patient, over the planned exposure.",
        between=(_RAREST, 1e4),
        types=("count",),
        planning=True,
    )
    dispersion: float | None = key(
        "Dispersion",
        "The planned k of the negative binomial law, whose variance is mean + k × mean². It is "
        "1 / θ in R's glm.nb, and 0 for Poisson counts.",
        between=(0, 1e3),
        types=("count",),
        planning=True,
        symbol="k",
    )
    missing_rate: float = key(
        "Share missing",
        "The planned share of patients who lack this endpoint, from 0 to below 1. Default: 0.",
        default=0.0,
        between=(0, 0.99),
        planning=True,
    )
    follow_up: float | None = key(
        "Follow-up",
        "The time from a patient's entry to the measurement, in the unit of the accrual. For a "
        "hazard ratio it is the longest that a patient is followed, by default without limit.",
        between=(0, 1e6),
    )
    dropout_rate: float = key(
        "Drop-out rate",
        "The hazard of drop-out for each unit of time: 5% a year is 0.0043 a month. Default: 0.",
        default=0.0,
        between=(0, 1e3),
    )

    @property
    def is_primary(self) -> bool:
        return self.role == "primary"

    @property
    def has_hazard_ratio(self) -> bool:
        return self.type == "survival" and self.estimator.is_ratio

    @property
    def title(self) -> str:
        return self.label or self.name

    @property
    def estimator(self) -> Estimator:
        estimator = estimator_for(self.type, self.effect)
        return estimator.given(horizon=self.horizon, dispersion=self.dispersion)

    @property
    def event_values(self) -> tuple[str, ...]:
        """`event_value`, whether one or several were given."""
        given = self.event_value
        return (given,) if isinstance(given, str) else given or ()

    @property
    def options(self) -> set[str]:
        """The keys by which its analysis departs from the plainest, as in `Outcome.options`."""
        departures = {"ties": self.ties != "efron", "test": self.test != "wald"}
        return {name for name in OPTIONS if departures.get(name, getattr(self, name))}

    def population_under(self, layout: DataLayout | None) -> Mapping[str, str]:
        """The filter that chooses its patients, which is empty if it takes them all."""
        return self.population or (layout.population if layout else {})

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
        """The ratio of treatment to control, if the oriented effect is the logarithm of one."""
        if self.better is None or not self.estimator.is_ratio or abs(effect) > _LARGEST_EXPONENT:
            return None
        return math.exp(-effect if self.is_reversed else effect)

    def effect_of(self, target: float) -> float:
        """The oriented effect, from a difference or a ratio of treatment against control."""
        effect = math.log(target) if self.estimator.is_ratio else target
        return 0.0 - effect if self.is_reversed else effect
