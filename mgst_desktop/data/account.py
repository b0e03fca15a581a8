"""What became of every patient on one endpoint, and each arm's descriptive statistics."""

from dataclasses import replace

import numpy as np

from engine.arrays import Array
from engine.estimators import Effect, Outcome
from engine.estimators.survival_curve import median_time
from mgst_desktop.data.datasets import filter_text
from mgst_desktop.data.gathering import Origin
from mgst_desktop.data.rows import Rows
from mgst_desktop.data.summary import ArmSummary, EndpointSummary
from mgst_desktop.design.model import Endpoint
from mgst_desktop.files.text import quoted

_METHODS = {
    "continuous": "Difference in means, Welch's variance",
    "risk-difference": "Risk difference, unpooled variance",
    "log-odds-ratio": "Log odds ratio, Woolf's variance",
    "survival": "Cox regression, Efron's ties, model-based variance",
}


def summarise_endpoint(
    rows: Rows, endpoint: Endpoint, outcome: Outcome, origin: Origin, effect: Effect
) -> EndpointSummary:
    measured = replace(outcome, values=rows.find(endpoint.name, "value")[0].values)
    has_value, complete = ~measured.missing_value(), outcome.complete()
    control, treatment = (
        _describe(
            ArmSummary(
                patients=_count(arm),
                analysed=_count(arm & complete),
                no_row=_count(arm & ~origin.has_row),
                missing_value=_count(arm & origin.has_row & ~has_value),
                missing_covariate=_count(arm & has_value & ~complete),
            ),
            outcome.subset(arm & complete),
        )
        for arm in (~rows.treated, rows.treated)
    )
    return EndpointSummary(
        name=endpoint.name,
        source=_source(endpoint, origin),
        method=_method(outcome),
        rows_in_file=origin.rows_in_file,
        rows_selected=origin.rows_selected,
        control=control,
        treatment=treatment,
        theta=effect.theta,
        standard_error=effect.standard_error,
        degrees_of_freedom=effect.degrees_of_freedom,
    )


def _count(mask: Array) -> int:
    return int(np.count_nonzero(mask))


def _describe(counts: ArmSummary, arm: Outcome) -> ArmSummary:
    if arm.events is not None:
        return replace(
            counts,
            events=int(arm.events.sum()),
            follow_up=float(arm.values.sum()),
            median_time=median_time(arm.values, arm.events),
        )
    if arm.kind == "continuous":
        return replace(counts, mean=float(arm.values.mean()), sd=float(arm.values.std(ddof=1)))
    return replace(counts, events=int(arm.values.sum()), rate=float(arm.values.mean()))


def _source(endpoint: Endpoint, origin: Origin) -> str:
    text = f"{endpoint.column}{f' minus {endpoint.baseline}' if endpoint.baseline else ''}"
    if endpoint.event_value is not None:
        text += f" (event: {quoted(endpoint.event_value)})"
    elif endpoint.type == "binary":
        text += " (event: 1 or yes)"
    elif endpoint.type == "survival":
        status = endpoint.event_column or endpoint.censor_column
        text += f" (event: {status} = {1 if endpoint.event_column else 0})"
    where = f", where {filter_text(dict(endpoint.where))}" if endpoint.where else ""
    return f"{text} in {origin.table}{where}"


def _method(outcome: Outcome) -> str:
    terms = [*outcome.covariates, *(f"{name} (factor)" for name in outcome.factors)]
    if not terms:
        return _METHODS[outcome.kind]
    model = "Linear model, HC2 variance" if outcome.kind == "continuous" else _METHODS[outcome.kind]
    return f"{model}, adjusted for {', '.join(terms)}"
