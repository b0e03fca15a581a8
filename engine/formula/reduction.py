"""Rewrites a statistic in as few linear combinations of the endpoints as it really uses.

Any linear map of the estimates has the canonical law too, so the recursion may run in those
combinations alone, at no loss of accuracy.
"""

import numpy as np

from engine.arrays import Array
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
