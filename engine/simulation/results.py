"""What a simulation returns. Everything here converts to strict JSON."""

from dataclasses import dataclass

from engine.arrays import Matrix, Vector


@dataclass(frozen=True)
class Simulated:
    """A mean over simulated trials, with its Monte Carlo standard error."""

    value: float
    standard_error: float


@dataclass(frozen=True, kw_only=True)
class SimulatedLook:
    look: int
    n_control: int
    n_treatment: int
    stop_efficacy: Simulated
    stop_futility: Simulated


@dataclass(frozen=True, kw_only=True)
class Coverage:
    """How often the repeated intervals and region held θ at every look up to the stop."""

    level: float
    endpoints: tuple[Simulated, ...]
    region: Simulated


@dataclass(frozen=True, kw_only=True)
class Simulation:
    """`covariance` is the true M, and `assumptions` says in words how patients were drawn.

    `expected_n` counts control patients, and `bias` is that of θ̂ at the stop. `tolerance` bounds
    the error in the probabilities behind any boundary. Of the trials, `covariance_grew` had a look
    at which some direction's variance rose, `skipped` had an interim look whose data could not be
    analysed, and `undecided` had such a last look, and count as not rejecting.
    """

    theta: Vector
    covariance: Matrix
    trials: int
    seed: int
    small_sample: bool
    rejection_probability: Simulated
    expected_n: Simulated
    looks: tuple[SimulatedLook, ...]
    bias: tuple[Simulated, ...]
    coverage: Coverage | None
    covariance_grew: int
    skipped: int
    undecided: int
    tolerance: float
    assumptions: tuple[str, ...]
    warnings: tuple[str, ...]
