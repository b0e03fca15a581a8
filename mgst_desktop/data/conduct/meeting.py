"""From a cut's files to the tables of a meeting."""

from collections.abc import Iterator, Sequence
from datetime import date

import numpy as np

from engine.errors import InputError
from engine.progress import Progress, portion, silent
from engine.rules import RULES
from mgst_desktop.data.conduct import course
from mgst_desktop.data.conduct.cohort import Cohort
from mgst_desktop.data.conduct.efficacy import Observed, describe, subgroups_of
from mgst_desktop.data.conduct.files import MeetingFiles
from mgst_desktop.data.conduct.pooled import pooled_tables
from mgst_desktop.data.conduct.safety import EventTable
from mgst_desktop.data.conduct.tables import Efficacy, MeetingTables, PreviousMeeting
from mgst_desktop.design.model import TrialDesign
from mgst_desktop.files.source import DataFile
from mgst_desktop.files.text import quoted


def entry_dates(design: TrialDesign, files: Sequence[DataFile] | MeetingFiles) -> dict[str, date]:
    """By patient of the two arms and the trial's population. Those without a date are left out."""
    cohort = Cohort(files if isinstance(files, MeetingFiles) else MeetingFiles(design, files))
    if (days := cohort.entry_dates()) is None:
        raise InputError("is needed, to say when each patient entered the trial", "data.entry_date")
    return {who: day for who, day in zip(cohort.subjects, days.tolist(), strict=True) if day}


def meeting_tables(
    design: TrialDesign,
    files: Sequence[DataFile] | MeetingFiles,
    cutoff: date | None = None,
    previous: MeetingTables | None = None,
    *,
    efficacy: bool,
    rules: int = RULES,
    progress: Progress = silent,
) -> MeetingTables:
    """`files` may be those that an analysis has already read, and need hold no endpoint.

    `previous` are the tables of the meeting before. Without `efficacy` no outcome is compared.
    """
    if not isinstance(files, MeetingFiles):
        files = MeetingFiles(design, files, portion(progress, 0, 0.5), rules)
    progress(0.5, "Describing the patients")
    layout, report, cohort = files.layout, files.report, Cohort(files)
    if not len(cohort):
        arms = f"{quoted(layout.control)} or {quoted(layout.treatment)}"
        raise InputError(f"no patient has {arms} in column {quoted(layout.arm)}")
    entry = cohort.entry_dates()
    enrolment = None if entry is None else course.enrolment(cohort, entry, cutoff)
    sites = course.sites(cohort, layout.site) if layout.site else None
    baseline = [course.characteristic(cohort, column) for column in report.baseline]
    characteristics = tuple(one for one, _ in baseline) or None

    progress(0.6, "Counting adverse events")
    events = _events(files, cohort.warnings)
    safety = events.summary(previous.adverse_events if previous else None) if events else None
    flow, disposition = course.flow(cohort, events.cohort if events else None, report.disposition)

    progress(0.8, "Describing the endpoints")
    observed, elapsed = list(_observed(files, cohort)), None
    if entry is not None and cutoff:
        elapsed = np.array([(cutoff - day).days if day else np.nan for day in entry.tolist()])
    unit = design.document["accrual"].get("unit", "month") if "accrual" in design.document else None
    completeness = (
        tuple(course.completeness(one, cohort, elapsed, unit) for one in observed) or None
    )
    described = _efficacy(observed, cohort, report.subgroups) if efficacy else None
    return MeetingTables(
        cutoff=cutoff,
        patients=cohort.count(),
        flow=flow,
        enrolment=enrolment,
        sites=sites,
        disposition=disposition,
        baseline={one.column: by_arm for one, by_arm in baseline} or None,
        characteristics=characteristics,
        completeness=completeness,
        adverse_events=safety,
        efficacy=described,
        previous=PreviousMeeting(previous.cutoff, previous.patients) if previous else None,
        pooled=pooled_tables(
            layout,
            cutoff,
            len(cohort),
            flow=flow,
            enrolment=enrolment,
            sites=sites,
            disposition=disposition,
            characteristics=characteristics,
            completeness=completeness,
        ),
        warnings=tuple(dict.fromkeys((*cohort.warnings, *(events.warnings if events else ())))),
    )


def _events(read: MeetingFiles, warnings: list[str]) -> EventTable | None:
    if (keys := read.report.adverse_events) is None:
        return None
    if read.events is None:
        warnings.append(
            f"No file has the adverse events' column {quoted(keys.term)}, so there are no safety "
            "tables."
        )
        return None
    return EventTable(read, keys, read.events)


def _observed(read: MeetingFiles, cohort: Cohort) -> Iterator[Observed]:
    """The endpoints that the files hold. One that cannot be read yet does not hold up a review."""
    for endpoint in read.design.all_endpoints:
        analysed = read.matched is not None and endpoint.is_primary
        if not (analysed or read.holds(endpoint)):
            continue
        try:
            rows = read.values_of(endpoint)
        except InputError as error:
            cohort.warnings.append(f'The tables leave out endpoint "{endpoint.name}". {error}')
            continue
        (outcome,) = rows.outcomes([endpoint])
        inside, places = rows.population(endpoint.name), cohort.positions(rows.subjects)
        yield Observed(endpoint, outcome, rows.treated, inside, places)


def _efficacy(
    observed: Sequence[Observed], cohort: Cohort, columns: Sequence[str]
) -> tuple[Efficacy, ...] | None:
    subgroups = {column: subgroups_of(cohort, column) for column in columns}
    return tuple(describe(one, cohort, subgroups) for one in observed) or None
