"""What an open session may see: both arms together, without small cells or counts of outcomes."""

import re
from collections.abc import Sequence
from datetime import date

from mgst_desktop.data.conduct.tables import (
    Characteristic,
    Completeness,
    Disposition,
    Enrolment,
    Flow,
    PooledCharacteristic,
    PooledCompleteness,
    PooledTables,
    Site,
    Tally,
)
from mgst_desktop.design.model import DataLayout
from mgst_desktop.files.text import fold, label_key

SMALLEST_CELL = 5
OTHER = "Other"
# Set beside the rate expected under control, a pooled count of these hints at the effect.
_OUTCOMES = re.compile(
    r"death|died|dead|deceased|fatal|efficacy|progressi|relapse|recurren|respon|failure|endpoint"
    r"|worsen|deteriorat|recover|remission|cured"
)


def pooled_tables(
    layout: DataLayout,
    cutoff: date | None,
    patients: int,
    *,
    flow: Flow,
    enrolment: Enrolment | None,
    sites: Sequence[Site] | None,
    disposition: Disposition | None,
    characteristics: Sequence[Characteristic] | None,
    completeness: Sequence[Completeness] | None,
) -> PooledTables:
    by_site = tuple(Tally(site.name, site.patients.total) for site in sites or ())
    if by_site and flow.other_arms:
        # The sponsor knows each site's patients, and could tell who is in an arm left out.
        by_site = _merged(by_site)
    shown = [one for one in characteristics or () if not _names_an_arm(one, layout)]
    return PooledTables(
        cutoff=cutoff,
        patients=patients,
        enrolment=enrolment,
        sites=by_site or None,
        disposition=_reasons(disposition, flow, layout) if disposition else None,
        baseline=tuple(map(_characteristic, shown)) or None,
        completeness=tuple(map(_completeness, completeness or ())) or None,
    )


def _merged(rows: Sequence[Tally]) -> tuple[Tally, ...]:
    """Small rows become one, whose name says nothing of what it holds."""
    gone = {row.name for row in rows if row.patients < SMALLEST_CELL or fold(row.name) == "other"}
    rest = sum(row.patients for row in rows if row.name in gone)
    return (*(row for row in rows if row.name not in gone), *([Tally(OTHER, rest)] if rest else []))


def _reasons(found: Disposition, flow: Flow, layout: DataLayout) -> tuple[Tally, ...]:
    rows = [Tally(r, found.control.get(r, 0) + found.treatment.get(r, 0)) for r in flow.reasons]
    arms = [fold(arm) for arm in (layout.control, layout.treatment) if len(arm) > 2]

    def is_telling(reason: str) -> bool:
        return bool(_OUTCOMES.search(reason)) or any(arm in reason for arm in arms)

    # They are not merged into "Other", which would then be little but the count of deaths.
    return _merged([row for row in rows if not is_telling(fold(row.name))])


def _names_an_arm(one: Characteristic, layout: DataLayout) -> bool:
    """As a column of the treatment received would. Arms coded 0 and 1 are like any other flag."""
    arms = {label_key(arm) for arm in (layout.control, layout.treatment) if len(arm) > 1}
    named = not arms.isdisjoint(map(label_key, one.categories or ()))
    return named or fold(one.column) == fold(layout.arm)


def _characteristic(one: Characteristic) -> PooledCharacteristic:
    numbers = categories = None
    if one.categories is not None:
        categories = _merged([Tally(name, int(one.overall[name] or 0)) for name in one.categories])
    elif (one.overall["n"] or 0) >= SMALLEST_CELL:
        numbers = one.overall
    else:
        numbers = dict.fromkeys(one.overall) | {"n": one.overall["n"]}
    return PooledCharacteristic(
        column=one.column,
        label=one.label,
        numbers=numbers,
        categories=categories,
        missing=one.missing.total,
    )


def _completeness(one: Completeness) -> PooledCompleteness:
    return PooledCompleteness(
        endpoint=one.endpoint,
        expected=one.expected.total,
        observed=one.observed.total,
        due=one.due.total if one.due else None,
        overdue=one.overdue.total if one.overdue else None,
        median_days_since_contact=one.currency.median_days if one.currency else None,
    )
