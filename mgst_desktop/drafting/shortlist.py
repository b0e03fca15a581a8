"""Designs set aside, to be compared with each other and with the one in the form."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import partial
from string import ascii_uppercase

from engine.errors import InputError
from mgst_desktop.drafting.results import Outcome, same_trial
from mgst_desktop.presentation import charts, numbers, planning, sentences
from mgst_desktop.presentation.content import Block, Table
from mgst_desktop.presentation.labels import term

MOST_KEPT = 4
CURRENT = "In the form"
_OTHER_SETTINGS = {
    "endpoints.margin": "margins",
    "hypothesis.null": "null",
    "monitoring.efficacy_looks": "efficacy_looks",
    "monitoring.futility_looks": "futility_looks",
    "monitoring.small_sample": "small_sample",
    "monitoring.method": "method",
}


class Shortlist:
    def __init__(self) -> None:
        self.kept: dict[str, Outcome] = {}

    def holds(self, outcome: Outcome) -> bool:
        return any(same_trial(one.design, outcome.design) for one in self.kept.values())

    def keep(self, outcome: Outcome) -> None:
        if len(self.kept) == MOST_KEPT:
            raise InputError(f"at most {MOST_KEPT} designs can be set aside; remove one first")
        names = (f"Design {letter}" for letter in ascii_uppercase)
        self.kept[next(name for name in names if name not in self.kept)] = outcome

    def beside(self, current: Outcome | None) -> tuple[Block, ...]:
        """Those set aside, then the design in the form unless it is one of them."""
        if not self.kept:
            return ()
        shown = dict(sorted(self.kept.items()))
        if current and not self.holds(current):
            shown[CURRENT] = current
        named = [(name, outcome.design, outcome.plan) for name, outcome in shown.items()]
        return _extended(planning.comparison_table(named), shown), charts.designs_chart(named)


def _extended(table: Table, shown: Mapping[str, Outcome]) -> Table:
    """With the expected sizes, and any other input in which the designs differ."""

    def row(label: str, cell: Callable[[Outcome], str]) -> tuple[str, ...]:
        return (label, *map(cell, shown.values()))

    expected = term("expected_n").label
    others = [
        row(term("hypothesis.covariance").heading, _covariance),
        *(
            row(term(key).heading, partial(_setting, key, name))
            for key, name in _OTHER_SETTINGS.items()
        ),
    ]
    rows = (
        *table.rows,
        row(f"{expected} under θA", partial(_expected, "under_alternative")),
        row(f"{expected} under θ0", partial(_expected, "under_null")),
        *filter(_differs, others),
    )
    differing = tuple(place for place, cells in enumerate(rows) if _differs(cells))
    return replace(table, rows=rows, emphasised=differing)


def _differs(row: tuple[str, ...]) -> bool:
    return len(set(row[1:])) > 1


def _covariance(outcome: Outcome) -> str:
    return "; ".join(map(sentences.point, outcome.design.test.covariance))


def _setting(key: str, name: str, outcome: Outcome) -> str:
    return term(key).format(getattr(outcome.design.test, name))


def _expected(point: str, outcome: Outcome) -> str:
    found = getattr(outcome.evaluation, point, None)
    return numbers.size(found.expected_n if found else None)
