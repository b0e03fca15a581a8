"""From stored rows to a `TrialRecord`."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from datetime import datetime
from typing import Any

import msgspec

from db.integrity import find_problems
from db.rows import Row
from db.snapshot import LOG
from engine.boundaries.results import LookResult, Plan
from engine.errors import InputError
from mgst_desktop.design.parsing import parse_design
from mgst_desktop.record import actions, analyses, views
from mgst_desktop.record.amendment import changes, remapping
from mgst_desktop.record.deviations import unconfirmed, with_deviations
from mgst_desktop.record.errors import tampered
from mgst_desktop.record.signing import read_signature
from mgst_desktop.record.stored import from_json
from mgst_desktop.record.tables import TrialTables


def read_record(tables: TrialTables) -> views.TrialRecord:
    """Shows an edited file as far as it can be read, with what is wrong in `problems`."""
    problems = find_problems(tables.snapshot)
    try:
        tables.snapshot.check_types()
        return _Reader(tables).record(problems)
    except (LookupError, TypeError, ValueError, AttributeError, RecursionError) as error:
        if isinstance(error, InputError) and not problems:
            raise
        raise tampered(problems or [f"The stored rows make no sense: {error!a:.200}"]) from error


class _Reader:
    def __init__(self, tables: TrialTables) -> None:
        self._tables = tables
        self._log = {row["id"]: _log_entry(row) for row in tables.snapshot.rows(LOG)}
        self._versions = tuple(self._design_versions())

    def record(self, problems: Sequence[str]) -> views.TrialRecord:
        trial = self._tables.row("trial", 1)
        versions, log = self._versions, tuple(self._log.values())
        if not versions:
            raise LookupError("there is no design")
        looks = [self._look(row) for row in self._tables.rows("look")]
        treatment = trial["treatment_code"]
        record = views.TrialRecord(
            identifier=trial["identifier"],
            design_versions=versions,
            looks=tuple(look for look in looks if not look.voiding),
            voided_looks=tuple(look for look in looks if look.voiding),
            deviations=(),
            reports=tuple(self._report(row) for row in self._tables.rows("report")),
            arm_codes={"control": {"A": "B", "B": "A"}[treatment], "treatment": treatment},
            log=log,
            problems=(*problems, *_invalid_signatures(looks)),
        )
        checks = [*self._stored_checks(), *(() if problems else self._derived_checks(record))]
        checks.sort(key=lambda check: check.log_entry)
        return with_deviations(replace(record, mapping_checks=tuple(checks)))

    def _stored_checks(self) -> Iterator[views.MappingCheck]:
        for row in self._tables.rows("mapping_check"):
            entry = self._stamp("mapping_check", row).number
            yield views.MappingCheck(row["design_id"], row["objection"], entry)

    def _derived_checks(self, record: views.TrialRecord) -> Iterator[views.MappingCheck]:
        """Format 1 stored no checks, so its amendments are judged by the rows that it analysed."""
        for analysis in record.patient_analyses() if record.amendments else ():
            if analysis.stamp is None or self._tables.rows("mapping_check", cut_id=analysis.cut_id):
                continue
            versions = record.design_versions[: analysis.design_version]
            entry = analysis.stamp.number
            if version := unconfirmed(replace(record, design_versions=versions), entry):
                objection = self._objection(analyses.reference_analysis(record, version), analysis)
                yield views.MappingCheck(version.version, objection, entry)

    def _objection(self, earlier: views.Analysis | None, later: views.Analysis) -> str:
        from mgst_desktop.record.renaming import Analysed, objection  # which loads the readers

        if earlier is None:
            return analyses.NO_EARLIER_PATIENTS
        if not (moved := remapping(earlier.design, later.design)):
            return ""
        before, now = (
            Analysed.of(one.design, analyses.stored_rows(self._tables, one))
            for one in (earlier, later)
        )
        return objection(before, now, moved.endpoints, "follow-up")

    def _stamp(self, table: str, row: Row) -> views.LogEntry:
        return self._log[self._tables.entry_numbers[table, row["id"]]]

    def _design_versions(self) -> Iterator[views.DesignVersion]:
        before = None
        for row in self._tables.rows("design"):
            design = parse_design(from_json(row["document"], dict))
            yield views.DesignVersion(
                version=row["id"],
                status=row["status"],
                design=design,
                plan=None if row["status"] == "draft" else from_json(row["plan"], Plan),
                reason=row["reason"],
                changes=changes(before, design) if before else (),
                stamp=self._stamp("design", row),
            )
            before = design

    def _look(self, row: Row) -> views.Look:
        """The look with its log entry, and all that was added to it later."""
        look = analyses.read_look(self._tables, row, self._versions)
        stamp = self._stamp("look", row)

        def attached(table: str) -> list[tuple[Row, views.LogEntry]]:
            rows = self._tables.rows(table, look_id=row["id"])
            return [(child, self._stamp(table, child)) for child in rows]

        voidings = [views.Voiding(child["reason"], at) for child, at in attached("voiding")]
        return replace(
            look,
            stamp=stamp,
            recommendations=tuple(
                _recommendation(child, at, look.result) for child, at in attached("recommendation")
            ),
            signatures=tuple(
                read_signature(child, at, stamp, self._log) for child, at in attached("signature")
            ),
            supplements=tuple(self._supplement(child, at) for child, at in attached("supplement")),
            voiding=voidings[0] if voidings else None,
        )

    def _supplement(self, row: Row, stamp: views.LogEntry) -> views.Supplement:
        fields = analyses.supplement_fields(self._tables, row, self._versions)
        return views.Supplement(**fields, stamp=stamp)

    def _report(self, row: Row) -> views.KeptReport:
        return views.KeptReport(
            id=row["id"],
            kind=msgspec.convert(row["kind"], views.ReportKind),
            look=row["look_number"],
            head=row["head"],
            sha256=row["pdf"].sha256,
            size=row["pdf"].size,
            stamp=self._stamp("report", row),
        )


def _log_entry(row: Row) -> views.LogEntry:
    return views.LogEntry(
        number=row["id"],
        time=datetime.fromisoformat(row["time"]),
        user=row["user"],
        action=row["action"],
        summary=row["summary"],
        details=msgspec.json.decode(row["details"], type=dict[str, Any]),
        versions=msgspec.json.decode(row["versions"], type=dict[str, str]),
        hash=row["hash"],
    )


def _recommendation(row: Row, stamp: views.LogEntry, result: LookResult) -> views.Recommendation:
    if row["action"] not in views.RECOMMENDATIONS:
        raise ValueError(f"{row['action']!r} is not a recommendation")
    return views.Recommendation(
        look=result.look,
        action=row["action"],
        reason=row["reason"],
        departs=actions.departs(result, row["action"]),
        stamp=stamp,
    )


def _invalid_signatures(looks: Sequence[views.Look]) -> Iterator[str]:
    for look in looks:
        for signature in look.signatures:
            if not signature.valid:
                yield (
                    f"The signature of {signature.name} on look {look.number} "
                    f"(log entry {signature.stamp.number}) is not valid for this record."
                )
