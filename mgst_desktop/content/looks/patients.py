"""A data cut: the summary by arm, the account of every patient, and changes since the last cut."""

from engine.words import counted, listed
from mgst_desktop.content import effect_words, numbers
from mgst_desktop.content.blocks import Block, Column, Facts, Paragraph, Section, Table, section
from mgst_desktop.content.labels import cells, column, columns, term
from mgst_desktop.content.looks import coding
from mgst_desktop.content.looks.coding import Arms
from mgst_desktop.content.looks.view import LookView
from mgst_desktop.data.summary import ACCOUNT, ArmSummary, CutSummary, EndpointSummary, pooled_arms
from mgst_desktop.design.model import Endpoint, TrialDesign
from mgst_desktop.record.views import Analysis

_OUTCOMES = ("mean", "sd", "events", "rate", "follow_up", "median_time")


def _named_arms(summary: CutSummary) -> Arms:
    names = {role: getattr(summary, role) for role in ("control", "treatment")}
    return {n if n.lower() == role else f"{n} ({role})": (role,) for role, n in names.items()}


def _by_arm(endpoint: EndpointSummary, arms: Arms) -> list[tuple[str, ArmSummary]]:
    return [
        (name, pooled_arms([getattr(endpoint, r) for r in roles])) for name, roles in arms.items()
    ]


def _measured_title(endpoint: Endpoint) -> str:
    title = f"{endpoint.title}, change from baseline" if endpoint.baseline else endpoint.title
    return effect_words.with_unit(title, endpoint.unit)


def summary_table(design: TrialDesign, summary: CutSummary, arms: Arms | None = None) -> Table:
    groups = [_by_arm(endpoint, arms or _named_arms(summary)) for endpoint in summary.endpoints]
    every = [arm for group in groups for _, arm in group]
    keys = [key for key in _OUTCOMES if any(getattr(arm, key) is not None for arm in every)]
    rows = []
    for endpoint, group in zip(design.endpoints, groups, strict=True):
        spread = numbers.aligned([arm.sd for _, arm in group])
        for place, (name, arm) in enumerate(group):
            values = {key: term(key).format(getattr(arm, key)) for key in keys}
            values |= {"mean": spread(arm.mean), "sd": spread(arm.sd)}
            outcomes = ["" if getattr(arm, key) is None else values[key] for key in keys]
            if arm.follow_up is not None and arm.median_time is None and "median_time" in keys:
                outcomes[-1] = "not reached"
            title = "" if place else _measured_title(endpoint)
            rows.append((title, name, *cells(arm, "analysed"), *outcomes))
    return Table(
        "Summary by arm" if len(groups[0]) > 1 else "Summary of both arms together",
        columns("endpoint", "arm", "analysed", *keys),
        tuple(rows),
        ("Values are as measured: not adjusted for covariates, and not oriented.",),
    )


def account_table(design: TrialDesign, summary: CutSummary, arms: Arms | None = None) -> Table:
    rows = tuple(
        ("" if place else endpoint.title, name, *cells(arm, *ACCOUNT))
        for endpoint, counts in zip(design.endpoints, summary.endpoints, strict=True)
        for place, (name, arm) in enumerate(_by_arm(counts, arms or _named_arms(summary)))
    )
    ignored = [f"{arm.arm} ({counted(arm.patients, 'patient')})" for arm in summary.ignored_arms]
    return Table(
        "Account of every patient",
        (*columns("endpoint", "arm", *ACCOUNT[:2]), *columns(*ACCOUNT[2:], group="Left out")),
        rows,
        (f"Arms outside the comparison: {listed(ignored)}.",) if ignored else (),
    )


def sources_table(design: TrialDesign, summary: CutSummary) -> Table:
    rows = tuple(
        (
            endpoint.title,
            found.source,
            f"{numbers.count(found.rows_selected)} of {numbers.count(found.rows_in_file)}",
            found.method,
        )
        for endpoint, found in zip(design.endpoints, summary.endpoints, strict=True)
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
    titles = {endpoint.name: endpoint.title for endpoint in analysis.design.endpoints}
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
    return (summary_table(design, summary), account_table(design, summary)) if summary else ()


def report_blocks(view: LookView, analysis: Analysis) -> tuple[Block, ...]:
    """A cut's tables as the closed report gives them: with their sources, and perhaps coded."""
    design, summary = analysis.design, analysis.summary
    if summary is None:
        return (Paragraph("θ̂ and Σ̂ were entered directly, so there are no patient data."),)
    return (
        summary_table(design, summary, coding.BOTH_ARMS if view.coded else None),
        account_table(design, summary, coding.coded_arms(view.record) if view.coded else None),
        sources_table(design, summary),
    )


def data_section(view: LookView) -> Section:
    if view.medium != "report":
        return section("Data", *arm_tables(view.look))
    note = Paragraph(coding.coding_note(view.record)) if view.coded else None
    return section("Data", note, *report_blocks(view, view.look))
