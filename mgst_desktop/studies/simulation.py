"""Simulate a design: the whole procedure, on simulated patients."""

from collections.abc import Sequence
from dataclasses import replace

from engine import checks
from engine.arrays import Matrix, Vector
from engine.boundaries.results import Plan
from engine.errors import InputError
from engine.estimators.registry import ESTIMATORS
from engine.limits import MAX_SEED
from engine.planning.plan import plan_design
from engine.progress import Progress, portion, silent
from engine.simulation.population import EndpointModel, Population, calibrate
from engine.simulation.summary import Simulation, summarise_trials
from engine.simulation.trial import Scenario
from mgst_desktop.design.model import Endpoint, TrialDesign
from mgst_desktop.studies.pool import MAX_WORKERS, available_cores, run_tasks

MAX_TRIALS = 10**6
MAX_PATIENTS = 10**6
_NOT_SIMULATED = {
    "covariates": "covariates are not simulated; its variance is that left after them.",
    "strata": "strata are not simulated; all patients come from one.",
    "visit": "only the visit tested is simulated, so earlier visits add no information.",
    "exposure": "every simulated patient has the same exposure.",
}


def simulate_design(
    design: TrialDesign,
    *,
    theta: Sequence[float] | str | None = None,
    trials: int = 10_000,
    seed: int = 1,
    workers: int | None = None,
    covariance: Sequence[Sequence[float]] | None = None,
    coverage: bool = False,
    obey_futility: bool = True,
    plan: Plan | None = None,
    progress: Progress = silent,
) -> Simulation:
    """`theta` is the true effects, "null" or "alternative" (the default).

    `covariance` is the true M, if it is not the planned one. `coverage` also counts how often the
    repeated intervals hold. The result does not depend on `workers`, by default one for each core.
    """
    test = design.test
    p = len(test.endpoints)
    trials = checks.whole(trials, 1, MAX_TRIALS, "trials")
    seed = checks.whole(seed, 0, MAX_SEED, "seed")
    workers = available_cores() if workers is None else workers
    workers = checks.whole(workers, 1, MAX_WORKERS, "workers")
    effects = _checked_effects(design, theta)
    true = None if covariance is None else checks.covariance(covariance, p, "covariance")
    if plan is None:
        plan = plan_design(test, progress=portion(progress, 0, 0.02))
    _check_size(plan)

    population = population_of(design, effects or _null_effects(design, plan), true)
    scenario = Scenario(test, plan, population, seed, bool(coverage), bool(obey_futility))
    summaries = run_tasks(scenario.run, range(trials), workers, portion(progress, 0.02, 1))
    result = summarise_trials(scenario, summaries)
    notes = _simplifications(design)
    if effects is None and population.theta != plan.null:
        notes.append("No rate gives θ0's infinite effect, so one of θA's size stands in for it.")
    return replace(result, assumptions=(*result.assumptions, *notes))


def population_of(
    design: TrialDesign, theta: Vector, covariance: Matrix | None = None
) -> Population:
    """Simulated patients with effects `theta`, and the design's M unless another is given."""
    models = [_model(endpoint, as_planned=covariance is None) for endpoint in design.endpoints]
    return calibrate(design.test, models, covariance or design.test.covariance, theta)


def _checked_effects(design: TrialDesign, theta: Sequence[float] | str | None) -> Vector | None:
    """None stands for θ0, which only the plan knows."""
    if isinstance(theta, str):
        checks.one_of(theta, ("null", "alternative"), "theta")
        return None if theta == "null" else design.test.alternative
    if theta is None:
        return design.test.alternative
    return checks.vector(theta, len(design.endpoints), "theta")


def _null_effects(design: TrialDesign, plan: Plan) -> Vector:
    rows = zip(
        design.endpoints, plan.null, plan.null_infinite, design.test.alternative, strict=True
    )
    return tuple(
        direction * abs(alternative) if direction and endpoint.type != "continuous" else null
        for endpoint, null, direction, alternative in rows
    )


def _check_size(plan: Plan) -> None:
    last = plan.looks[-1]
    patients = last.n_control + last.n_treatment
    if patients > MAX_PATIENTS or min(last.n_control, last.n_treatment) < 2:
        raise InputError(
            f"A simulated trial needs 2 patients in each arm and at most {MAX_PATIENTS:,} in all, "
            f"but this design has {last.n_control:,} and {last.n_treatment:,}."
        )


def _model(endpoint: Endpoint, *, as_planned: bool) -> EndpointModel:
    control = getattr(endpoint, ESTIMATORS[endpoint.kind].planning_key)
    return EndpointModel(
        endpoint.name,
        endpoint.kind,
        endpoint.higher_is_better,
        control if as_planned else None,
        endpoint.sd_treatment,
        endpoint.missing_rate,
        horizon=endpoint.horizon,
        dispersion=endpoint.dispersion,
        test=endpoint.test,
        margin=endpoint.margin,
        ties=endpoint.ties,
    )


def _simplifications(design: TrialDesign) -> list[str]:
    return [
        f"{endpoint.name}: {simplification}"
        for endpoint in design.endpoints
        for key, simplification in _NOT_SIMULATED.items()
        if getattr(endpoint, key)
    ]
