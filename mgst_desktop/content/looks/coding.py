"""Hiding the arms' names, and which of them is the treatment, from a coded report."""

import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import fields, is_dataclass, replace
from typing import Any

from engine.design.specification import Design
from mgst_desktop.content.blocks import Document
from mgst_desktop.data.summary import CutDifference, CutSummary, FileSummary, IgnoredArm
from mgst_desktop.design.model import TrialDesign
from mgst_desktop.record.views import Change, StoredFile, TrialRecord

Arms = Mapping[str, Sequence[str]]
"""Each row's label, and the arms ("control", "treatment") that are added up in it."""

HIDDEN = "[arm]"
BOTH_ARMS: Arms = {"A and B": ("control", "treatment")}

_FREE_TEXT = frozenset(
    ("label", "unit", "event_value", "source", "method", "notes", "warnings", "problems")
) | {"reason", "summary", "text", "meaning", "before", "after"}
_NAMED_BY_USERS = (TrialDesign, StoredFile, FileSummary)


def coded_arms(record: TrialRecord) -> Arms:
    """The rows of a table of counts. Under unequal allocation, counts would give the key away."""
    if record.design.test.allocation != 1:
        return BOTH_ARMS
    return dict(sorted((f"Arm {code}", (role,)) for role, code in record.arm_codes.items()))


def coding_note(record: TrialRecord) -> str:
    pooled = "Outcomes" if record.design.test.allocation == 1 else "Outcomes and patient counts"
    return (
        "The arms are coded A and B at random, in the same way in every report of this trial. "
        f"{pooled} are given for both arms together, since beside the design and the estimated "
        f"effects they would show which arm is which. {HIDDEN} stands for the name of any arm."
    )


def _arm_names(record: TrialRecord) -> set[str]:
    layouts = [version.design.data for version in record.design_versions if version.design.data]
    names = {name for d in layouts for name in (d.control, d.treatment, *d.ignore_arms)}
    return {name.strip() for name in names if name.strip()}


def _pattern(name: str) -> str:
    """A name such as 0 or A is also a count or a word, so is hidden only where it names an arm."""
    if len(name) == 1 or not any(character.isalpha() for character in name):
        called = ("arm ", "group ", "'", '"', "“")
        after_word = "|".join(f"(?<={word})" for word in called)
        return rf"(?:{after_word})(?-i:{re.escape(name)})(?!\w)"
    words = r"[\s_.-]*".join(map(re.escape, re.split(r"[\s_]+", name)))
    return words if len(name) > 5 else rf"(?<![^\W\d_]){words}(?![^\W\d_])"


def _hider(names: Iterable[str]) -> Callable[[str], str]:
    patterns = [_pattern(name) for name in sorted(names, key=lambda name: (-len(name), name))]
    found = re.compile("|".join(patterns) or "(?!)", re.IGNORECASE)
    return lambda text: found.sub(HIDDEN, text)


def without_arm_names(record: TrialRecord) -> TrialRecord:
    """The record with the arms' names taken out of everything that people or files wrote."""
    hide = _hider(_arm_names(record))

    def visit(value: Any, free: bool) -> Any:
        if isinstance(value, str):
            return hide(value) if free else value
        if isinstance(value, tuple):
            return tuple(visit(item, free) for item in value)
        if not is_dataclass(value) or isinstance(value, Design | type):
            return value
        named = {"name"} if isinstance(value, _NAMED_BY_USERS) else set()
        parts = {
            f.name: visit(getattr(value, f.name), f.name in _FREE_TEXT | named)
            for f in fields(value)
        }
        return replace(value, **parts | _withheld(value, parts))

    return visit(record, False)


def _withheld(value: object, parts: dict[str, Any]) -> dict[str, Any]:
    """What would tie a name or a code to a role, even with the names hidden."""
    match value:
        case TrialDesign():
            return {"data": None, "document": {}}
        case CutSummary():
            return {
                "control": HIDDEN,
                "treatment": HIDDEN,
                "warnings": _roles_hidden(parts["warnings"]),
            }
        case IgnoredArm():
            return {"arm": HIDDEN}
        case CutDifference():
            return {"examples": ("withheld",)}
        case Change() if value.key.startswith("data"):
            return {"before": "(withheld)", "after": "(withheld)"}
    return {}


def _roles_hidden(warnings: Iterable[str]) -> tuple[str, ...]:
    """A warning that counts one arm's patients could be matched with the table of counts."""
    withheld = "A warning about the data names an arm. It is given in the uncoded report."
    names_arm = re.compile(rf"{re.escape(HIDDEN)}|\b(control|treatment)\b", re.IGNORECASE)
    return tuple(withheld if names_arm.search(text) else text for text in warnings)


def without_telling_names(document: Document, record: TrialRecord) -> Document:
    """An endpoint's name may hold an arm's. The formula needs it, so it is hidden last."""
    hide = _hider(_arm_names(record))
    telling = [name for name in record.design.test.endpoints if hide(name) != name]
    found = re.compile("|".join(rf"\b{re.escape(name)}\b" for name in telling) or "(?!)")

    def visit(value: Any) -> Any:
        if isinstance(value, str):
            return found.sub(lambda name: hide(name[0]), value)
        if isinstance(value, tuple):
            return tuple(map(visit, value))
        if not is_dataclass(value) or isinstance(value, type):
            return value
        return replace(value, **{f.name: visit(getattr(value, f.name)) for f in fields(value)})

    return visit(document) if telling else document
