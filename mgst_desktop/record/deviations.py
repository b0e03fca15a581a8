"""Departures from the design. They are derived from the record, so none can be omitted."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import pairwise

from engine.rules import RULES
from mgst_desktop.design.keys.schema import Amending
from mgst_desktop.design.model import TrialDesign
from mgst_desktop.design.parsing import parse_design
from mgst_desktop.record.actions import UNBLINDING, Action
from mgst_desktop.record.amendment import (
    amended_aspect,
    exchanges_arms,
    remapping,
    secondary_change,
)
from mgst_desktop.record.views import DesignVersion, Deviation, LogEntry, Look, TrialRecord


def with_deviations(record: TrialRecord, rules: int = RULES) -> TrialRecord:
    """Edition 1 judged an amendment by the number of its columns, and not by the data."""
    looks = sorted((*record.looks, *record.voided_looks), key=lambda look: look.id)
    found = [*_overruled_boundaries(looks), *_informed_amendments(record, rules)]
    return replace(record, deviations=tuple(sorted(found, key=lambda one: one.stamp.number)))


def deviations_at(record: TrialRecord, look: Look) -> tuple[Deviation, ...]:
    """Those that a recorded look was warned of, by the rules of its day."""
    assert look.stamp is not None
    end = look.stamp.number
    checks = tuple(check for check in record.mapping_checks if check.log_entry <= end)
    found = with_deviations(replace(record, mapping_checks=checks), look.result.rules).deviations
    return tuple(deviation for deviation in found if deviation.stamp.number < end)


def _overruled_boundaries(looks: Sequence[Look]) -> Iterator[Deviation]:
    """A harm boundary is non-binding, but a stop for harm may hide a futility boundary that is."""
    for look in looks:
        result = look.result
        binding = look.design.test.futility == "binding"
        if not binding or result.final or result.global_decision != "stop-futility":
            continue
        if overruling := next((r for r in look.recommendations if r.departs), None):
            voided = " (since voided)" if look.voiding else ""
            yield Deviation(
                f"The trial went on past the binding futility boundary at look {look.number}"
                f"{voided}. The efficacy boundaries assume that it would stop there, so the type I "
                f"error rate is no longer guaranteed. Reason given: {overruling.reason}",
                overruling.stamp,
            )


def _informed_amendments(record: TrialRecord, rules: int) -> Iterator[Deviation]:
    unblinding = next((entry.number for entry in record.log if entry.action in UNBLINDING), None)
    for before, after in pairwise(record.design_versions):
        if unblinding is None or after.stamp.number < unblinding:
            continue
        evidence = ""
        if rules == 1:
            what = _changed(before.design, after.design) or _recast(before.design, after.design)
        else:
            what, evidence = _judgement(record, after)
        if what:
            yield Deviation(
                f"Design version {after.version} changed {what} after unblinded results had been "
                f"seen (log entry {unblinding}). {evidence}Reason given: {after.reason}",
                after.stamp,
                after.version,
            )


def _judgement(record: TrialRecord, version: DesignVersion) -> tuple[str | None, str]:
    """What the amendment changed, if it is a deviation, and what the data say."""
    new, check = version.design, record.mapping_check(version.version)
    seen = designs_seen(record, version)
    for old in seen:
        if what := _changed(old, new, arms=False):
            return what, ""
    if check is None:  # until the data can tell, only what no renaming could explain counts
        return next(filter(None, (_recast(old, new) for old in seen)), None), ""
    if not check.objection:
        return None, ""
    used = (one.design for one in reversed(record.patient_analyses(version.stamp.number)))
    for old in (*seen, *used):
        if exchanges_arms(old, new):
            return "which arm is the control", ""
        if moved := remapping(old, new):
            return moved.words, f"{check.objection} "
    return None, ""


def _changed(old: TrialDesign, new: TrialDesign, arms: bool = True) -> str | None:
    if old.test != new.test:
        return "the test"
    if arms and exchanges_arms(old, new):
        return "which arm is the control"
    return amended_aspect(old, new, Amending.FROZEN) or secondary_change(old, new)


def _recast(old: TrialDesign, new: TrialDesign) -> str | None:
    if exchanges_arms(old, new):
        return "which arm is the control"
    return amended_aspect(old, new, Amending.DEVIATION)


def designs_seen(record: TrialRecord, version: DesignVersion) -> list[TrialDesign]:
    """The designs whose results were known when this amendment was chosen, as far as it matters.

    An amendment is recorded after its own preview. If that was the first sight of any result, or
    of any patient, the amendment was chosen blind, and is judged against what was previewed.
    """
    before = record.design_versions[version.version - 2]
    seen = [e for e in record.log if e.action in UNBLINDING and e.number < version.stamp.number]
    since = [entry for entry in seen if entry.number > before.stamp.number]
    tried = [design for design in map(_previewed_amendment, since) if design]
    old, new = before.design, version.design
    if not all(endpoint.column and old.data for endpoint in old.endpoints):
        return [*([old] if len(tried) < len(seen) else []), *tried]
    if len(tried) < len(seen):
        return [old]
    return tried if _changed(old, new) or _recast(old, new) or remapping(old, new) else []


def _previewed_amendment(entry: LogEntry) -> TrialDesign | None:
    amendment = entry.details.get("amendment") if entry.action == Action.PREVIEW else None
    return parse_design(amendment["design"]) if amendment else None


def unconfirmed(record: TrialRecord, before: float = math.inf) -> DesignVersion | None:
    """The amendment, if any, whose mapping the next patient data will be the first to use."""
    used = record.patient_analyses(before)
    since = max((analysis.design_version for analysis in used), default=0)
    for version in reversed(record.amendments):
        seen = designs_seen(record, version) if version.version > since else ()
        if any(remapping(design, version.design) for design in seen):
            return version
    return None
