"""The course of the trial: who entered and when, what they were like, and how complete they are."""

from datetime import date

import numpy as np

from engine.arrays import Array
from engine.design.calendar import DAYS
from engine.errors import InputError
from engine.words import counted
from mgst_desktop.data.conduct.cohort import Categories, Cohort
from mgst_desktop.data.conduct.efficacy import Observed
from mgst_desktop.data.conduct.tables import (
    Baseline,
    Characteristic,
    Completeness,
    Counts,
    Currency,
    Disposition,
    Enrolment,
    Flow,
    Site,
    Summary,
)
from mgst_desktop.files.text import fold, quoted, quoted_list

NOT_RECORDED = "Not recorded"
MOST_CATEGORIES = 200
_RECENT_DAYS = 90


def enrolment(cohort: Cohort, entry: Array, cutoff: date | None) -> Enrolment | None:
    undated = np.isnat(entry)
    late = entry > np.datetime64(cutoff or "NaT", "D")
    column = quoted(cohort.layout.entry_date or "")
    _warn(cohort, undated, f"Column {column} has no date of entry for", "The curve omits them.")
    advice = "They are counted; check the cut-off and the dates."
    _warn(cohort, late, f"Column {column} is after the cut-off, {cutoff}, for", advice)
    days = np.sort(entry[~undated])
    if not len(days):
        return None
    if days[-1] - days[0] <= np.timedelta64(365, "D"):
        between = np.arange(days[0], days[-1], 7)
    else:
        months = np.arange(*days[[0, -1]].astype("datetime64[M]"))
        between = (months + 1).astype("datetime64[D]") - 1
    dates = np.unique(np.concatenate([days[[0, -1]], between]))
    return Enrolment(
        dates=tuple(dates.tolist()),
        enrolled=tuple(np.searchsorted(days, dates, "right").tolist()),
        undated=int(undated.sum()),
        after_cutoff=int(late.sum()),
    )


def _warn(cohort: Cohort, marked: Array, start: str, end: str) -> None:
    if subjects := [cohort.subjects[k] for k in np.flatnonzero(marked).tolist()]:
        who = f"{counted(len(subjects), 'patient')}: {quoted_list(subjects, 3)}"
        cohort.warnings.append(f"{start} {who}. {end}")


def sites(cohort: Cohort, column: str) -> tuple[Site, ...]:
    found = cohort.categories(column)
    rows = [Site(name, cohort.count(found.codes == k)) for k, name in enumerate(found.names)]
    rows.sort(key=lambda site: -site.patients.total)
    unknown = cohort.count(found.codes < 0)
    return (*rows, *([Site(NOT_RECORDED, unknown)] if unknown.total else []))


def flow(
    cohort: Cohort, as_treated: Cohort | None, column: str | None
) -> tuple[Flow, Disposition | None]:
    not_in_safety = other_treatment = no_reason = disposition = None
    if as_treated is not None:
        places = as_treated.positions(cohort.subjects)
        received = np.append(as_treated.treated, False)[places]
        not_in_safety = cohort.count(places < 0)
        other_treatment = cohort.count((places >= 0) & (received != cohort.treated))
    reasons: Summary = {}
    if column:
        found = _limited(cohort.categories(column), column, "report.disposition")
        disposition = Disposition(_tally(found, ~cohort.treated), _tally(found, cohort.treated))
        reasons, no_reason = {**_tally(found, True)}, cohort.count(found.codes < 0)
    return Flow(
        randomised=Counts.of(cohort.roster.treated),
        other_arms=sum(one.patients for one in cohort.roster.ignored if one.arm),
        without_arm=cohort.roster.without_arm
        + sum(one.patients for one in cohort.roster.ignored if not one.arm),
        not_in_safety=not_in_safety,
        other_treatment=other_treatment,
        reasons=tuple(sorted(reasons, key=lambda reason: -(reasons[reason] or 0))),
        no_reason=no_reason,
    ), disposition


def characteristic(cohort: Cohort, column: str) -> tuple[Characteristic, Baseline]:
    found = cohort.values(column)
    everyone = np.ones(len(cohort), bool)
    groups = (everyone, ~cohort.treated, cohort.treated)
    summaries: list[Summary]
    if isinstance(found, Categories):
        _limited(found, column, "report.baseline")
        names, missing = tuple(found.names), found.codes < 0
        summaries = [{**_tally(found, group)} for group in groups]
    else:
        names, missing = None, np.isnan(found)
        summaries = [_numbers(found[group & ~missing]) for group in groups]
    return Characteristic(
        column=column,
        label=cohort.label(column),
        categories=names,
        missing=cohort.count(missing),
        overall=summaries[0],
    ), Baseline(*summaries[1:])


def _limited(found: Categories, column: str, key: str) -> Categories:
    if len(found.names) > MOST_CATEGORIES:
        raise InputError(
            f"names {quoted(column)}, which has {len(found.names):,} different values that are not "
            f"numbers, such as {quoted_list(found.names[:2])}. A table can show {MOST_CATEGORIES}",
            key,
        )
    return found


def _tally(found: Categories, among: Array | bool) -> dict[str, int]:
    sizes = np.bincount(found.codes[among & (found.codes >= 0)], minlength=len(found.names))
    return {name: size for name, size in zip(found.names, sizes.tolist(), strict=True) if size}


def _numbers(values: Array) -> Summary:
    n = len(values)
    return {
        "n": n,
        "mean": float(values.mean()) if n else None,
        "sd": float(values.std(ddof=1)) if n > 1 else None,
        "median": float(np.median(values)) if n else None,
        "minimum": float(values.min()) if n else None,
        "maximum": float(values.max()) if n else None,
    }


def completeness(
    observed: Observed, cohort: Cohort, elapsed: Array | None, planning_unit: str | None
) -> Completeness:
    """`elapsed` has the cohort's days from entry to the cut-off, and NaN where they are unknown."""
    endpoint, outcome, treated, inside, places = observed
    has = inside & ~outcome.missing_value() & ~np.isnan(outcome.values)
    due = overdue = currency = None
    if elapsed is not None:
        elapsed = np.append(elapsed, np.nan)[places]
        if outcome.events is not None:
            currency = _currency(observed, cohort, np.where(has, elapsed, np.nan))
        elif endpoint.follow_up is not None and planning_unit:
            reached = inside & (elapsed >= endpoint.follow_up * DAYS[planning_unit])
            due, overdue = Counts.of(treated, reached), Counts.of(treated, reached & ~has)
    return Completeness(
        endpoint=endpoint.name,
        expected=Counts.of(treated, inside),
        observed=Counts.of(treated, has),
        due=due,
        overdue=overdue,
        currency=currency,
    )


def _currency(observed: Observed, cohort: Cohort, elapsed: Array) -> Currency | None:
    """None unless the endpoint's `unit` says how long its times are."""
    endpoint, outcome = observed.endpoint, observed.outcome
    if (days := DAYS.get(fold(endpoint.unit or "").removesuffix("s"))) is None:
        return None
    lag = elapsed - outcome.values * days
    # ADaM counts the day of entry as day 1, and a time may be rounded up to a whole unit.
    beyond = np.isin(np.arange(len(cohort)), observed.places[lag < -days - 1])
    start = f'Endpoint "{endpoint.name}" is followed beyond the cut-off for'
    _warn(cohort, beyond, start, "Check the cut-off, the dates of entry and the endpoint's `unit`.")
    lag = np.maximum(lag[(outcome.events == 0) & ~np.isnan(lag)], 0).round()
    if not len(lag):
        return None
    return Currency(
        median_days=float(np.median(lag)),
        longest_days=int(lag.max()),
        share_within_90_days=float(np.mean(lag <= _RECENT_DAYS)),
    )
