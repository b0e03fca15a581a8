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
    """A `nominal` axis holds p-values, spaced as z is, with the smallest on top.

    `ticks` are places with their labels, where round numbers will not do.
    """

    label: str
    limits: Limits | None = None
    scale: Literal["linear", "percent", "nominal"] = "linear"
    ticks: tuple[tuple[float, str], ...] = ()


@dataclass(frozen=True)
class Series:
    """None leaves a gap. A whole number as `role` picks a colour and marker of its own.

    Only a series with a label is in the legend. `shaded` fills the side on which the trial stops.
    `steps` hold each value until the next, and `intervals` has a bar for each point.
    """

    label: str
    x: tuple[float, ...]
    y: tuple[float | None, ...]
    role: Role | int
    line: Line = "solid"
    markers: bool = True
    shaded: bool = False
    steps: bool = False
    intervals: tuple[Limits | None, ...] = ()


@dataclass(frozen=True)
class Mark:
    label: str
    x: float
    y: float
    kind: MarkKind


@dataclass(frozen=True, kw_only=True)
class LineChart(Chart):
    """A `low` one is among several of its kind, and takes less height.

    `counts` has a row for each series, with a number under each tick of the x axis.
    """

    x: Axis
    y: Axis
    series: tuple[Series, ...]
    marks: tuple[Mark, ...] = ()
    low: bool = False
    counts_label: str = ""
    counts: tuple[tuple[str, ...], ...] = ()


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


@dataclass(frozen=True, eq=False)
class EarlierBoundary:
    """It ran where that look's statistic, whose `values` are over the chart's field, is `level`."""

    look: int
    role: Role
    level: float
    values: Array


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
    earlier: tuple[EarlierBoundary, ...] = ()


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


@dataclass(frozen=True, kw_only=True)
class ForestRow:
    """An effect of treatment against control: a difference, or the logarithm of a `ratio`.

    Open ends are infinite. `favourable` is the sign of a benefit, and `text` has the values.
    """

    label: str
    text: str
    ratio: bool
    favourable: int
    estimate: float
    usual: Limits
    repeated: Limits | None
    margin: float | None


@dataclass(frozen=True, kw_only=True)
class ForestChart(Chart):
    """Each row has a scale of its own, and all share the line of no effect."""

    rows: tuple[ForestRow, ...]
    usual_label: str
    repeated_label: str


@dataclass(frozen=True)
class IntervalRow:
    """`values` are an estimate and the two ends of its interval. A row may have none."""

    label: str
    cells: tuple[str, ...] = ()
    values: tuple[float, float, float] | None = None
    bold: bool = False


@dataclass(frozen=True, kw_only=True)
class IntervalsChart(Chart):
    """Estimates on one axis, beside columns of text with these `headings`.

    `sides` say what lies to the left and to the right of no effect. The axis also covers the
    values in `span`, so that the parts of a long plot share one scale.
    """

    rows: tuple[IntervalRow, ...]
    headings: tuple[str, ...]
    x_label: str
    ratio: bool
    sides: tuple[str, str]
    span: tuple[tuple[float, float, float], ...] = ()

    @property
    def extent(self) -> tuple[tuple[float, float, float], ...]:
        return (*self.span, *(row.values for row in self.rows if row.values))


@dataclass(frozen=True, kw_only=True)
class Picture(Chart):
    """A figure that was made elsewhere, as the content of a PNG or JPEG file."""

    content: bytes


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
