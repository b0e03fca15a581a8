"""Hiding the arms' names, and every figure by arm, from a coded report.

Text is hidden and arms are pooled in the record itself, before any section is built, so a new
field or section is safe by default.
"""

import re
import unicodedata
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import Field, asdict, fields, is_dataclass, replace
from functools import cache
from typing import Any, Literal, TypeVar, get_origin

from engine.design.specification import Design
from mgst_desktop.content.blocks import Document, Paragraph
from mgst_desktop.content.meeting import arms
from mgst_desktop.data.conduct.tables import MeetingTables
from mgst_desktop.data.summary import (
    ArmSummary,
    CutDifference,
    CutSummary,
    EndpointSummary,
    IgnoredArm,
    pooled_arms,
)
from mgst_desktop.design.model import TrialDesign
from mgst_desktop.record.views import Change, LogEntry, Look, Recommendation, TrialRecord

Arms = Mapping[str, Sequence[str]]
"""Each row's label, and the arms ("control", "treatment") that are added up in it."""

_T = TypeVar("_T")
HIDDEN = "(name withheld)"
BOTH_ARMS: Arms = {"A and B": ("control", "treatment")}

# Fields that hold MGST's own identifiers, which an arm's name could only spoil.
_IDENTIFIERS = frozenset(
    ("action", "arm_codes", "kind", "key", "part", "route", "versions", "identifier")
) | {"hash", "head", "look_hash", "sha256", "fingerprint"}
_LONG_NAME = 6  # letters, from which a name is hidden even inside a word


# Words of an arm's name that do not say which arm it is.
_COMMON = frozenset(
    ("treatment", "control", "group", "dose", "high", "daily", "care", "with", "plus")
)

POOLED_NOTE = Paragraph(
    "The arms are called A and B, and their names are withheld wherever they occur. Patients, "
    "outcomes and adverse events are given for both arms together: beside the estimated effects, "
    "figures by arm would show which arm is which."
)


def key_note(record: TrialRecord) -> Paragraph:
    """For the uncoded closed report alone."""
    names = arms.named(record.design)
    key = sorted(f"{code} is {names[role]}" for role, code in record.arm_codes.items())
    return Paragraph(f"In this trial's coded reports, {' and '.join(key)}.")


def _arm_names(record: TrialRecord) -> set[str]:
    layouts = [version.design.data for version in record.design_versions if version.design.data]
    names = {name for d in layouts for name in (d.control, d.treatment, *d.ignore_arms)}
    return {name.strip() for name in names if name.strip()}


def _endpoint_names(record: TrialRecord) -> set[str]:
    return {one.name for version in record.design_versions for one in version.design.all_endpoints}


def _plain(text: str) -> str:
    """Without accents, however they were composed."""
    return "".join(c for c in unicodedata.normalize("NFKD", text) if not unicodedata.combining(c))


def _pattern(name: str) -> str:
    """A name such as 0 or A is also a count or a word, so is hidden only where it names an arm."""
    if len(name) == 1 or not any(character.isalpha() for character in name):
        called = ("arm ", "group ", "arm_", "group_", "arm-", "group-", "'", '"', "“")
        after_word = "|".join(f"(?<={word})" for word in called)
        return rf"(?:{after_word})(?-i:{re.escape(name)})(?![^\W_])"
    words = r"[\W_]{0,3}".join(re.findall(r"[^\W\d_]+|\d+", name))
    if len(name) < _LONG_NAME:
        words = rf"(?<![^\W\d_]){words}(?![^\W\d_])"
    return words + r"\)?" * name.endswith(")")


def _hider(names: Iterable[str]) -> Callable[[str], str]:
    longest_first = sorted(map(_plain, names), key=lambda name: (-len(name), name))
    found = re.compile("|".join(map(_pattern, filter(None, longest_first))) or "(?!)", re.I)

    @cache
    def hide(text: str) -> str:
        letters = [_plain(character) for character in text]
        origins = [place for place, plain in enumerate(letters) for _ in plain] + [len(text)]
        for match in reversed(list(found.finditer("".join(letters)))):
            start, end = match.span()
            text = text[: origins[start]] + HIDDEN + text[max(origins[end], origins[end - 1] + 1) :]
        return text

    return hide


def without_arm_names(record: TrialRecord) -> TrialRecord:
    """The record with the arms pooled, and their names taken out of all its text."""
    names_an_arm = _clue_finder(record)

    def pooled(tables: MeetingTables) -> MeetingTables:
        return arms.pooled(arms.without_clues(tables, names_an_arm))

    # The first log entry's hash covers the identifier and the key. With the identifier, a reader
    # could compute the chain under both keys, and see which gives the printed hashes.
    return _hidden(replace(record, identifier="Withheld from a coded report"), record, pooled)


def by_code(record: TrialRecord, tables: MeetingTables) -> MeetingTables:
    """A review's tables with arm A in the treatment's place, whichever arm that is."""
    names_an_arm = _clue_finder(record)

    def coded(tables: MeetingTables) -> MeetingTables:
        is_a = record.arm_codes["treatment"] == "A"
        return arms.without_clues(tables if is_a else arms.swapped(tables), names_an_arm)

    return _hidden(replace(tables, efficacy=None), record, coded)


def _clue_finder(record: TrialRecord) -> Callable[[str], bool]:
    """Whether a text has an arm's name, or a word of it: "Drugex" of "Drugex 10 mg"."""
    names = _arm_names(record)
    words = {word for name in names for word in re.findall(r"[^\W\d_]{4,}", name)}
    hide = _hider(names | {word for word in words if word.lower() not in _COMMON})
    return lambda text: hide(text) != text


def _hidden(
    whole: _T, record: TrialRecord, arrange: Callable[[MeetingTables], MeetingTables]
) -> _T:
    hide = _hider(_arm_names(record))
    endpoints = _endpoint_names(record)  # the test needs them, so they are hidden last

    def visit(value: Any) -> Any:
        if isinstance(value, str):
            return value if value in endpoints else hide(value)
        if isinstance(value, tuple):
            return tuple(map(visit, value))
        if isinstance(value, Mapping):
            return {visit(key): visit(item) for key, item in value.items()}
        if not is_dataclass(value) or isinstance(value, Design | type):
            return value
        if isinstance(value, MeetingTables):
            value = arrange(value)
        parts = {f.name: visit(getattr(value, f.name)) for f in fields(value) if _is_free(f)}
        return replace(value, **parts | _withheld(value, parts))

    return visit(whole)


@cache
def _is_free(field: Field[Any]) -> bool:
    """Whether it may hold what people or files wrote, and not just one of a few choices."""
    key = field.metadata.get("key")
    chosen = get_origin(field.type) is Literal or (key and key.choices)
    return not chosen and field.name not in _IDENTIFIERS


def _withheld(value: object, parts: dict[str, Any]) -> dict[str, Any]:
    """What would tie a name or a code to a role, even with the names hidden."""
    match value:
        case TrialDesign():
            return {"data": None, "document": {}}
        case LogEntry():
            return {"details": {}}
        case CutSummary():
            return {
                "control": HIDDEN,
                "treatment": HIDDEN,
                "warnings": _roles_hidden(parts["warnings"]),
            }
        case MeetingTables():
            return {"warnings": _roles_hidden(parts["warnings"])}
        case Look(tables_omitted=str()):
            return {"tables_omitted": _roles_hidden([parts["tables_omitted"]])[0]}
        case Recommendation(review=int()):  # it may speak of A or B and of the treatment at once
            return {"reason": "(withheld)"}
        case EndpointSummary():
            return _pooled(parts["control"], parts["treatment"])
        case IgnoredArm():
            return {"arm": HIDDEN}
        case CutDifference():
            return {"examples": ("withheld",)}
        case Change() if value.key.startswith("data"):
            return {"before": "(withheld)", "after": "(withheld)"}
    return {}


def _pooled(control: ArmSummary, treatment: ArmSummary) -> dict[str, ArmSummary]:
    """Every patient in one arm and none in the other, which pools as before and tells no more."""
    both = pooled_arms([control, treatment])
    twice = asdict(pooled_arms([both, both]))
    sums = [key for key, one in asdict(both).items() if one and twice[key] == 2 * one]
    zeros: dict[str, Any] = dict.fromkeys(sums, 0)
    return {"control": both, "treatment": replace(both, **zeros)}


def _roles_hidden(warnings: Iterable[str]) -> tuple[str, ...]:
    """A warning that counts one arm's patients or events is a figure by arm."""
    withheld = "A warning about the data names an arm. It is given in the uncoded report."
    names_arm = re.compile(rf"{re.escape(HIDDEN)}|\b(control|treatment)\b", re.IGNORECASE)
    return tuple(withheld if names_arm.search(text) else text for text in warnings)


def without_telling_names(document: Document, record: TrialRecord) -> Document:
    """An endpoint's name may hold an arm's. The formula needs it, so it is hidden last."""
    hide = _hider(_arm_names(record))
    telling = [name for name in sorted(_endpoint_names(record)) if hide(name) != name]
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
