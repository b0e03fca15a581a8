"""The rules for single endpoints: how α is shared between claims, and what counts as harm."""

from dataclasses import dataclass
from functools import cached_property
from itertools import combinations

import numpy as np

from engine import checks
from engine.arrays import Array, Matrix, Vector, as_vector
from engine.design.spending import Spending
from engine.errors import InputError
from engine.limits import MIN_ERROR_RATE

PROCEDURES = ("holm", "graph")
_ROUNDING = 1e-9


@dataclass(frozen=True)
class HarmRule:
    """A one-sided test that `endpoint`, which may be a secondary one, is worse on treatment."""

    endpoint: str
    alpha: float
    spending: Spending

    def checked(self, looks: int, field: str) -> "HarmRule":
        alpha = checks.between(self.alpha, MIN_ERROR_RATE, 0.49, f"{field}.alpha")
        spending = self.spending.checked(alpha, looks, f"{field}.spending")
        return HarmRule(self.endpoint, alpha, spending)


@dataclass(frozen=True)
class Claims:
    """`weights` share α between the endpoints, and row i of `transitions` passes on i's share."""

    procedure: str
    weights: Vector | None = None
    transitions: Matrix | None = None

    def checked(self, size: int) -> "Claims":
        checks.one_of(self.procedure, PROCEDURES, "claims.procedure")
        for key in ("weights", "transitions"):
            if (getattr(self, key) is None) == (self.procedure == "graph"):
                cause = "is needed" if self.procedure == "graph" else "is only"
                raise InputError(f'{cause} for procedure = "graph"', f"claims.{key}")
        if self.procedure == "holm":
            return self
        weights = _shares(self.weights, size, "claims.weights")
        if not any(weights):
            raise InputError("must not all be zero", "claims.weights")
        field = "claims.transitions"
        rows = checks.items(self.transitions, field)
        if len(rows) != size:
            raise InputError(f"needs one row per endpoint ({size}), but has {len(rows)}", field)
        transitions = tuple(_shares(row, size, field) for row in rows)
        if any(row[i] for i, row in enumerate(transitions)):
            raise InputError("must have 0 on its diagonal: no endpoint passes α to itself", field)
        return Claims("graph", weights, transitions)


def _shares(values: object, size: int, field: str) -> Vector:
    shares = checks.vector(values, size, field)
    if min(shares) < 0 or sum(shares) > 1 + _ROUNDING:
        cause = f"must be 0 or more and add up to at most 1, which {list(shares)} does not"
        raise InputError(cause, field)
    return shares


@dataclass(frozen=True)
class Graph:
    """A procedure's weights and transitions, for so many endpoints. Holm's is a graph too."""

    claims: Claims
    size: int

    @property
    def weights(self) -> Array:
        return np.array(self.claims.weights or np.full(self.size, 1 / self.size))

    @property
    def transitions(self) -> Array:
        return np.array(self.claims.transitions or (1 - np.eye(self.size)) / max(self.size - 1, 1))

    @cached_property
    def intersections(self) -> dict[tuple[int, ...], Vector]:
        """For every set of endpoints, each endpoint's share of α in the test of that set."""
        everyone = range(self.size)
        sets = (members for count in everyone for members in combinations(everyone, count + 1))
        return {members: self._within(members) for members in sets}

    def _within(self, members: tuple[int, ...]) -> Vector:
        """Algorithm 1 of Bretz and others (2011): each outsider passes on its share, and leaves."""
        weights, passes = self.weights, self.transitions
        for gone in (i for i in range(self.size) if i not in members):
            weights = weights + weights[gone] * passes[gone]
            loops = 1 - passes[:, gone] * passes[gone]
            passes = passes + np.outer(passes[:, gone], passes[gone])
            passes = passes / np.where(loops > _ROUNDING, loops, np.inf)[:, None]
            np.fill_diagonal(passes, 0)
            weights[gone] = passes[gone] = passes[:, gone] = 0
        return as_vector(np.minimum(weights.round(12), 1))
