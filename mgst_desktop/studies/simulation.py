"""Simulate a design: the whole procedure, on simulated patients."""

from collections.abc import Sequence
from dataclasses import replace

from engine import checks
from engine.arrays import Matrix, Vector
from engine.boundaries.results import Plan
from engine.design.calendar import FollowUp
from engine.errors import InputError
from engine.estimators.registry import ESTIMATORS
from engine.limits import MAX_SEED
from engine.planning.plan import plan_design
from engine.progress import Progress, portion, silent
from engine.simulation.patients import Cohort
from engine.simulation.population import EndpointModel, Population, calibrate
from engine.simulation.run import Run, Trials
from engine.simulation.summary import Simulation, summarise_trials
from engine.simulation.trial import Scenario
from mgst_desktop.design.model import Endpoint, TrialDesign
from mgst_desktop.design.planning import assumption_of, follow_up_of
from mgst_desktop.files.text import fold, label_key
from mgst_desktop.studies.pool import MAX_WORKERS, available_cores, run_tasks

MAX_TRIALS = 10**6
MAX_PATIENTS = 10**6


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

    population = population_of(design, effects or _null_effects(design, plan), true)
    cohort = cohort_of(design, population)
    scenario = Scenario(test, plan, cohort, seed, bool(coverage), bool(obey_futility))
    _check_size(*scenario.schedule.arm_sizes)
    run = Run.quick(scenario, trials, portion(progress, 0.02, 0.02))
    batches = run_tasks(run, run.batches, workers, portion(progress, 0.02, 1))
    result = summarise_trials(scenario, Trials.joined(batches))
    if effects is None and population.theta != plan.null:
        note = "No rate gives θ0's infinite effect, so one of θA's size stands in for it."
        return replace(result, assumptions=(*result.assumptions, note))
    return result


def population_of(
    design: TrialDesign, theta: Vector, covariance: Matrix | None = None
) -> Population:
    """Simulated patients with effects `theta`, and the design's M unless another is given."""
    test = design.test
    follow_ups = test.calendar.follow_ups if test.calendar else [None] * len(theta)
    models = []
    for endpoint, effect, follow_up in zip(
        design.endpoints, test.alternative, follow_ups, strict=True
    ):
        control = getattr(endpoint, ESTIMATORS[endpoint.kind].planning_key)
        if endpoint.median:
            control = assumption_of(endpoint, effect, "", dated=bool(follow_up)).control
        kept = covariance is None or (follow_up and follow_up.hazard)
        models.append(_model(endpoint, control if kept else None, follow_up))
    return calibrate(test, models, covariance or test.covariance, theta)


def cohort_of(design: TrialDesign, primary: Population) -> Cohort:
    """With the secondary endpoints that can stop the trial."""
    names = [table.get("name") for table in design.document.get("endpoints", ())]
    secondary = tuple(
        _secondary(design, endpoint, f"endpoints[{names.index(endpoint.name) + 1}]")
        for endpoint in design.secondary
        if endpoint.harm
    )
    return Cohort(
        primary, secondary, design.test.calendar.accrual if design.test.calendar else None
    )


def _secondary(design: TrialDesign, endpoint: Endpoint, place: str) -> Population:
    """With no effect, the chance of a stop for harm barely depends on the endpoint's law."""
    dated, allocation = design.test.calendar is not None, design.test.allocation
    effect = 0.0 if endpoint.target is None else endpoint.effect_of(endpoint.target)
    key = "median" if dated and endpoint.has_hazard_ratio else endpoint.estimator.planning_key
    lacking = None if getattr(endpoint, key) or endpoint.median else key
    if dated and endpoint.follow_up is None and not endpoint.median:
        lacking = lacking or "follow_up"
    if lacking and effect:
        cause = f'is needed to simulate "{endpoint.name}" at its target, for its harm boundary'
        raise InputError(cause, f"{place}.{lacking}")
    if lacking:
        model = EndpointModel(endpoint.name, control=1.0, follow_up=FollowUp() if dated else None)
        warning = (
            f'Secondary endpoint "{endpoint.name}" has no `{lacking}`, so for its harm boundary a '
            "normal measurement with no effect, taken at entry, stands in for it."
        )
        return replace(Population.alone(model, 0.0, allocation), warnings=(warning,))
    control = assumption_of(endpoint, effect, place, dated=dated).control
    model = _model(endpoint, control, follow_up_of(endpoint, place) if dated else None)
    return Population.alone(model, effect, allocation)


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


def _check_size(control: int, treatment: int) -> None:
    if control + treatment > MAX_PATIENTS or min(control, treatment) < 2:
        raise InputError(
            f"A simulated trial needs 2 patients in each arm and at most {MAX_PATIENTS:,} in all, "
            f"but this design has {control:,} and {treatment:,}."
        )


def _model(endpoint: Endpoint, control: float | None, follow_up: FollowUp | None) -> EndpointModel:
    by_visit, visit = tuple(map(fold, endpoint.visit_covariates)), endpoint.visit
    adjusted = dict.fromkeys((*map(fold, endpoint.covariates), *by_visit))
    factors = tuple(map(fold, endpoint.factors))
    return EndpointModel(
        endpoint.name,
        endpoint.kind,
        endpoint.higher_is_better,
        control,
        endpoint.sd_treatment,
        endpoint.missing_rate,
        horizon=endpoint.horizon,
        dispersion=endpoint.dispersion,
        test=endpoint.test,
        margin=endpoint.margin,
        ties=endpoint.ties,
        covariates=tuple(name for name in adjusted if name not in factors),
        factors=factors,
        strata=tuple(map(fold, endpoint.strata)),
        visits=tuple(map(label_key, visit.values)) if visit else (),
        tested_visit=label_key(visit.at) if visit else None,
        visit_covariates=by_visit,
        exposure=bool(endpoint.exposure),
        follow_up=follow_up,
    )
