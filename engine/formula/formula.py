"""A parsed statistic, and its form in as few linear combinations of the endpoints as it uses.

Any linear map of the estimates has the canonical law too, so the recursion may run in those
combinations alone, at no loss of accuracy.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from engine.arrays import Array, Vector
from engine.formula import parser, usability
from engine.formula.tree import Node, leaf

_DEPENDENT = 1e-12


def reduce_dimension(tree: Node, size: int) -> tuple[Array, Node]:
    """A matrix B and a tree f with Δ(x) = f(B x). Roots are easiest along f's last axis."""
    forms = {node.dense_weights(size): None for node in tree.walk() if node.weights}
    weights = np.array(sorted(forms, key=np.count_nonzero))
    units = np.abs(weights).max(axis=0)
    units[units == 0] = 1
    basis = _independent_rows(weights, units)
    if len(basis) == len(tree.axes):
        basis = np.eye(size)[sorted(tree.axes)]
    draft = _in_basis(tree, basis, units)
    order = sorted(range(len(basis)), key=lambda axis: _difficulty(draft, axis), reverse=True)
    return basis[order], _in_basis(tree, basis[order], units)


def _independent_rows(weights: Array, units: Array) -> Array:
    rows = weights / units
    rows /= np.linalg.norm(rows, axis=1, keepdims=True)
    chosen = [0]
    for row in range(1, len(rows)):
        if np.linalg.matrix_rank(rows[[*chosen, row]], tol=_DEPENDENT) > len(chosen):
            chosen.append(row)
    return weights[chosen]


def _in_basis(tree: Node, basis: Array, units: Array) -> Node:
    lengths = np.linalg.norm(basis / units, axis=1)
    columns = (basis / units).T / lengths

    def rewrite(node: Node) -> Node:
        form = np.array(node.dense_weights(len(units)))
        shares = np.linalg.lstsq(columns, form / units, rcond=None)[0]
        (used,) = np.nonzero(np.abs(shares) > _DEPENDENT * np.abs(shares).max())
        if len(used) == 1:  # a plain multiple: avoid the rounding of the fit
            pivot = np.abs(columns[:, used[0]]).argmax()
            return leaf({int(used[0]): float(form[pivot] / basis[used[0], pivot])}, node.offset)
        return leaf({int(i): float(shares[i] / lengths[i]) for i in used}, node.offset)

    return tree.with_leaves(rewrite)


def _difficulty(tree: Node, axis: int) -> tuple[int, int]:
    switches = [switch for switch in tree.switches if axis in switch.axes]
    return max(1, *(node.degree(axis) for node in (tree, *switches))), len(switches)


@dataclass(frozen=True)
class Formula:
    names: tuple[str, ...]
    tree: Node

    @classmethod
    def parse(cls, text: str, names: Sequence[str]) -> "Formula":
        return cls(tuple(names), parser.parse(text, tuple(names)))

    def __call__(self, points: ArrayLike) -> Array:
        """Δ at points shaped (..., p); NaN where it is undefined."""
        coordinates = np.moveaxis(np.asarray(points, dtype=float), -1, 0)
        with np.errstate(all="ignore"):
            return np.array(self.tree(list(coordinates)), dtype=float)

    @cached_property
    def linear(self) -> Vector | None:
        """The weights, if Δ is a weighted sum of the endpoints plus a constant."""
        return self.tree.dense_weights(len(self.names)) if self.tree.is_leaf else None

    @cached_property
    def reduced(self) -> tuple[Array, Node]:
        """A matrix B of as few rows as possible, and a tree f with Δ(x) = f(B x)."""
        return reduce_dimension(self.tree, len(self.names))

    @property
    def dimension(self) -> int:
        """The number of dimensions in which the recursion has to run."""
        return 1 if self.linear else len(self.reduced[0])

    def at_infinity(self, directions: Sequence[int]) -> "Formula":
        """Δ once the endpoints marked +1 or -1 lie at that infinity, if they then drop out."""

        def limit(node: Node) -> Node:
            pulls = [
                weight * directions[i] * math.inf for i, weight in node.weights if directions[i]
            ]
            return Node(offset=sum(pulls)) if pulls else node

        if not any(directions):
            return self
        tree = self.tree.with_leaves(limit)
        numbers = [x for node in tree.walk() for x in (node.offset, *dict(node.weights).values())]
        return Formula(self.names, tree) if tree.axes and all(map(math.isfinite, numbers)) else self

    def check_usable(self, means: ArrayLike, covariance: ArrayLike) -> None:
        """Refuses Δ if it is not finite, or is too wavy, around the given effects."""
        if self.linear:
            return
        centres, matrix = np.atleast_2d(np.asarray(means, float)), np.asarray(covariance, float)
        with np.errstate(all="ignore"):
            usability.check_finite(self.tree, self.names, centres, matrix)
        self.check_roots(centres, matrix)

    def check_roots(self, means: ArrayLike, covariance: ArrayLike) -> None:
        with np.errstate(all="ignore"):
            for centre in np.asarray(means, float):
                usability.check_roots(self.tree, self.names, centre, np.asarray(covariance))

    def check_varies(self, means: ArrayLike, covariance: ArrayLike) -> None:
        with np.errstate(all="ignore"):
            usability.check_varies(self.tree, np.asarray(means, float), np.asarray(covariance))
