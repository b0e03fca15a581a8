"""A graph of weighted nodes and labelled arrows, laid out clockwise on an ellipse."""

import math

import numpy as np
from matplotlib.patches import Circle

from engine.arrays import Array
from mgst_desktop.content.chart_types import GraphChart
from mgst_desktop.render.plots.frame import FONT_SIZE, Frame, fitted

_HALF_AXES = np.array([1.45, 1.0])
_VIEW = np.array([2.75, 1.4])
_RADIUS, _LABEL_ROOM = 0.2, 0.16
_BEND = 0.13  # of an arrow's length, so that it clears the one that comes back


def draw_graph(frame: Frame, chart: GraphChart) -> None:
    axes, count = frame.axes, len(chart.nodes)
    first = math.pi if count == 2 else math.pi / 2 + math.pi / count
    angles = first - 2 * math.pi * np.arange(count) / count
    outwards = np.column_stack([np.cos(angles), np.sin(angles)])
    places = outwards * _HALF_AXES
    axes.set(xlim=(-_VIEW[0], _VIEW[0]), ylim=(-_VIEW[1], _VIEW[1]), aspect="equal")
    if count == 2:
        axes.set_ylim(-0.6, 0.6)
    axes.set_axis_off()
    pairs = {(arrow.start, arrow.end) for arrow in chart.arrows}
    curves = [
        _curve(places[a.start], places[a.end], _BEND * bool(a.label and (a.end, a.start) in pairs))
        for a in chart.arrows
    ]
    taken, backing = [*places], {"fc": frame.theme.paper, "ec": "none", "pad": 1}
    for arrow, curve in zip(chart.arrows, curves, strict=True):
        _draw_arrow(frame, curve)
        if arrow.label:
            others = [other[::4] for other in curves if other is not curve]
            taken.append(spot := _clear_spot(curve, np.vstack([*others, *taken])))
            label = axes.text(spot[0], spot[1], arrow.label, ha="center", va="center", bbox=backing)
            label.set(color=frame.theme.ink, size=FONT_SIZE - 0.5, zorder=4)
    for (name, weight), place, outward in zip(chart.nodes, places, outwards, strict=True):
        _draw_node(frame, name, weight, place, outward)


def _draw_node(frame: Frame, name: str, weight: str, place: Array, outward: Array) -> None:
    axes, theme = frame.axes, frame.theme
    fill = theme.tint(theme.efficacy, 0.0 if weight == "0" else 0.18)
    axes.add_patch(Circle(tuple(place), _RADIUS, fc=fill, ec=theme.efficacy, lw=1.2, zorder=3))
    axes.text(place[0], place[1], weight, ha="center", va="center", c=theme.ink, size=FONT_SIZE)
    left, lowest = outward[0] < -0.01, abs(outward[0]) < 0.01
    x, y = place + _RADIUS * np.array([-1.3 if left else 1.3, -0.7 * lowest])
    label = axes.text(x, y, "", ha="right" if left else "left", va="center", c=theme.ink)
    label.set(size=FONT_SIZE, weight="bold", in_layout=False)
    frame.refits.append(lambda width, _: label.set_text(fitted(name, 0.16 * width, 3)))


def _curve(start: Array, end: Array, bend: float) -> Array:
    """The points of a parabola between two nodes' centres that lie outside both."""
    along, shares = end - start, np.linspace(0, 1, 201)[:, None]
    points = start + shares * along + 2 * shares * (1 - shares) * bend * along[::-1] * (1, -1)
    gaps = np.linalg.norm(points[:, None] - np.array([start, end]), axis=2)
    return points[gaps.min(axis=1) > _RADIUS]


def _draw_arrow(frame: Frame, curve: Array) -> None:
    colour = frame.theme.muted
    frame.axes.plot(*curve[:-2].T, color=colour, linewidth=0.9)
    tail, head = map(tuple, curve[[-8, -1]])
    style = {"arrowstyle": "-|>", "color": colour, "lw": 0.9, "shrinkA": 0, "shrinkB": 0}
    frame.axes.annotate("", head, tail, size=11, arrowprops=style)


def _clear_spot(curve: Array, others: Array) -> Array:
    """A third of the way along, or as near there as no other line or label comes."""
    shares = np.linspace(0, 1, len(curve))
    room = np.linalg.norm(curve[:, None] - others, axis=2).min(axis=1, initial=_LABEL_ROOM)
    merit = np.where((shares > 0.12) & (shares < 0.8), room - 0.1 * np.abs(shares - 0.35), -1)
    return curve[merit.argmax()]
