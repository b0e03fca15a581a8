"""The graph by which claims on single endpoints share α."""

from fractions import Fraction

import numpy as np

from mgst_desktop.content import numbers
from mgst_desktop.content.chart_types import Arrow, GraphChart
from mgst_desktop.design.model import TrialDesign

_MOST_ALIKE = 6  # arrows, beyond which a label that they all share goes into the caption


def graph_chart(design: TrialDesign) -> GraphChart:
    """For a design with `[claims]`. Holm's procedure is drawn as the graph that it is."""
    graph = design.test.graph
    passes = graph.transitions
    arrows = [Arrow(int(i), int(j), _share(passes[i, j])) for i, j in np.argwhere(passes > 0)]
    caption = (
        "Each endpoint starts with the share of α in its circle. Once it is shown to benefit, its "
        "share passes along its arrows. No claim is made before the global test rejects."
    )
    if graph.size == 2:
        caption = (
            "The global test takes the place of the first step. Once it rejects, each endpoint is "
            "tested at the share of α in its circle plus whatever the other passes to it."
        )
    if len(arrows) > _MOST_ALIKE and len({arrow.label for arrow in arrows}) == 1:
        caption += f" Every arrow carries {arrows[0].label}."
        arrows = [Arrow(arrow.start, arrow.end, "") for arrow in arrows]
    weights = zip(design.endpoints, graph.weights, strict=True)
    return GraphChart(
        title="How the claims share α",
        caption=caption,
        nodes=tuple((endpoint.title, _share(weight)) for endpoint, weight in weights),
        arrows=tuple(arrows),
    )


def _share(value: float) -> str:
    """As a fraction where no short decimal will do."""
    fraction = Fraction(value).limit_denominator(12)
    if abs(value - round(value, 3)) > 1e-9 and abs(fraction - value) < 1e-9:
        return str(fraction)
    return numbers.given(value, 4)
