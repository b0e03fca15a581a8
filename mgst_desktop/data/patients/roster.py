"""Who is in a cut: each patient's identity across rows and files, and their one arm."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from engine.arrays import Array
from engine.words import counted
from mgst_desktop.data.cells.numbers import CellReader
from mgst_desktop.data.cells.table import Column, Table, cell_text
from mgst_desktop.data.patients.datasets import subject_level_arm
from mgst_desktop.data.patients.populations import Membership, membership
from mgst_desktop.data.summary import IgnoredArm
from mgst_desktop.design.model import DataLayout, Endpoint
from mgst_desktop.files.source import FileError
from mgst_desktop.files.text import fold, label_key, nearest, quoted, quoted_list, tidy

_NO_ARM = -1


@dataclass(frozen=True, eq=False)
class Roster:
    """The patients of the two arms. `index` gives each table row's patient, or -1 if ignored.

    `populations` are by endpoint, for those that have one. The patients `without_arm`, such as
    screening failures, are outside every population and have none of the design's arms.
    """

    subjects: list[str]
    treated: Array
    index: dict[Table, Array]
    ignored: tuple[IgnoredArm, ...]
    populations: dict[str, Membership]
    without_arm: int


def build_roster(
    tables: Sequence[Table],
    layout: DataLayout,
    endpoints: Sequence[Endpoint],
    reader: CellReader,
    warnings: list[str],
) -> Roster:
    subjects, index = _identify(tables, layout, reader.rules, warnings)
    populations = {
        endpoint.name: membership(population, index, subjects, reader)
        for endpoint in endpoints
        if (population := endpoint.population_under(layout))
    }
    needed = np.ones(len(subjects), bool)
    if len(populations) == len(endpoints):
        needed = np.logical_or.reduce([members.inside for members in populations.values()])
    arm_names = [layout.control, layout.treatment, *layout.ignore_arms]
    arms = np.full(len(subjects), _NO_ARM)
    given: dict[Table, Array] = {}
    for table in tables:
        if table.has(layout.arm):
            _check_titles(table, layout)
            _check_arm_names(table.take(needed[index[table]]).column(layout.arm), arm_names, reader)
            given[table] = _arms_of_rows(table.column(layout.arm), arm_names)
            known = given[table] != _NO_ARM
            arms[index[table][known]] = given[table][known]
    _check_one_arm(given, index, arms, subjects, arm_names, layout)
    if reader.rules >= 2:
        _add_subject_level_arms(arms, index, arm_names, layout, warnings)
    if "" in arm_names:
        arms[(arms == _NO_ARM) & needed] = arm_names.index("")
    _check_every_arm(index, (arms == _NO_ARM) & needed, subjects, layout)
    compared = np.isin(arms, (0, 1))
    position = np.where(compared, np.cumsum(compared) - 1, -1)
    sizes = np.bincount(arms[arms != _NO_ARM], minlength=len(arm_names)).tolist()
    return Roster(
        [subjects[k] for k in np.flatnonzero(compared).tolist()],
        arms[compared] == 1,
        {table: position[patients] for table, patients in index.items()},
        tuple(IgnoredArm(*arm) for arm in zip(arm_names[2:], sizes[2:], strict=True)),
        {n: Membership(m.inside[compared], m.unknown[compared]) for n, m in populations.items()},
        int(np.count_nonzero(arms == _NO_ARM)),
    )


def _identify(
    tables: Sequence[Table], layout: DataLayout, rules: int, warnings: list[str]
) -> tuple[list[str], dict[Table, Array]]:
    """Between files 007 is 7, as a spreadsheet makes it, unless one file tells the two apart."""
    columns = [table.column(layout.subject) for table in tables]
    reader = CellReader(None, rules)  # 999 may be both a code for missing and a patient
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


def _arms_of_rows(column: Column, arm_names: Sequence[str]) -> Array:
    codes = {label_key(name): k for k, name in enumerate(arm_names) if name}
    arms = [codes.get(label_key(cell_text(cell)), _NO_ARM) for cell in column.levels]
    return np.array(arms, np.intp)[column.codes]


def _check_arm_names(column: Column, arm_names: Sequence[str], reader: CellReader) -> None:
    known = set(map(label_key, arm_names))
    for k, cell in enumerate(column.levels):
        key = label_key(cell_text(cell))
        if key not in known and not reader.is_missing(key):
            match = nearest(key, arm_names, cutoff=0.8)
            raise column.refusal(
                k,
                f"is not an arm of the design, which compares {quoted(arm_names[0])} with "
                f"{quoted(arm_names[1])}. Correct it if it is a slip"
                f"{f' for {quoted(match)}' if match else ''}. Only if it is neither of those "
                "arms, add it to `data.ignore_arms`.",
            )


def _add_subject_level_arms(
    arms: Array,
    index: dict[Table, Array],
    arm_names: Sequence[str],
    layout: DataLayout,
    warnings: list[str],
) -> None:
    """Fill in `arms` from ADSL's TRT01P for randomised patients who have no row with TRTP yet.

    The two differ in a crossover, so this is done only if they agree on every patient with both.
    """
    name = subject_level_arm(layout)
    waiting = ~_with_arm_column(index, len(arms), layout)
    for table, patients in index.items():
        if name is None or not table.has(name):
            continue
        theirs, ours = _arms_of_rows(table.column(name), arm_names), arms[patients]
        new = waiting[patients] & (ours == _NO_ARM) & (theirs != _NO_ARM)
        if new.any() and (theirs == ours)[ours != _NO_ARM].all():
            arms[patients[new]] = theirs[new]
            warnings.append(
                f"The arm of {counted(len(set(patients[new].tolist())), 'patient')} with no row "
                f"of {quoted(layout.arm)} yet was taken from {quoted(name)} in {table.name}, "
                "which agrees with it for every other patient."
            )


def _with_arm_column(index: dict[Table, Array], size: int, layout: DataLayout) -> Array:
    """The patients who have a row, filled in or not, in a table that holds the arm."""
    found = np.zeros(size, bool)
    for table, patients in index.items():
        if table.has(layout.arm):
            found[patients] = True
    return found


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
    index: dict[Table, Array], lacking: Array, subjects: Sequence[str], layout: DataLayout
) -> None:
    for table, patients in index.items():
        if not lacking[patients].any():
            continue
        row = int(lacking[patients].argmax())
        if _with_arm_column(index, len(subjects), layout)[patients[row]]:
            advice = (
                "Fill it in: every randomised patient needs an arm. Only for patients who were "
                'never randomised, set `data.population`, or add "" to `data.ignore_arms`.'
            )
        else:
            advice = (
                "The files that have that column have no row for this patient. Set `data.arm` to "
                "a column that has the arm of every randomised patient, such as "
                f"{subject_level_arm(layout) or 'TRT01P'} in ADSL."
            )
        raise FileError(
            f"patient {quoted(subjects[patients[row]])} has no arm in column "
            f"{quoted(layout.arm)} of any file. {advice}",
            None,
            table.place(row),
        )
