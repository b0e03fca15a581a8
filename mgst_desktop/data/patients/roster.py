"""Who is in a cut: each patient's identity across rows and files, and their one arm."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from engine.arrays import Array
from mgst_desktop.data.cells.numbers import CellReader
from mgst_desktop.data.cells.table import Column, Table, cell_text
from mgst_desktop.data.summary import IgnoredArm
from mgst_desktop.design.model import DataLayout
from mgst_desktop.files.source import FileError
from mgst_desktop.files.text import fold, label_key, nearest, quoted, quoted_list, tidy

_NO_ARM = -1


@dataclass(frozen=True, eq=False)
class Roster:
    """The patients of the two arms. `index` gives each table row's patient, or -1 if ignored."""

    subjects: list[str]
    treated: Array
    index: dict[Table, Array]
    ignored: tuple[IgnoredArm, ...]


def build_roster(
    tables: Sequence[Table], layout: DataLayout, reader: CellReader, warnings: list[str]
) -> Roster:
    subjects, index = _identify(tables, layout, warnings)
    arm_names = [layout.control, layout.treatment, *layout.ignore_arms]
    arms = np.full(len(subjects), _NO_ARM)
    given: dict[Table, Array] = {}
    for table in tables:
        if table.has(layout.arm):
            _check_titles(table, layout)
            given[table] = _arms_of_rows(table.column(layout.arm), arm_names, reader)
            known = given[table] != _NO_ARM
            arms[index[table][known]] = given[table][known]
    _check_one_arm(given, index, arms, subjects, arm_names, layout)
    blank = [k for k, name in enumerate(arm_names) if not name]
    if blank:
        arms[arms == _NO_ARM] = blank[0]
    _check_every_arm(index, arms, subjects, layout)
    compared = arms < 2
    position = np.where(compared, np.cumsum(compared) - 1, -1)
    sizes = np.bincount(arms, minlength=len(arm_names)).tolist()
    return Roster(
        [subjects[k] for k in np.flatnonzero(compared).tolist()],
        arms[compared] == 1,
        {table: position[patients] for table, patients in index.items()},
        tuple(IgnoredArm(*arm) for arm in zip(arm_names[2:], sizes[2:], strict=True)),
    )


def _identify(
    tables: Sequence[Table], layout: DataLayout, warnings: list[str]
) -> tuple[list[str], dict[Table, Array]]:
    """Between files 007 is 7, as a spreadsheet makes it, unless one file tells the two apart."""
    columns = [table.column(layout.subject) for table in tables]
    reader = CellReader(None)  # 999 may be both a code for missing and a patient
    keys = [reader.keys(column) for column in columns]
    for column, own in zip(columns, keys, strict=True):
        if "" in own:
            raise column.refusal(own.index(""), "is not a patient identifier.")
    if warning := next(filter(None, map(_look_alikes, columns, keys)), None):
        warnings.append(warning)
        keys = [[fold(cell_text(cell)) for cell in column.levels] for column in columns]
    spelling: dict[str, str | float] = {}
    for column, own in zip(reversed(columns), reversed(keys), strict=True):
        spelling.update(zip(own, column.levels, strict=True))
    order = {key: k for k, key in enumerate(sorted(spelling))}
    index = {
        column.table: np.array([order[key] for key in own], np.intp)[column.codes]
        for column, own in zip(columns, keys, strict=True)
    }
    return [tidy(cell_text(spelling[key])) for key in order], index


def _look_alikes(column: Column, keys: list[str]) -> str | None:
    if len(set(keys)) == len(keys):
        return None
    seen: dict[str, str] = {}
    for key, cell in zip(keys, column.levels, strict=True):
        text = cell_text(cell).strip()
        if fold(seen.setdefault(key, text)) != fold(text):
            return (
                f"{column.table.name} has identifiers that differ only in zeros, such as "
                f"{quoted(seen[key])} and {quoted(text)}. They were taken as different patients."
            )
    return None


def _arms_of_rows(column: Column, arm_names: Sequence[str], reader: CellReader) -> Array:
    codes = {label_key(name): k for k, name in enumerate(arm_names) if name}
    arms = []
    for k, cell in enumerate(column.levels):
        key = label_key(cell_text(cell))
        if key not in codes and not reader.is_missing(key):
            match = nearest(key, arm_names, cutoff=0.8)
            advice = (
                f"If it is not a slip for {quoted(match)}, add" if match else "Correct it or add"
            )
            raise column.refusal(
                k,
                f"is not an arm of the design, which compares {quoted(arm_names[0])} with "
                f"{quoted(arm_names[1])}. {advice} it to `data.ignore_arms`.",
            )
        arms.append(codes.get(key, _NO_ARM))
    return np.array(arms, np.intp)[column.codes]


def _check_titles(table: Table, layout: DataLayout) -> None:
    """Sorting a sheet can move its header below some patients."""
    arms = (label_key(layout.control), label_key(layout.treatment))
    position = table.position(layout.arm)
    for number, cells in table.titles:
        if position < len(cells) and label_key(cells[position]) in arms:
            raise table.refusal(
                f"row {number} looks like a patient ({quoted_list(cells, 4)}) but stands above the "
                "header; move the header to the top"
            )


def _check_one_arm(
    given: dict[Table, Array],
    index: dict[Table, Array],
    arms: Array,
    subjects: Sequence[str],
    arm_names: Sequence[str],
    layout: DataLayout,
) -> None:
    for table, own in given.items():
        if (differs := (own != _NO_ARM) & (own != arms[index[table]])).any():
            row = int(differs.argmax())
            patient = index[table][row]
            elsewhere = next(
                other.place(int(rows.argmax()))
                for other, theirs in given.items()
                if (rows := (index[other] == patient) & (theirs == arms[patient])).any()
            )
            raise FileError(
                f"patient {quoted(subjects[patient])} appears twice with different arms: "
                f"{quoted(arm_names[own[row]])} here, and {quoted(arm_names[arms[patient]])} in "
                f"{elsewhere}.",
                None,
                f"{table.place(row)}, column {quoted(layout.arm)}",
            )


def _check_every_arm(
    index: dict[Table, Array], arms: Array, subjects: Sequence[str], layout: DataLayout
) -> None:
    for table, patients in index.items():
        if (lacking := arms[patients] == _NO_ARM).any():
            row = int(lacking.argmax())
            raise FileError(
                f"patient {quoted(subjects[patients[row]])} has no arm in column "
                f'{quoted(layout.arm)} of any file. Fill it in, or add "" to `data.ignore_arms` '
                "to leave out patients who were never randomised.",
                None,
                table.place(row),
            )
