"""A data cut: the summary by arm, the account of every patient, and changes since the last cut."""

from collections.abc import Iterator, Sequence

from engine.words import counted, listed
from mgst_desktop.content import effect_words, numbers
from mgst_desktop.content.blocks import Block, Column, Facts, Paragraph, Section, Table, section
from mgst_desktop.content.labels import cells, column, columns, term
from mgst_desktop.content.looks import coding
from mgst_desktop.content.looks.coding import Arms
from mgst_desktop.content.looks.view import LookView
from mgst_desktop.data.summary import (
    ACCOUNT,
    ORDINARY_LEVEL,
    ArmSummary,
    CutSummary,
    EndpointSummary,
    pooled_arms,
)
from mgst_desktop.design.model import Endpoint, TrialDesign
from mgst_desktop.record.views import Analysis, StoredFile

_OUTCOMES = (
    *("at_visit", "mean", "sd", "events", "rate", "follow_up"),
    *("event_rate", "median_time", "restricted_mean"),
)


def _summarised(design: TrialDesign, summary: CutSummary) -> list[tuple[Endpoint, EndpointSummary]]:
    """The primary endpoints, and then those secondary ones that the cut has."""
    found = {one.name: one for one in (*summary.endpoints, *summary.secondary)}
    return [(one, found[one.name]) for one in design.all_endpoints if one.name in found]


def _with_role(title: str, endpoint: Endpoint) -> str:
    return title if endpoint.is_primary else f"{title}, secondary"


def _named_arms(summary: CutSummary) -> Arms:
    names = {role: getattr(summary, role) for role in ("control", "treatment")}
    return {n if n.lower() == role else f"{n} ({role})": (role,) for role, n in names.items()}


def _by_arm(endpoint: EndpointSummary, arms: Arms) -> list[tuple[str, ArmSummary]]:
    return [
        (name, pooled_arms([getattr(endpoint, r) for r in roles])) for name, roles in arms.items()
    ]


def _measured_title(endpoint: Endpoint) -> str:
    title = f"{endpoint.title}, change from baseline" if endpoint.baseline else endpoint.title
    return _with_role(effect_words.with_unit(title, endpoint.unit), endpoint)


def _summary_notes(endpoints: Sequence[Endpoint], keys: Sequence[str]) -> Iterator[str]:
    yield "Values are as measured: not adjusted for covariates, and not oriented."
    for endpoint in endpoints:
        if endpoint.visit:
            yield (
                f"{endpoint.title}: the mean and SD are of the patients observed at "
                f"{endpoint.visit.at}. Those analysed have at least one visit in the model."
            )
        elif endpoint.horizon and "restricted_mean" in keys:
            horizon = f"{numbers.given(endpoint.horizon)} {endpoint.unit}".strip()
            yield f"{endpoint.title}: the mean time is restricted to {horizon}."
        elif endpoint.type == "count":
            per = f"unit of {endpoint.exposure}" if endpoint.exposure else "patient"
            yield f"{endpoint.title}: the mean is per patient, and the incidence per {per}."


def summary_table(design: TrialDesign, summary: CutSummary, arms: Arms | None = None) -> Table:
    endpoints, found = zip(*_summarised(design, summary), strict=True)
    groups = [_by_arm(one, arms or _named_arms(summary)) for one in found]
    every = [arm for group in groups for _, arm in group]
    keys = [key for key in _OUTCOMES if any(getattr(arm, key) is not None for arm in every)]
    rows = []
    for endpoint, group in zip(endpoints, groups, strict=True):
        spread = numbers.aligned([arm.sd or arm.mean for _, arm in group])
        for place, (name, arm) in enumerate(group):
            values = {key: term(key).format(getattr(arm, key)) for key in keys}
            values |= {"mean": spread(arm.mean), "sd": spread(arm.sd)}
            outcomes = ["" if getattr(arm, key) is None else values[key] for key in keys]
            if endpoint.type == "survival" and arm.median_time is None and "median_time" in keys:
                outcomes[keys.index("median_time")] = "not reached"
            title = "" if place else _measured_title(endpoint)
            rows.append((title, name, *cells(arm, "analysed"), *outcomes))
    return Table(
        "Summary by arm" if len(groups[0]) > 1 else "Summary of both arms together",
        columns("endpoint", "arm", "analysed", *keys),
        tuple(rows),
        tuple(_summary_notes(endpoints, keys)),
    )


def account_table(design: TrialDesign, summary: CutSummary, arms: Arms | None = None) -> Table:
    pairs = _summarised(design, summary)
    every = (arm for _, one in pairs for arm in (one.control, one.treatment))
    outside = any(arm.outside_population for arm in every)
    keys = [key for key in ACCOUNT if outside or key != "outside_population"]
    rows = tuple(
        ("" if place else _with_role(endpoint.title, endpoint), name, *cells(arm, *keys))
        for endpoint, counts in pairs
        for place, (name, arm) in enumerate(_by_arm(counts, arms or _named_arms(summary)))
    )
    ignored = [f"{arm.arm} ({counted(arm.patients, 'patient')})" for arm in summary.ignored_arms]
    notes = [f"Arms outside the comparison: {listed(ignored)}."] if ignored else []
    if summary.without_arm:
        others = counted(summary.without_arm, "patient")
        notes.append(f"Outside the population, and in none of the design's arms: {others}.")
    return Table(
        "Account of every patient",
        (*columns("endpoint", "arm", *keys[:2]), *columns(*keys[2:], group="Left out")),
        rows,
        tuple(notes),
    )


def score_table(design: TrialDesign, summary: CutSummary) -> Table | None:
    """The ordinary estimate beside each score test's quantity, which is not the one to quote."""
    every = zip(design.endpoints, summary.endpoints, strict=True)
    pairs = [(endpoint, found) for endpoint, found in every if endpoint.test == "score"]
    if not pairs:
        return None
    rows, notes = [], []
    for endpoint, found in pairs:
        write, usual = numbers.aligned([found.standard_error], 3), found.ordinary
        shown = ("not finite", "", "")
        if usual:
            shown = effect_words.ordinary_cells(usual, write)
            notes.append(effect_words.ordinary_ratio(endpoint, usual))
        tested = (write(found.theta), write(found.standard_error))
        rows.append((effect_words.effect_title(endpoint), *tested, *shown))
    level = numbers.level(ORDINARY_LEVEL)
    headings = (
        *(Column(heading, group="Score test") for heading in ("θ̂", "SE")),
        *(Column(heading, group="Ordinary estimate") for heading in ("θ̂", "SE")),
        Column(f"{level} interval", group="Ordinary estimate"),
    )
    caution = (
        "The decision rests on the score test. The ordinary interval is Wald's, and does not "
        "allow for the repeated looks."
    )
    return Table(
        "Score tests and ordinary estimates",
        (column("endpoint"), *headings),
        tuple(rows),
        (*filter(None, notes), caution),
    )


def sources_table(design: TrialDesign, summary: CutSummary) -> Table:
    rows = tuple(
        (
            endpoint.title,
            found.source,
            f"{numbers.count(found.rows_selected)} of {numbers.count(found.rows_in_file)}",
            found.method,
        )
        for endpoint, found in _summarised(design, summary)
    )
    headings = (Column("Source", False), Column("Rows selected"), Column("Estimator", False))
    return Table("Sources and estimators", (column("endpoint"), *headings), rows)


def files_facts(analysis: Analysis) -> Facts | None:
    """Each file with its checksum and, for patient data, how it was read."""
    summary = analysis.summary
    readings = {file.sha256: file for file in summary.files} if summary else {}
    rows = []
    for file in analysis.files:
        reading = readings.get(file.sha256)
        extent = [counted(file.size, "byte")]
        extent += [counted(reading.rows, "row")] if reading else []
        rows += [("File", f"{file.name} ({', '.join(extent)})"), ("SHA-256", file.sha256)]
        if reading and reading.notes:
            rows.append(("Read as", "; ".join(note.rstrip(".") for note in reading.notes)))
    return Facts(tuple(rows), "Data files") if rows else None


def checksums(files: Sequence[StoredFile]) -> Facts:
    rows = (
        row
        for file in files
        for row in (
            ("File", f"{file.name} ({counted(file.size, 'byte')})"),
            ("SHA-256", file.sha256),
        )
    )
    return Facts(tuple(rows), "Data files")


def changes_section(analysis: Analysis) -> Section | None:
    changes = analysis.summary.changes if analysis.summary else None
    if changes is None:
        return None
    title = "Changes since the previous cut"
    facts = Facts(
        (
            ("Patients in the previous cut", numbers.count(changes.previous_patients)),
            ("New patients", numbers.count(changes.new_patients)),
            ("Patients with new values or follow-up", numbers.count(changes.updated_patients)),
        )
    )
    if changes.same_data:
        return section(title, facts, Paragraph("These are the same data as in the previous cut."))
    if not changes.differences:
        return section(title, facts, Paragraph("No earlier patient, arm or value has changed."))
    titles = {endpoint.name: endpoint.title for endpoint in analysis.design.all_endpoints}
    rows = tuple(
        (
            term("change").format(change.kind),
            titles.get(change.endpoint or "", ""),
            numbers.count(change.patients),
            "; ".join(change.examples),
        )
        for change in changes.differences
    )
    headings = (*columns("change", "endpoint", "patients"), Column("Examples", False))
    return section(title, facts, Table("Unexpected differences", headings, rows))


def arm_tables(analysis: Analysis) -> tuple[Table, ...]:
    design, summary = analysis.design, analysis.summary
    if summary is None:
        return ()
    tables = (summary_table, score_table, account_table)
    return tuple(filter(None, (make(design, summary) for make in tables)))


def report_blocks(view: LookView, analysis: Analysis) -> tuple[Block, ...]:
    """A cut's tables as the closed report gives them: with their sources, and perhaps coded."""
    design, summary = analysis.design, analysis.summary
    if summary is None:
        return (Paragraph("θ̂ and Σ̂ were entered directly, so there are no patient data."),)
    return (
        summary_table(design, summary, coding.BOTH_ARMS if view.coded else None),
        *filter(None, [score_table(design, summary)]),
        account_table(design, summary, coding.BOTH_ARMS if view.coded else None),
        sources_table(design, summary),
    )


def data_section(view: LookView) -> Section:
    if view.medium != "report":
        return section("Data", *arm_tables(view.look))
    return section("Data", *report_blocks(view, view.look))
