"""The list of what was added to the meetings' reports, with the IDs by which to withdraw it."""

from mgst_desktop.content.blocks import Column, Table
from mgst_desktop.content.labels import term
from mgst_desktop.record.views import Annex, TrialRecord


def annex_list(record: TrialRecord) -> Table | None:
    rows = tuple(
        (
            str(one.id),
            meeting.name.capitalize(),
            one.title,
            term("annex").format(one.kind),
            _fate(one),
        )
        for meeting in record.meetings
        for one in meeting.annexes
    )
    headings = ("ID", "Meeting", "Title", term("annex").label, term("audience").label)
    columns = tuple(Column(heading, numeric=False) for heading in headings)
    return Table("Annexes", columns, rows) if rows else None


def _fate(annex: Annex) -> str:
    if annex.withdrawal:
        return f"No report. Withdrawn: {annex.withdrawal.reason}"
    return term("audience").format(annex.audience)
