"""A record as the JSON objects that the commands print and an export holds."""

from collections.abc import Iterable
from typing import Any

from mgst_desktop.files.output import as_plain
from mgst_desktop.record.analyses import asks_for_tables
from mgst_desktop.record.findings import Verification
from mgst_desktop.record.views import (
    Analysis,
    Annex,
    LateAnalysis,
    LogEntry,
    Look,
    Meeting,
    Review,
    Supplement,
    TrialRecord,
)

Json = dict[str, Any]
_OMITTED = ("stamp", "design")  # a design is exported as TOML instead
_OPTIONAL = ("claims", "harm", "secondary", "without_margin", "events", "review")


def _used(entries: Json) -> Json:
    """Without the keys of features that the design does not use."""
    return {key: value for key, value in entries.items() if value or key not in _OPTIONAL}


def look_json(look: Look) -> Json:
    """What `analyse` prints, and `status` repeats. Nothing that happens later changes it."""
    result = _used(as_plain(look.result))
    summary = {"look": look.number, "decision": look.result.decision, **result}
    summary["warnings"] = list(look.warnings)
    if look.result.global_decision == "continue":
        del summary["p_value"]
        if outlook := look.inference.outlook:
            summary["conditional_power"] = as_plain(outlook.conditional_power)
    if look.tables and asks_for_tables(look.design):
        summary["tables"] = as_plain(look.tables)
    return {**summary, "inference": as_plain(look.inference), **_cut_json(look)}


def review_json(review: Review) -> Json:
    """What `review` prints, and `status` repeats."""
    names = ("after_look", "cutoff", "design_version", "files", "tables", "warnings")
    return {"review": review.number, **{name: as_plain(getattr(review, name)) for name in names}}


def annex_json(meeting: Meeting, annex: Annex) -> Json:
    """A figure is named by its `file`, which an export holds."""
    names = ("id", "kind", "title", "audience", "text", "rows", "file")
    return {
        "review" if isinstance(meeting, Review) else "look": meeting.number,
        **{name: as_plain(getattr(annex, name)) for name in names},
        "meeting_voided": meeting.voiding is not None,
        "withdrawn": _stamped([annex.withdrawal])[0] if annex.withdrawal else None,
        **_stamp_json(annex.stamp),
    }


def supplement_json(supplement: LateAnalysis) -> Json:
    stamp = _stamp_json(supplement.stamp) if isinstance(supplement, Supplement) else {}
    warnings = list(supplement.warnings)
    return {
        **_used(as_plain(supplement.result)),
        "warnings": warnings,
        **_cut_json(supplement),
        **stamp,
    }


def status_json(record: TrialRecord) -> Json:
    optional = {
        "reviews": [review_json(review) for review in record.reviews],
        "voided_reviews": [review_json(one) | _voided_json(one) for one in record.voided_reviews],
        "annexes": [annex_json(one, a) for one in record.every_meeting for a in one.annexes],
    }
    return {
        "name": record.design.name,
        "identifier": record.identifier,
        "phase": record.phase,
        "looks": [look_json(look) for look in record.looks],
        "recommendations": _stamped(r for one in record.meetings for r in one.recommendations),
        "signatures": _stamped(s for one in record.meetings for s in one.signatures),
        "supplementary_analyses": [supplement_json(s) for s in record.supplements],
        "voided_looks": [_voided_look_json(look) for look in record.voided_looks],
        **{key: found for key, found in optional.items() if found},
        "deviations": _stamped(record.deviations),
        "mapping_checks": as_plain(record.mapping_checks),
        "design_versions": _stamped(record.design_versions),
        "reports": _stamped(record.reports),
        "arm_codes": dict(record.arm_codes),
        "head": record.head,
        "problems": list(record.problems),
    }


def log_json(record: TrialRecord) -> Json:
    return {"log": as_plain(record.log), "head": record.head, "problems": list(record.problems)}


def verification_json(verification: Verification) -> Json:
    problems = list(verification.problems)
    outcome = {"passed": verification.passed, "problems": problems}
    return {**outcome, "corrections": list(verification.corrections), **as_plain(verification)}


def _cut_json(analysis: Analysis) -> Json:
    return {
        "cutoff": as_plain(analysis.cutoff),
        "design_version": analysis.design_version,
        "files": as_plain(analysis.files),
        "data": analysis.summary and _used(as_plain(analysis.summary)),
    }


def _voided_look_json(look: Look) -> Json:
    late = [supplement_json(s) for s in look.supplements]
    return {**look_json(look), **_voided_json(look), "supplementary_analyses": late}


def _voided_json(meeting: Meeting) -> Json:
    return {
        "voided": _stamped([meeting.voiding])[0],
        "recommendations": _stamped(meeting.recommendations),
        "signatures": _stamped(meeting.signatures),
    }


def _stamped(items: Iterable[Any]) -> list[Json]:
    """Each item's own fields, with who logged it and when in the place of its whole log entry."""
    return [
        _used({key: as_plain(value) for key, value in vars(item).items() if key not in _OMITTED})
        | _stamp_json(item.stamp)
        for item in items
    ]


def _stamp_json(stamp: LogEntry) -> Json:
    return {"log_entry": stamp.number, "logged_at": as_plain(stamp.time), "logged_by": stamp.user}
