"""Who belongs to an analysis population, by flags that may stand in any of a cut's files."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from engine.arrays import Array
from engine.errors import InputError
from mgst_desktop.data.cells.numbers import CellReader
from mgst_desktop.data.cells.table import Column, Table, cell_text
from mgst_desktop.data.patients.datasets import filter_text
from mgst_desktop.data.patients.responses import response_key
from mgst_desktop.files.source import FileError
from mgst_desktop.files.text import label_key, quoted, quoted_list

_ANSWERS = ("yes", "no")


class Membership(NamedTuple):
    """One entry for each patient. Those `unknown` have no row in any table that holds a flag.

    They stay `inside`, as patients without a row, and are refused if they do have an outcome.
    """

    inside: Array
    unknown: Array


def membership(
    population: Mapping[str, str],
    index: Mapping[Table, Array],
    subjects: Sequence[str],
    reader: CellReader,
) -> Membership:
    """`index` gives the patient of each row of each table."""
    inside, unknown = np.ones(len(subjects), bool), np.zeros(len(subjects), bool)
    for name, value in population.items():
        columns = [table.column(name) for table in index if table.has(name)]
        wanted = response_key(label_key(value))
        found = _flag_of_patients(columns, index, subjects, reader, wanted)
        if not (found == wanted).any():
            cells = (cell_text(cell).strip() for column in columns for cell in column.levels)
            raise columns[0].table.refusal(
                f"no patient has {quoted(value)} in column {quoted(name)}, as `population` asks; "
                f"its values are {quoted_list(dict.fromkeys(cells))}"
            )
        listed = np.zeros(len(subjects), bool)
        for column in columns:
            listed[index[column.table]] = True
        inside &= (found == wanted) | ~listed
        unknown |= ~listed
    if not (inside & ~unknown).any():
        raise InputError(f"no patient has {filter_text(population)}, as `population` asks")
    return Membership(inside, unknown & inside)


def _flag_of_patients(
    columns: Sequence[Column],
    index: Mapping[Table, Array],
    subjects: Sequence[str],
    reader: CellReader,
    wanted: str,
) -> Array:
    """Each patient's one value, from whichever rows are filled in, or "" if none is."""
    found = np.full(len(subjects), "", object)
    for column in columns:
        spelt = (response_key(label_key(cell_text(cell))) for cell in column.levels)
        # The value asked for counts even if it is also a code for missing, as NA is a region.
        pairs = zip(spelt, reader.keys(column), strict=True)
        keys = [own if key or own == wanted else "" for own, key in pairs]
        for level, key in enumerate(keys):
            if wanted in _ANSWERS and key not in ("", *_ANSWERS):
                raise column.refusal(level, "is neither yes nor no, as a population flag must be.")
        filled = np.flatnonzero(np.array(list(map(bool, keys)), bool)[column.codes])
        given, patients = np.array(keys, object)[column.codes[filled]], index[column.table][filled]
        first = found[patients] == ""
        found[patients[first]] = given[first]
        if (differs := found[patients] != given).any():
            at = int(differs.argmax())
            raise FileError(
                f"{quoted(cell_text(column.levels[column.codes[filled[at]]]))} differs from "
                f"another row or file for patient {quoted(subjects[patients[at]])}, but "
                "`population` needs one value for each patient. Rows are chosen by `where`.",
                None,
                f"{column.table.place(int(filled[at]))}, column {quoted(column.name)}",
            )
    return found
