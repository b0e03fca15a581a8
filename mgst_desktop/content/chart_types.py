"""The kinds of chart, as plain data, which `mgst_desktop.render.plots` draws."""

from dataclasses import dataclass
from typing import Literal

from engine.arrays import Array
from engine.boundaries.results import Decision
from mgst_desktop.content.blocks import Chart

Role = Literal["efficacy", "futility", "harm", "statistic", "guide"]
Line = Literal["solid", "dashed", "dotted", "none"]
MarkKind = Literal["null", "alternative", "estimate"]
Limits = tuple[float, float]


@dataclass(frozen=True)
class Axis:
    """A `nominal` axis holds p-values, spaced as z is, with the smallest on top."""

    label: str
    limits: Limits | None = None
    scale: Literal["linear", "percent", "nominal"] = "linear"


@dataclass(frozen=True)
class Series:
    """None leaves a gap. A whole number as `role` picks a colour and marker of its own.

    Only a series with a label is in the legend. `shaded` fills the side on which the trial stops.
    """

    label: str
    x: tuple[float, ...]
    y: tuple[float | None, ...]
    role: Role | int
    line: Line = "solid"
    markers: bool = True
    shaded: bool = False


@dataclass(frozen=True)
class Mark:
    label: str
    x: float
    y: float
    kind: MarkKind


@dataclass(frozen=True, kw_only=True)
class LineChart(Chart):
    """A `low` one is among several of its kind, and takes less height."""

    x: Axis
    y: Axis
    series: tuple[Series, ...]
    marks: tuple[Mark, ...] = ()
    low: bool = False


@dataclass(frozen=True, eq=False)
class Field:
    """A function over a plane: `values[i, j]` belongs to `y[i]` and `x[j]`."""

    x_label: str
    y_label: str
    x: Array
    y: Array
    values: Array


@dataclass(frozen=True, kw_only=True)
class ContourChart(Chart):
    """Contours of a statistic, or of a probability."""

    field: Field
    probability: bool
    marks: tuple[Mark, ...]


@dataclass(frozen=True, kw_only=True)
class RegionsChart(Chart):
    """Where the statistic in `field` crosses one look's boundaries. `path` has a point per look.

    `harm` has the x and the y at or below which the trial stops for harm, whatever the statistic.
    """

    field: Field
    futility: float | None
    efficacy: float | None
    final: bool
    marks: tuple[Mark, ...]
    path: tuple[tuple[float, float], ...]
    outline: Series | None
    harm: tuple[float | None, float | None] = (None, None)


@dataclass(frozen=True)
class Strip:
    """One look of a trial with one endpoint: the decision along the axis, and what was seen."""

    look: int
    stretches: tuple[tuple[float, float, Decision], ...]
    estimate: float | None
    interval: Limits | None


@dataclass(frozen=True, kw_only=True)
class StripChart(Chart):
    y: Axis
    strips: tuple[Strip, ...]
    interval_label: str
    marks: tuple[Mark, ...]


@dataclass(frozen=True)
class ForestRow:
    """Positions are on the chart's axis, with open ends infinite; `text` has the real values."""

    label: str
    text: str
    estimate: float
    naive: Limits
    repeated: Limits
    margin: float | None
    flag: str


@dataclass(frozen=True, kw_only=True)
class ForestChart(Chart):
    rows: tuple[ForestRow, ...]
    x_label: str
    naive_label: str
    repeated_label: str


@dataclass(frozen=True)
class Arrow:
    """From one node of a graph to another, by their places."""

    start: int
    end: int
    label: str


@dataclass(frozen=True, kw_only=True)
class GraphChart(Chart):
    """Each of the `nodes` has a name, and a weight to write inside it."""

    nodes: tuple[tuple[str, str], ...]
    arrows: tuple[Arrow, ...]
