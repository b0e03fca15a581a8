"""The departures from the design that a record shows. They are derived, so none can be omitted."""

from collections.abc import Iterator, Sequence
from itertools import pairwise

from mgst_desktop.design.keys.schema import Amending
from mgst_desktop.record.actions import Action
from mgst_desktop.record.amendment import amended_aspect, exchanges_arms
from mgst_desktop.record.views import DesignVersion, Deviation, LogEntry, Look


def find_deviations(
    versions: Sequence[DesignVersion], looks: Sequence[Look], log: Sequence[LogEntry]
) -> tuple[Deviation, ...]:
    found = [*_overruled_boundaries(looks), *_informed_amendments(versions, log)]
    return tuple(sorted(found, key=lambda deviation: deviation.stamp.number))


def _overruled_boundaries(looks: Sequence[Look]) -> Iterator[Deviation]:
    for look in looks:
        result = look.result
        binding = look.design.test.futility == "binding"
        if not binding or result.final or result.decision != "stop-futility":
            continue
        if overruling := next((r for r in look.recommendations if r.departs), None):
            voided = " (since voided)" if look.voiding else ""
            yield Deviation(
                f"The trial went on past the binding futility boundary at look {look.number}"
                f"{voided}. The efficacy boundaries assume that it would stop there, so the type I "
                f"error rate is no longer guaranteed. Reason given: {overruling.reason}",
                overruling.stamp,
            )


def _informed_amendments(
    versions: Sequence[DesignVersion], log: Sequence[LogEntry]
) -> Iterator[Deviation]:
    unblinding = next((e.number for e in log if e.action in (Action.PREVIEW, Action.LOOK)), None)
    for before, after in pairwise(versions):
        if unblinding is None or after.stamp.number < unblinding:
            continue
        if what := _what_changed(before, after):
            yield Deviation(
                f"Design version {after.version} changed {what} after unblinded results had been "
                f"seen (log entry {unblinding}). Reason given: {after.reason}",
                after.stamp,
            )


def _what_changed(before: DesignVersion, after: DesignVersion) -> str | None:
    old, new = before.design, after.design
    if old.test != new.test:
        return "the test"
    if exchanges_arms(old, new):
        return "which arm is the control"
    return amended_aspect(old, new, Amending.FROZEN) or amended_aspect(old, new, Amending.DEVIATION)
