"""Several designs in one table, a column each."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

from engine.boundaries.results import Plan
from engine.design.specification import Design
from mgst_desktop.content import numbers, sentences
from mgst_desktop.content.blocks import Column, Table
from mgst_desktop.content.design.calendar import accrual_words, clock_name, duration
from mgst_desktop.content.design.planning import both_arms
from mgst_desktop.content.labels import term
from mgst_desktop.design.model import TrialDesign
from mgst_desktop.studies.evaluation import DesignEvaluation

Row = tuple[str, ...]


class NamedDesign(NamedTuple):
    name: str
    design: TrialDesign
    plan: Plan
    evaluation: DesignEvaluation | None = None


def designs_table(designs: Sequence[NamedDesign]) -> Table:
    """The rows in which they differ are emphasised. The rarer settings appear only then."""
    tests = [one.design.test for one in designs]
    rows = (*_settings(tests), *_results(designs), *filter(_differs, _rarer_settings(tests)))
    return Table(
        "Designs compared",
        (Column("", False), *(Column(one.name, False) for one in designs)),
        rows,
        ("Sample sizes count both arms. Rows that differ are in bold.",),
        tuple(index for index, row in enumerate(rows) if _differs(row)),
    )


def _differs(row: Row) -> bool:
    return len(set(row[1:])) > 1


def _row(key: str, values: Sequence[object]) -> Row:
    return (term(key).heading, *map(term(key).format, values))


def _rows(tests: Sequence[Design], readers: dict[str, Callable[[Design], object]]) -> list[Row]:
    return [_row(key, [read(test) for test in tests]) for key, read in readers.items()]


def _settings(tests: Sequence[Design]) -> list[Row]:
    def beta_spending(test: Design) -> str | None:
        used = test.futility != "none"
        return sentences.spending(test.beta_spending) if used and test.beta_spending else None

    return _rows(
        tests,
        {
            "hypothesis.statistic": lambda test: test.statistic,
            "hypothesis.null_region": lambda test: test.null_region,
            "hypothesis.alternative": lambda test: test.alternative,
            "monitoring.timing": lambda test: sentences.point(test.timing),
            "monitoring.alpha_spending": lambda test: sentences.spending(test.alpha_spending),
            "monitoring.futility": lambda test: test.futility,
            "monitoring.beta_spending": beta_spending,
            "monitoring.allocation": lambda test: test.allocation,
        },
    )


def _claims(test: Design) -> str | None:
    if test.claims is None or test.claims.weights is None:
        return "Holm" if test.claims else None
    return "; ".join(map(sentences.point, (test.claims.weights, *(test.claims.transitions or ()))))


def _harm(test: Design) -> str | None:
    rules = (
        f"{rule.endpoint} at {numbers.given(rule.alpha)}, {sentences.spending(rule.spending)}"
        for rule in test.harm
    )
    return "; ".join(rules) or None


def _rarer_settings(tests: Sequence[Design]) -> list[Row]:
    return _rows(
        tests,
        {
            "hypothesis.covariance": lambda test: "; ".join(map(sentences.point, test.covariance)),
            "endpoints.margin": lambda test: test.margins,
            "hypothesis.null": lambda test: test.null,
            "monitoring.efficacy_looks": lambda test: test.efficacy_looks,
            "monitoring.futility_looks": lambda test: test.futility_looks,
            "monitoring.small_sample": lambda test: test.small_sample,
            "monitoring.across_looks": lambda test: test.across_looks,
            "monitoring.spend_by": lambda test: clock_name(test.spend_by),
            "accrual": lambda test: accrual_words(test) if test.calendar else None,
            "claims": _claims,
            "endpoints.harm": _harm,
            "monitoring.method": lambda test: test.method,
        },
    )


def _results(designs: Sequence[NamedDesign]) -> list[Row]:
    plans, found = [one.plan for one in designs], [one.evaluation for one in designs]
    tests = [one.design.test for one in designs]
    ends = [
        duration(t, p.looks[-1].time) if t.calendar else numbers.ABSENT
        for t, p in zip(tests, plans, strict=True)
    ]
    expected = {
        "θA": [each.under_alternative.expected_n if each else None for each in found],
        "θ0": [each.under_null.expected_n if each else None for each in found],
    }
    return [
        *(_row(key, [getattr(plan, key) for plan in plans]) for key in ("type1_error", "power")),
        *(
            (term(key).heading, *map(both_arms, tests, [getattr(plan, key) for plan in plans]))
            for key in ("n_fixed", "n_max")
        ),
        *([("Last look", *ends)] if any(test.calendar for test in tests) else []),
        ("To recruit at most", *map(sentences.recruitment, plans)),
        *(
            (f"{term('expected_n').label} under {where}", *map(both_arms, tests, sizes))
            for where, sizes in expected.items()
        ),
    ]
