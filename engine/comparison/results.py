"""What a comparison of methods returns. Everything here converts to strict JSON."""

from dataclasses import dataclass

from engine.arrays import Vector


@dataclass(frozen=True, kw_only=True)
class ComparedLook:
    """One method's boundaries at one look, and what they really spend.

    `alpha_spent` and `beta_spent` are what the method believes. `alpha_true` is the paper's ψ,
    at θ0 and ignoring a non-binding futility rule; `beta_true` is its ξ, at θA.
    """

    look: int
    fraction: float
    futility: float | None
    efficacy: float | None
    alpha_spent: float
    beta_spent: float
    alpha_true: float
    beta_true: float


@dataclass(frozen=True, kw_only=True)
class ComparedMethod:
    """`type1_error` and `power` are the true ones; `numerical_error` is the method's own bound."""

    method: str
    route: str
    looks: tuple[ComparedLook, ...]
    type1_error: float
    power: float
    numerical_error: float
    standard_error: float | None
    warnings: tuple[str, ...]


@dataclass(frozen=True, kw_only=True)
class Shortcut:
    """The paper's maximum sample size: `n_fixed` times the Delta method's `ratio`.

    `power` is the true power with that many patients. It is shown for comparison only.
    """

    n_fixed: float
    ratio: float
    n_max: float
    power: float


@dataclass(frozen=True, kw_only=True)
class Comparison:
    """Every method's boundaries for one design, at the same sample size and θ0.

    `n_solved` is the size that gives the planned power, which `shortcut` approximates; `n_max`
    equals it unless the design fixes its own. `numerical_error` bounds the error in the true
    probabilities. A method that refuses the design is left out, and `warnings` says why.
    `null` and `null_infinite` are as in a `Plan`.
    """

    n_max: float
    n_solved: float
    null: Vector
    null_infinite: tuple[int, ...] = ()
    methods: tuple[ComparedMethod, ...]
    shortcut: Shortcut | None
    numerical_error: float
    warnings: tuple[str, ...]
