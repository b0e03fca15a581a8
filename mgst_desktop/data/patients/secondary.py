"""Secondary endpoints in patient files. One that fails is left out, and never blocks a look."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from engine.errors import Cancelled, InputError
from engine.estimate import EndpointEstimate
from engine.estimators import Effect, estimate_effects
from engine.estimators.estimator import NotEstimable
from engine.estimators.joint import Effects
from mgst_desktop.data.patients.matching import MatchedFiles
from mgst_desktop.data.patients.rows import Rows, match_patients
from mgst_desktop.design.model import Endpoint


@dataclass(frozen=True)
class Secondary:
    """It lacks `matched` if it could not be read, and the next two if it could not be estimated."""

    endpoint: Endpoint
    matched: MatchedFiles | None = None
    effect: Effect | None = None
    estimate: EndpointEstimate | None = None
    warnings: tuple[str, ...] = ()


def analyse_secondary(primary: MatchedFiles, endpoint: Endpoint) -> Secondary:
    matched = None
    try:
        matched = primary.of_secondary(endpoint)
        endpoint, effects = _estimated(matched.rows, endpoint)
    except Cancelled:
        raise
    except InputError as error:
        cause = str(error).replace(f'Endpoint "{endpoint.name}" has', "it has", 1).rstrip(".")
        warning = f'Secondary endpoint "{endpoint.name}" could not be estimated: {cause}.'
        return Secondary(
            endpoint, matched, warnings=(*(matched.warnings if matched else ()), warning)
        )
    estimate = effects.estimate.of_endpoint(endpoint.name, 0)
    warnings = (*matched.warnings, *effects.warnings)
    return Secondary(endpoint, matched, effects.endpoints[0], estimate, warnings)


def _estimated(rows: Rows, endpoint: Endpoint) -> tuple[Endpoint, Effects]:
    """No event in one arm leaves no Wald estimate, just when a harm boundary matters most."""
    try:
        return endpoint, estimate_effects(rows.treated, rows.outcomes([endpoint]))
    except NotEstimable:
        if endpoint.harm and endpoint.test != "score":
            scored = replace(endpoint, test="score")
            with suppress(InputError):
                effects = estimate_effects(rows.treated, rows.outcomes([scored]))
                warning = (
                    f'Secondary endpoint "{endpoint.name}" has no Wald estimate, so its harm '
                    "boundary is checked by the score test at this look."
                )
                return scored, replace(effects, warnings=(warning, *effects.warnings))
        raise


def with_secondary(rows: Rows, secondary: Sequence[Secondary]) -> Rows:
    """All the values analysed. Patients whom only a secondary endpoint knows come last."""
    for own in (one.matched.rows for one in secondary if one.matched):
        places = match_patients(own.subjects, rows.subjects)
        new = np.flatnonzero(places < 0)
        places[new] = len(rows.subjects) + np.arange(len(new))
        size, variables = len(rows.subjects) + len(new), []
        for part, where in ((rows, np.arange(len(rows.subjects))), (own, places)):
            for variable in part.variables:
                values = np.full(size, np.nan)
                values[where] = variable.values
                variables.append(replace(variable, values=values))
        subjects = [*rows.subjects, *(own.subjects[k] for k in new.tolist())]
        rows = Rows(subjects, np.append(rows.treated, own.treated[new]), tuple(variables))
    return rows
