"""A parsed statistic, and its form in as few linear combinations of the endpoints as it uses.

Any linear map of the estimates has the canonical law too, so the recursion may run in those
combinations alone, at no loss of accuracy.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from engine.arrays import Array, Vector, standard_errors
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
    """A formula with z(name) in it is `standardised`, and has values only `at` a look's Σ̂."""

    names: tuple[str, ...]
    tree: Node
    margins: Vector = ()

    @classmethod
    def parse(cls, text: str, names: Sequence[str], margins: Sequence[float] = ()) -> "Formula":
        return cls(tuple(names), parser.parse(text, tuple(names)), tuple(margins))

    def __call__(self, points: ArrayLike) -> Array:
        """Δ at points shaped (..., p); NaN where it is undefined."""
        assert not self.standardised, "z(name) needs a look's standard errors"
        coordinates = np.moveaxis(np.asarray(points, dtype=float), -1, 0)
        with np.errstate(all="ignore"):
            return np.array(self.tree(list(coordinates)), dtype=float)

    @cached_property
    def standardised(self) -> frozenset[int]:
        """The endpoints that appear as z(name)."""
        size = len(self.names)
        return frozenset(axis - size for axis in self.tree.axes if axis >= size)

    @cached_property
    def endpoints(self) -> frozenset[int]:
        """The endpoints on which Δ depends."""
        return frozenset(axis % len(self.names) for axis in self.tree.axes)

    @cached_property
    def offsets(self) -> Array:
        """With `scales`, these turn θ̂ into z(name) for the standardised endpoints."""
        return np.where(self._is_standardised, self.margins or 0.0, 0.0)

    def scales(self, sigma: ArrayLike) -> Array:
        return np.where(self._is_standardised, 1 / standard_errors(sigma), 1.0)

    def at(self, sigma: ArrayLike) -> "Formula":
        """Δ at a look with this covariance: each z(name) becomes (θ̂ + margin) / SE."""
        return self._substituted(self.offsets, self.scales(sigma)) if self.standardised else self

    @cached_property
    def fixed(self) -> "Formula | None":
        """Δ of (θ̂ + `offsets`) × `scales`, which is the same function at every look.

        There is none if an endpoint appears both by name and as z(name).
        """
        if self.standardised & self.tree.axes:
            return None
        return self._substituted(np.zeros(len(self.names)), np.ones(len(self.names)))

    @cached_property
    def _is_standardised(self) -> list[bool]:
        return [axis in self.standardised for axis in range(len(self.names))]

    def _substituted(self, offsets: Array, scales: Array) -> "Formula":
        size = len(self.names)

        def rewrite(node: Node) -> Node:
            weights = np.array(node.dense_weights(2 * size))
            on_z = weights[size:] * scales
            merged = dict(enumerate((weights[:size] + on_z).tolist()))
            return leaf(merged, node.offset + float(on_z @ offsets))

        return Formula(self.names, self.tree.with_leaves(rewrite)) if self.standardised else self

    @property
    def is_linear(self) -> bool:
        """Whether at each look Δ is a weighted sum of the endpoints plus a constant."""
        return self.tree.is_leaf

    @cached_property
    def linear(self) -> Vector | None:
        """The weights, if Δ is linear and they are the same at every look."""
        if self.standardised or not self.is_linear:
            return None
        return self.tree.dense_weights(len(self.names))

    @property
    def basis(self) -> Array:
        """The linear combinations of the endpoints that Δ uses, one to a row."""
        return np.array([self.linear]) if self.linear else self.reduced[0]

    @cached_property
    def reduced(self) -> tuple[Array, Node]:
        """A matrix B of as few rows as possible, and a tree f with Δ(x) = f(B x)."""
        return reduce_dimension(self.tree, len(self.names))

    @cached_property
    def dimension(self) -> int:
        """The number of dimensions in which the recursion has to run."""
        if self.fixed is None:
            return 1 if self.is_linear else len(self.endpoints)
        return len(self.fixed.basis)

    def at_infinity(self, directions: Sequence[int]) -> "Formula":
        """Δ once the endpoints marked +1 or -1 lie at that infinity, if they then drop out."""

        def limit(node: Node) -> Node:
            ways = (directions[axis % len(directions)] * weight for axis, weight in node.weights)
            pulls = [way * math.inf for way in ways if way]
            return Node(offset=sum(pulls)) if pulls else node

        if not any(directions):
            return self
        tree = self.tree.with_leaves(limit)
        numbers = [x for node in tree.walk() for x in (node.offset, *dict(node.weights).values())]
        return replace(self, tree=tree) if tree.axes and all(map(math.isfinite, numbers)) else self

    def check_usable(self, means: ArrayLike, covariance: ArrayLike) -> None:
        """Refuses Δ if it is not finite, or is too wavy, around the given effects."""
        if self.is_linear:
            return
        centres, matrix = np.atleast_2d(np.asarray(means, float)), np.asarray(covariance, float)
        with np.errstate(all="ignore"):
            usability.check_finite(self.at(matrix).tree, self.names, centres, matrix)
        self.check_roots(centres, matrix)

    def check_roots(self, means: ArrayLike, covariance: ArrayLike) -> None:
        tree = self.at(covariance).tree
        with np.errstate(all="ignore"):
            for centre in np.asarray(means, float):
                usability.check_roots(tree, self.names, centre, np.asarray(covariance))

    def check_varies(self, means: ArrayLike, covariance: ArrayLike) -> None:
        tree = self.at(covariance).tree
        with np.errstate(all="ignore"):
            usability.check_varies(tree, np.asarray(means, float), np.asarray(covariance))
