"""The columns that an endpoint reads, and what their cells mean. Each kind is one of `ROLES`."""

import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from engine.arrays import Array
from mgst_desktop.data.cells.dates import parse_date
from mgst_desktop.data.cells.numbers import CellReader, numeric_levels
from mgst_desktop.data.cells.table import Column, cell_text
from mgst_desktop.data.patients.responses import responses, statuses
from mgst_desktop.design.model import Endpoint
from mgst_desktop.files.text import fold, quoted, quoted_list

_ADAM_DATE = re.compile(r"[a-z0-9]{1,6}dtm?")
_EARLIEST_DATE = 10_000  # as a SAS date, May 1987; as a number of days, 27 years

Values = tuple[Array, tuple[str, ...] | None]
"""A number for each row, NaN if missing; and for a factor, the levels that those numbers index."""


@dataclass(frozen=True)
class Role:
    """What a column is for.

    `keys` are the `Endpoint` fields that name such columns. `read` gives a number for each row, and
    may add to a list of warnings. A `subject_level` column describes the patient, so it may come
    from another table, such as ADSL. An endpoint can have `several` columns in some roles, and
    some values `grow` as a patient is followed for longer.
    """

    keys: tuple[str, ...]
    read: Callable[[Column, CellReader, Endpoint, list[str]], Values]
    subject_level: bool = False
    several: bool = False
    grows: bool = False


def _outcome(column: Column, reader: CellReader, endpoint: Endpoint, _: list[str]) -> Values:
    """Measurements, responses, counts or times, whichever the endpoint's estimator takes."""
    kind = endpoint.estimator.values
    if kind == "response":
        return responses(column, reader, endpoint), None
    if kind == "time":
        return _durations(column, reader), None
    numbers = reader.numbers(column)
    if kind == "count" and (odd := (numbers < 0) | (numbers % 1 > 0)).any():
        raise column.refusal(int(odd.argmax()), "is not a count: a whole number, 0 or more.")
    return numbers[column.codes], None


def _exposure(column: Column, reader: CellReader, _: Endpoint, __: list[str]) -> Values:
    return _durations(column, reader), None


def _durations(column: Column, reader: CellReader) -> Array:
    advice = "Name the column of times since randomisation, such as AVAL in ADTTE."
    name = quoted(column.name)
    if column.holds_dates:
        raise column.table.refusal(f"column {name} holds dates, not lengths of time. {advice}")
    numbers = reader.numbers(column)
    if (negative := numbers < 0).any():
        raise column.refusal(int(negative.argmax()), "is a negative time.")
    # A date that has lost its format is a count of days, and only ADaM's name for it is left.
    late = (numbers > _EARLIEST_DATE).any() and not (numbers <= _EARLIEST_DATE).any()
    if reader.rules >= 2 and late and _ADAM_DATE.fullmatch(fold(column.name)):
        raise column.table.refusal(
            f"column {name} has the name and the values of a date without its format. {advice}"
        )
    return numbers[column.codes]


def _status(column: Column, reader: CellReader, endpoint: Endpoint, warnings: list[str]) -> Values:
    return statuses(column, reader, endpoint, warnings), None


def _stratum(column: Column, reader: CellReader, _: Endpoint, warnings: list[str]) -> Values:
    texts = [cell_text(cell).strip() for cell in column.levels]
    return _factor(column, reader.keys(column), texts, warnings, "stratification factor")


def _covariate(
    column: Column, reader: CellReader, endpoint: Endpoint, warnings: list[str]
) -> Values:
    """Numbers, or else a factor's codes together with its levels."""
    keys = reader.keys(column)
    present = np.array([bool(key) for key in keys], bool)
    numeric = numeric_levels(column.levels)
    texts = [cell_text(cell).strip() for cell in column.levels]
    declared = fold(column.name) in map(fold, endpoint.factors)
    if reader.rules >= 2 and not declared and not (numeric & present).any():
        _refuse_dates(column, texts)
    declared |= column.table.position(column.name) in column.table.text_columns
    if not declared and (numeric & present).any():
        if (words := present & ~numeric).any():
            raise column.refusal(
                int(words.argmax()),
                "is not a number, though other values of this covariate are. Correct it, or list "
                "the covariate in `factors` if its values are categories.",
            )
        if any(re.fullmatch(r"0\d+", text) for text in texts):
            warnings.append(
                f"Covariate {quoted(column.name)} has leading zeros, like a code, but enters the "
                "model as a number. List it in `factors` if its values are categories."
            )
        return reader.numbers(column)[column.codes], None
    return _factor(column, keys, texts, warnings, "covariate")


def _refuse_dates(column: Column, texts: list[str]) -> None:
    for k, text in enumerate(texts):
        if parse_date(text):
            raise column.refusal(
                k,
                "is a date, and each date would be a level of its own. Adjust for a number, such "
                "as the age, or list the covariate in `factors` if its dates are categories.",
            )


def _factor(
    column: Column, keys: list[str], texts: list[str], warnings: list[str], noun: str
) -> Values:
    if "NA" in texts and not keys[texts.index("NA")]:
        warnings.append(
            f'"NA" in {noun} {quoted(column.name)} was read as missing. If it is a category, '
            "such as North America, set `data.missing_values` without it."
        )
    levels = tuple(sorted(set(keys) - {""}))
    codes = {level: float(k) for k, level in enumerate(levels)}
    values = np.array([codes.get(key, np.nan) for key in keys])[column.codes]
    sizes = np.bincount(values[~np.isnan(values)].astype(int))
    if lone := [texts[keys.index(levels[k])] for k in np.flatnonzero(sizes == 1)[:3].tolist()]:
        warnings.append(
            f"{noun.capitalize()} {quoted(column.name)} has levels that only one patient has, "
            f"such as {quoted_list(lone)}. Check that they are not misspelt."
        )
    return values, levels


POPULATION = "population"
"""The role of a stored variable that is 1 for the patients whom an endpoint analyses, else 0."""

# Stored rows hold these names, in this order.
ROLES = {
    "value": Role(("column",), _outcome, grows=True),
    "baseline": Role(("baseline",), _outcome, subject_level=True),
    "event": Role(("event_column", "censor_column"), _status, grows=True),
    "covariate": Role(("covariates",), _covariate, subject_level=True, several=True),
    "visit covariate": Role(("visit_covariates",), _covariate, subject_level=True, several=True),
    "stratum": Role(("strata",), _stratum, subject_level=True, several=True),
    "exposure": Role(("exposure",), _exposure, subject_level=True, grows=True),
}


def columns_of(endpoint: Endpoint) -> Iterator[tuple[str, str]]:
    """The role and the name of each column from which the endpoint takes values."""
    by_visit = set(map(fold, endpoint.visit_covariates))
    for name, role in ROLES.items():
        for key in role.keys:
            given = getattr(endpoint, key)
            for column in filter(None, given if role.several else [given]):
                # A covariate's effects by visit include its main effect.
                if key != "covariates" or fold(column) not in by_visit:
                    yield name, column


def own_columns(endpoint: Endpoint) -> list[str]:
    """The columns that must be in the endpoint's own table, those of its filter included."""
    own = [column for role, column in columns_of(endpoint) if not ROLES[role].subject_level]
    return [*own, *endpoint.where, *([endpoint.visit.column] if endpoint.visit else [])]


def subject_level_columns(endpoint: Endpoint) -> list[str]:
    return [column for role, column in columns_of(endpoint) if ROLES[role].subject_level]
