"""The mixed model for repeated measures: its visits, its terms, and the contrast at one visit."""

import numpy as np

from engine.arrays import Array
from engine.estimators.adjustment import (
    COLLINEAR,
    MAX_MODEL_CELLS,
    model_columns,
    regression_model,
)
from engine.estimators.estimator import ROUNDING, Fit, Outcome
from engine.estimators.reml import SingularCovariance, last_coefficient
from engine.words import counted, listed

MAX_VISITS = 30
_MAX_WIDTH = 4000  # visits × terms, whose square is the largest matrix formed
_FITTED_EXACTLY = 1e-7


def visit_contrast(outcome: Outcome, treated: Array) -> Fit:
    """Every patient with a value at any visit counts."""
    regression_model(outcome, treated)  # refuses constant and collinear covariates by name
    columns, names = model_columns(outcome, treated)
    columns[:, 2:] -= columns[:, 2:].mean(axis=0)
    by_visit = {"the intercept", "the arm", *(f'"{name}"' for name in outcome.visit_covariates)}
    is_crossed = np.array([name in by_visit for name in names])
    crossed, common = columns[:, is_crossed], columns[:, ~is_crossed]

    visits, warnings = _usable_visits(outcome, treated, crossed)
    values = np.array(list(visits.values())).T
    seen = ~np.isnan(values)
    terms, length = _terms(outcome, seen, crossed, common)
    centred = np.where(seen, values - np.nanmean(values, axis=0), 0)
    residuals = centred - terms @ np.tensordot(centred, terms, 2)
    spreads = np.sqrt((residuals**2).sum(axis=0) / seen.sum(axis=0))
    for (name, column), spread in zip(visits.items(), spreads, strict=True):
        noise = ROUNDING * np.nanmax(np.abs(column))
        if np.nanstd(column) <= noise or spread <= _FITTED_EXACTLY * np.nanstd(column):
            raise outcome.refusal(
                f'is constant at visit "{name}", or is fitted exactly there, so its variance '
                "cannot be estimated. Check its column and `visit`: baseline is not a visit."
            )
    unit = float(spreads[-1])
    try:
        fit = last_coefficient(centred / unit, seen, terms, spreads / unit)
    except SingularCovariance as error:
        at_fault = [f'"{name}"' for name, on in zip(visits, error.visits, strict=True) if on]
        raise outcome.refusal(
            f"has no REML estimate: the unstructured covariance becomes singular at "
            f"{listed(at_fault)}, where too few patients have values or the values follow from "
            "others. Wait for more patients, or list fewer visits in `visit`."
        ) from None
    scale = unit / length
    difference, variance = fit.difference * scale, fit.variance * scale**2
    return Fit(difference, variance, fit.influence * scale, fit.degrees_of_freedom, warnings)


def _usable_visits(
    outcome: Outcome, treated: Array, crossed: Array
) -> tuple[dict[str, Array], tuple[str, ...]]:
    """The visits to fit, with the one tested last, and a warning for any left out.

    A visit's own terms and the other visits would fit so few values exactly, and the likelihood
    would have no maximum.
    """
    assert outcome.at is not None
    visits, warnings = {**outcome.other_visits, outcome.at: outcome.values}, []
    seen = {name: ~np.isnan(values) for name, values in visits.items()}
    spare = {
        name: own.sum() - (np.linalg.matrix_rank(_unit(crossed[own])) if own.any() else 0)
        for name, own in seen.items()
    }
    for name in sorted(outcome.other_visits, key=spare.__getitem__):
        if spare[name] < len(visits):
            del visits[name]
            cause = (
                f'has {counted(int(seen[name].sum()), "value")} at visit "{name}", too few for an '
                "unstructured covariance, so the model leaves that visit out."
            )
            warnings.append(outcome.about(cause))
    sizes = np.bincount(treated[seen[outcome.at]], minlength=2)
    if sizes.min() < 2 or spare[outcome.at] < len(visits):
        raise outcome.refusal(
            f'has too few patients at visit "{outcome.at}", the one tested: {sizes[0]} control and '
            f"{sizes[1]} treatment, for a model of {counted(len(visits), 'visit')}. Check `visit`, "
            "or wait for more patients to reach it."
        )
    return visits, tuple(warnings)


def _unit(columns: Array) -> Array:
    lengths = np.linalg.norm(columns, axis=0)
    return columns / np.where(lengths > 0, lengths, 1)


def _terms(outcome: Outcome, seen: Array, crossed: Array, common: Array) -> tuple[Array, float]:
    """An orthonormal basis of the model by patient, visit and term, with 0 where nothing is seen.

    The last term's coefficient, over the length returned, is the arms' difference at the last
    visit. A term that the others determine, such as a level absent from a visit, drops out.
    """
    n, visits = seen.shape
    count = visits * crossed.shape[1] + common.shape[1]
    if visits > MAX_VISITS or visits * count > min(_MAX_WIDTH, MAX_MODEL_CELLS / n):
        raise outcome.refusal(
            f"has a model of {visits} visits and {count:,} terms on {n:,} patients. The limit is "
            f"{MAX_VISITS} visits, {_MAX_WIDTH:,} visits × terms and {MAX_MODEL_CELLS:,} visits × "
            "terms × patients: use fewer visits, covariates or levels."
        )
    patient, visit = np.nonzero(seen)
    blocks = [crossed[patient] * (visit == k)[:, None] for k in range(visits)]
    tested, blocks[-1] = blocks[-1][:, 1], np.delete(blocks[-1], 1, axis=1)
    basis, sizes, _ = np.linalg.svd(_unit(np.hstack([*blocks, common[patient]])), False)
    basis = basis[:, sizes > COLLINEAR]
    own = tested - basis @ (basis.T @ tested)
    length = float(np.linalg.norm(own))
    if length < COLLINEAR * np.linalg.norm(tested):
        names = [f'"{name}"' for name in (*outcome.covariates, *outcome.factors)]
        raise outcome.refusal(
            f'has no estimate at visit "{outcome.at}": the arm of the patients there is determined '
            f"by {listed(names)}. Merge sparse levels, use fewer covariates, or wait for more "
            "patients."
        )
    terms = np.zeros((n, visits, basis.shape[1] + 1))
    terms[seen] = np.c_[basis, own / length]
    return terms, length
