"""Finds a statistic that adds or compares effects whose standard errors are far apart.

One endpoint then swamps the other, usually by an accident of units.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from engine.arrays import Array
from engine.design.specification import Design
from engine.formula.tree import COMPARISONS, Node, leaf
from engine.formula.usability import REACH, probes

# At these ratios a sum has lost a quarter of its efficiency, and a minimum about half.
_ADDED, _COMPARED = 4.0, 2.0


class Imbalance(NamedTuple):
    """The endpoints of the term that varies most and of the one that varies least."""

    wide: tuple[str, ...]
    narrow: tuple[str, ...]
    ratio: float
    compared: bool


def worst_imbalance(design: Design, sigma: Array) -> Imbalance | None:
    """Among estimates with this covariance around the alternative."""
    formula, size = design.formula, len(sigma)
    points = design.alternative + probes(size) / REACH @ np.linalg.cholesky(sigma).T
    coordinates = [*points.T, *((points + formula.offsets) * formula.scales(sigma)).T]

    def names(term: Node) -> tuple[str, ...]:
        return tuple(dict.fromkeys(design.endpoints[axis % size] for axis in sorted(term.axes)))

    found = []
    for terms, compared in _peers(formula.tree):
        with np.errstate(all="ignore"):
            spreads = np.array([np.std(term(coordinates)) for term in terms])
            ratio = float(spreads.max() / spreads.min())
        wide, narrow = terms[spreads.argmax()], terms[spreads.argmin()]
        chosen = min(wide.axes | narrow.axes) >= size  # weights on z's are no accident
        limit = _COMPARED if compared else _ADDED
        if limit < ratio < np.inf and not chosen and names(wide) != names(narrow):
            found.append(Imbalance(names(wide), names(narrow), ratio, compared))
    return max(found, key=lambda each: each.ratio, default=None)


def _peers(tree: Node) -> Iterator[tuple[list[Node], bool]]:
    """Each set of terms that are added together (False) or compared (True)."""
    for node in tree.walk():
        if node.is_leaf:
            terms = [leaf({axis: weight}) for axis, weight in node.weights]
        elif node.operation in ("sum", "min", "max", *COMPARISONS):
            terms = [term for term in node.arguments if term.axes]
        else:
            continue
        if len(terms) > 1:
            yield terms, node.operation not in ("leaf", "sum")
