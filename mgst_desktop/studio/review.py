"""A draft's design, or else what is wrong with it and at which fields."""

from collections.abc import Mapping
from dataclasses import dataclass

from engine.errors import InputError
from engine.words import capitalised
from mgst_desktop.content.labels import term
from mgst_desktop.design.model import TrialDesign
from mgst_desktop.design.parsing import parse_design
from mgst_desktop.studio.claim_fields import PROCEDURE, SEQUENCE, sequence_order
from mgst_desktop.studio.documents import to_document
from mgst_desktop.studio.draft import Draft, Field, FieldId
from mgst_desktop.studio.outline import STATISTIC, outline
from mgst_desktop.studio.presets import has_preset, preset_statistic

_STAND_INS = {"preset": "studio.preset", "weights": "studio.weight", "endpoints": "endpoints.role"}

_VERBS = ("must ", "is ", "needs ", "cannot ", "has ", "lacks ", "repeats ", "lists ", "takes ")


@dataclass(frozen=True)
class Problem:
    """`field_id` is that of the field at fault, or None if no one field is."""

    field_id: FieldId | None
    cause: str
    subject: str = ""

    def __str__(self) -> str:
        joint = " " if self.cause.startswith(_VERBS) else ": "
        return f"{self.subject}{joint}{self.cause}" if self.subject else self.cause

    @property
    def remark(self) -> str:
        """The cause, to stand beside its field. A name or a symbol must keep its case."""
        plain = self.cause.startswith((*_VERBS, "the ", "a "))
        return capitalised(self.cause) if plain else self.cause


@dataclass(frozen=True)
class Review:
    design: TrialDesign | None
    problems: tuple[Problem, ...] = ()


def review(draft: Draft, near: FieldId | None = None) -> Review:
    """`near` is the field edited last, which takes the blame for a fault of its whole matrix."""
    problems = tuple(
        Problem(field.id, cause, _subject(draft, field))
        for field in outline(draft).fields()
        if draft.uses(field) and _is_typed(field) and (cause := draft.problem(field))
    )
    if problems:
        return Review(None, problems)
    try:
        if has_preset(draft, STATISTIC.key):
            preset_statistic(draft)
        if draft.entry((PROCEDURE,)) == SEQUENCE:
            sequence_order(draft)
        return Review(parse_design(to_document(draft)))
    except InputError as error:
        return Review(None, (locate(draft, error, near),))


def locate(draft: Draft, error: InputError, near: FieldId | None = None) -> Problem:
    """The field beside which a refusal belongs."""
    key = _STAND_INS.get(error.field or "", error.field)
    fields = [field for field in outline(draft).fields() if draft.uses(field) and _is_typed(field)]
    for holds in (_is_exactly, _is_within):
        if key and (found := [field for field in fields if holds(field, key)]):
            field = next((one for one in found if one.id == near), found[0])
            whole = field.path and isinstance(field.path[-1], int)
            subject = term(key).heading if whole else _subject(draft, field)
            return Problem(field.id, error.cause, subject)
    return Problem(None, str(error))


def remarks(problems: tuple[Problem, ...]) -> Mapping[FieldId, str]:
    return {problem.field_id: problem.remark for problem in problems if problem.field_id}


def _is_typed(field: Field) -> bool:
    """A matrix's cells above the diagonal only mirror those below it."""
    return len(field.id) < 3 or field.required


def _dotted(field: Field) -> str:
    """The field as `InputError.field` names it, where a vector or a matrix is one key."""
    match field.path:
        case ("endpoints", int(index), *names):
            return ".".join((f"endpoints[{index + 1}]", *map(str, names)))
    return ".".join(step for step in field.path if isinstance(step, str))


def _is_exactly(field: Field, key: str) -> bool:
    is_target = field.path[-1:] == ("target",)
    return key in (_dotted(field), field.key) or (is_target and key == "hypothesis.alternative")


def _is_within(field: Field, key: str) -> bool:
    dotted = _dotted(field)
    inside = key.startswith((f"{dotted}.", f"{dotted}["))
    return bool(dotted) and (inside or dotted.startswith((f"{key}.", f"{key}[")))


def _subject(draft: Draft, field: Field) -> str:
    if len(field.id) == 2 and field.path and field.id[1] in draft.endpoints:
        return f"{field.title} (endpoint {draft.endpoints.index(int(field.id[1])) + 1})"
    return field.title
