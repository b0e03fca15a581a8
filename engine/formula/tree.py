"""Expression trees whose leaves are linear forms in the endpoints."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property, reduce
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from engine.arrays import Array, Vector

Coordinates = Sequence[Any]
"""One array per endpoint; they broadcast together."""

COMPARISONS: dict[str, Callable[..., Any]] = {
    "<": np.less,
    "<=": np.less_equal,
    ">": np.greater,
    ">=": np.greater_equal,
    "==": np.equal,
    "!=": np.not_equal,
}
OPERATIONS: dict[str, Callable[..., Any]] = {
    "sum": lambda *terms: reduce(np.add, terms),
    "product": np.multiply,
    "ratio": np.divide,
    "power": np.power,
    "min": np.minimum,
    "max": np.maximum,
    "abs": np.abs,
    "sqrt": np.sqrt,
    "exp": np.exp,
    "log": np.log,
    "sign": np.sign,
    "where": np.where,
    # Burdon and Jaki, equation 1.
    "signed_product": lambda a, b: np.minimum(a, b) * np.abs(np.maximum(a, b)),
    "and": np.logical_and,
    "or": np.logical_or,
    **COMPARISONS,
}
BEYOND_QUADRATIC = 3
HUGE = 1e300


@dataclass(frozen=True)
class Node:
    """An operation on `arguments`, or the leaf `offset` + Σ weight × endpoint."""

    operation: str = "leaf"
    arguments: tuple["Node", ...] = ()
    weights: tuple[tuple[int, float], ...] = ()
    offset: float = 0.0

    @property
    def is_leaf(self) -> bool:
        return not self.arguments

    @property
    def is_constant(self) -> bool:
        return not self.arguments and not self.weights

    @cached_property
    def axes(self) -> frozenset[int]:
        """The endpoints on which the value depends."""
        return frozenset(dict(self.weights)).union(*(node.axes for node in self.arguments))

    def __call__(self, coordinates: Coordinates) -> Any:
        if self.arguments:
            return OPERATIONS[self.operation](*[node(coordinates) for node in self.arguments])
        terms = [coordinates[i] if w == 1 else w * coordinates[i] for i, w in self.weights]
        if self.offset or not terms:
            terms.append(self.offset)
        return reduce(np.add, terms)

    def walk(self) -> Iterator["Node"]:
        """Every node, arguments before the operations that use them."""
        for argument in self.arguments:
            yield from argument.walk()
        yield self

    def dense_weights(self, size: int) -> Vector:
        weights = dict(self.weights)
        return tuple(weights.get(axis, 0.0) for axis in range(size))

    def with_leaves(self, replace: Callable[["Node"], "Node"]) -> "Node":
        if self.is_leaf:
            return replace(self) if self.weights else self
        return combine(self.operation, *(node.with_leaves(replace) for node in self.arguments))

    def degree(self, axis: int) -> int:
        """The polynomial degree along `axis` between kinks, up to BEYOND_QUADRATIC."""
        return self._degrees.get(axis, 0)

    @cached_property
    def _degrees(self) -> dict[int, int]:
        return {axis: self._degree(axis) for axis in self.axes}

    def _degree(self, axis: int) -> int:
        if self.is_leaf:
            return 1
        if self.operation in ("sign", "and", "or", *COMPARISONS):
            return 0
        degrees = [node.degree(axis) for node in self.arguments]
        if self.operation in ("product", "signed_product"):
            return min(sum(degrees), BEYOND_QUADRATIC)
        if self.operation in ("sum", "min", "max", "abs", "where"):
            return max(degrees)
        if self.operation == "ratio" and not degrees[1]:
            return degrees[0]
        if self.operation == "power" and self.arguments[1] == Node(offset=2.0):
            return min(2 * degrees[0], BEYOND_QUADRATIC)
        return BEYOND_QUADRATIC if any(degrees) else 0

    @cached_property
    def switches(self) -> dict["Node", bool]:
        """Expressions at whose zeros this one has a kink (False) or may jump (True).

        Inner ones come first, so each is smooth between the zeros of those before it.
        """
        found: dict[Node, bool] = {}
        for node in self.walk():
            for switch, jumps in _own_switches(node):
                if switch.axes:
                    found[switch] = jumps or found.get(switch, False)
        return found


def comparable(values: ArrayLike) -> Array:
    """Finite values of a statistic. Where it is undefined, it counts as below every boundary."""
    return np.minimum(np.fmax(values, -HUGE), HUGE)


def _own_switches(node: Node) -> list[tuple[Node, bool]]:
    operation, arguments = node.operation, node.arguments
    if operation in ("min", "max", *COMPARISONS):
        gap = combine("sum", arguments[0], scaled(arguments[1], -1.0))
        return [(gap, operation in COMPARISONS)]
    if operation in ("abs", "sign", "signed_product"):
        return [(argument, operation == "sign") for argument in arguments]
    if operation == "ratio":
        return [(arguments[1], True)]
    if operation == "power" and arguments[1].is_constant and arguments[1].offset < 0:
        return [(arguments[0], True)]
    return []


def leaf(weights: dict[int, float], offset: float = 0.0) -> Node:
    return Node(weights=tuple(sorted(item for item in weights.items() if item[1])), offset=offset)


def scaled(node: Node, factor: float) -> Node:
    if node.is_leaf:
        return leaf({axis: factor * weight for axis, weight in node.weights}, factor * node.offset)
    if node.operation == "sum":
        return combine("sum", *(scaled(term, factor) for term in node.arguments))
    return Node("product", (Node(offset=factor), node))


def combine(operation: str, *arguments: Node) -> Node:
    """The operation on these arguments, with constants and linear parts folded into leaves."""
    if all(node.is_constant for node in arguments):
        with np.errstate(all="ignore"):
            return Node(offset=float(OPERATIONS[operation](*(node.offset for node in arguments))))
    if operation == "sum":
        return _sum(arguments)
    if operation == "where" and arguments[0].is_constant:
        return arguments[1 if arguments[0].offset else 2]
    if len(arguments) == 2:
        left, right = arguments
        if operation == "ratio" and right.is_constant:
            return combine("product", left, combine("ratio", Node(offset=1.0), right))
        if operation == "power" and right == Node(offset=1.0):
            return left
        for fixed, other in ((left, right), (right, left)):
            if fixed.is_constant and operation == "product":
                return scaled(other, fixed.offset)
            if fixed.is_constant and fixed.offset == {"min": np.inf, "max": -np.inf}.get(operation):
                return other
    return Node(operation, arguments)


def _sum(arguments: Sequence[Node]) -> Node:
    weights: dict[int, float] = {}
    offset, others = 0.0, []
    for argument in arguments:
        for term in argument.arguments if argument.operation == "sum" else (argument,):
            if not term.is_leaf:
                others.append(term)
            offset += term.offset
            for axis, weight in term.weights:
                weights[axis] = weights.get(axis, 0.0) + weight
    linear = leaf(weights, offset)
    terms = others if others and linear == Node() else [*others, linear]
    return terms[0] if len(terms) == 1 else Node("sum", tuple(terms))
