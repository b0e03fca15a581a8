"""The fields of the closed test, and the graphs that a choice of procedure writes into them."""

from collections.abc import Sequence
from fractions import Fraction
from itertools import pairwise, product

from engine.errors import InputError
from mgst_desktop.content.design.endpoint_tests import TWO_ENDPOINTS
from mgst_desktop.content.labels import choices, term
from mgst_desktop.studio.draft import (
    CustomWidget,
    Draft,
    Entry,
    Field,
    FieldId,
    Grid,
    Group,
    Items,
    design_field,
)
from mgst_desktop.studio.endpoint_fields import primary_names
from mgst_desktop.studio.notation import NUMBER, WORDS

PROCEDURE, WEIGHTS, TRANSITIONS = "claims.procedure", "claims.weights", "claims.transitions"
ORDER = Field(("studio.order",), WORDS)
SEQUENCE = Entry("sequence", "graph")
"""A fixed sequence is a choice of the form, which the design holds as a graph."""


def claims_group(draft: Draft) -> Group:
    names, chosen = primary_names(draft), draft.text(PROCEDURE)
    options, is_graph = choices("studio.claims"), chosen in ("graph", SEQUENCE.text)
    options = {"": options.pop("none"), **options}
    note = TWO_ENDPOINTS if is_graph and len(names) == 2 else ""
    weights = (
        Field(
            (WEIGHTS, one),
            NUMBER,
            ("claims", "weights", i),
            applies=is_graph,
            required=True,
            label=f"Share of α for {name}",
        )
        for i, (one, name) in enumerate(names.items())
    )
    rows = tuple(
        tuple(
            Field(
                (TRANSITIONS, source, sink),
                NUMBER,
                ("claims", "transitions", i, j),
                applies=is_graph,
                required=True,
                label=f"Transition from {names[source]} to {names[sink]}",
            )
            for j, sink in enumerate(names)
        )
        for i, source in enumerate(names)
    )
    items: Items = (
        design_field(PROCEDURE, default="", options=options, note=note),
        Field(ORDER.id, WORDS, applies=chosen == SEQUENCE.text, default=", ".join(names.values())),
        *weights,
        Grid(TRANSITIONS, tuple(names.values()), rows, ()),
        CustomWidget("graph", bool(chosen)),
    )
    summary = options.get(chosen, chosen)
    return Group(("claims",), term("claims").label, items, summary, folded=not chosen)


def holm_entries(draft: Draft) -> dict[FieldId, Entry]:
    """Holm's graph, from which one of the user's own can start."""
    size = len(draft.primaries)
    shares: dict[FieldId, Fraction] = {(WEIGHTS, one): Fraction(1, size) for one in draft.primaries}
    for source, sink in product(draft.primaries, repeat=2):
        shares[TRANSITIONS, source, sink] = Fraction(source != sink, max(size - 1, 1))
    return {key: Entry(str(share), NUMBER.read(str(share))) for key, share in shares.items()}


def sequence_order(draft: Draft) -> list[int]:
    names, order = primary_names(draft), draft.value(ORDER.key)
    if order is None:
        return list(names)
    if sorted(order) != sorted(names.values()):
        cause = f"must name each primary endpoint once: {', '.join(names.values())}"
        raise InputError(cause, ORDER.key)
    return sorted(names, key=lambda one: order.index(names[one]))


def _sequence(order: Sequence[int]) -> dict[FieldId, int]:
    shares: dict[FieldId, int] = {(WEIGHTS, one): int(one == order[0]) for one in order}
    for source, sink in product(order, repeat=2):
        shares[TRANSITIONS, source, sink] = int((source, sink) in pairwise(order))
    return shares


def with_sequence(draft: Draft) -> Draft:
    """With a fixed sequence, if one is chosen, written into the weights and transitions."""
    if draft.text(PROCEDURE) != SEQUENCE.text:
        return draft
    try:
        shares = _sequence(sequence_order(draft))
    except InputError:
        shares = {}  # `review` reports it, so a graph that is out of step is never used
    changed = {key: Entry(str(n), n) for key, n in shares.items() if draft.value(*key) != n}
    return draft.with_entries({**changed, (PROCEDURE,): SEQUENCE})


def detect_sequence(draft: Draft) -> Draft:
    """With a fixed sequence chosen, if that is what its graph is."""
    names = primary_names(draft)
    order = [one for one in names if draft.value(WEIGHTS, one) == 1][:1]
    for one in order:  # which grows as the arrows are followed
        order += [to for to in names if draft.value(TRANSITIONS, one, to) == 1 and to not in order]
    is_chain = all(draft.value(*key) == share for key, share in _sequence(order).items())
    if draft.text(PROCEDURE) != "graph" or len(order) < max(len(names), 2) or not is_chain:
        return draft
    typed = Entry() if order == list(names) else ORDER.write([names[one] for one in order])
    return draft.with_entries({(PROCEDURE,): SEQUENCE, ORDER.id: typed})
