"""From a look's files, wide or long, to one row of values for each patient."""

from collections.abc import Sequence
from dataclasses import dataclass

from engine.errors import InputError
from engine.progress import Progress, nth_portion, portion, silent
from mgst_desktop.data import datasets
from mgst_desktop.data.gathering import Gatherer, Origin
from mgst_desktop.data.numbers import CellReader
from mgst_desktop.data.patients import build_roster
from mgst_desktop.data.readers import read_tables
from mgst_desktop.data.readers.request import Request
from mgst_desktop.data.rows import Rows
from mgst_desktop.data.summary import FileSummary, IgnoredArm
from mgst_desktop.data.table import Table
from mgst_desktop.design.model import DataLayout, Endpoint
from mgst_desktop.files.limits import MAX_FILE_BYTES
from mgst_desktop.files.source import DataFile, FileError, check_count, check_size, naming
from mgst_desktop.files.text import fold, quoted_list


@dataclass(frozen=True, eq=False)
class Extraction:
    rows: Rows
    origins: tuple[Origin, ...]
    files: tuple[FileSummary, ...]
    ignored_arms: tuple[IgnoredArm, ...]
    warnings: tuple[str, ...]


def extract(
    layout: DataLayout | None,
    endpoints: Sequence[Endpoint],
    files: Sequence[DataFile],
    progress: Progress = silent,
) -> Extraction:
    layout = _checked_mapping(layout, endpoints)
    tables = _read_all(layout, endpoints, files, portion(progress, 0, 0.5))
    reader, warnings = CellReader(layout), list[str]()
    candidates = _with_patients(tables, layout)
    homes = datasets.locate(endpoints, candidates, reader)
    used = _tables_used(layout, endpoints, candidates, homes)
    warnings += [
        f"{file.name} was not used: no endpoint, covariate or arm is read from it."
        for file in files
        if all(table.file != file.name for table in used)
    ]
    progress(0.5, "Matching patients")
    roster = build_roster(used, layout, reader, warnings)
    gatherer = Gatherer(layout, used, roster, reader, warnings)
    variables, origins = [], []
    for k, (endpoint, home) in enumerate(zip(endpoints, homes, strict=True)):
        progress(0.6 + 0.4 * k / len(endpoints), f"Reading {endpoint.title}")
        found, origin = gatherer.endpoint(endpoint, home)
        variables += found
        origins.append(origin)
    return Extraction(
        Rows(roster.subjects, roster.treated, tuple(variables)),
        tuple(origins),
        tuple(_file_summary(file, tables, used) for file in files),
        roster.ignored,
        tuple(dict.fromkeys(warnings)),
    )


def _checked_mapping(layout: DataLayout | None, endpoints: Sequence[Endpoint]) -> DataLayout:
    if layout is None:
        raise InputError(
            "is needed to analyse patient files: the design's [data] table must name the subject "
            "and arm columns and the two arms. Estimates can be entered without it",
            "data",
        )
    for k, endpoint in enumerate(endpoints, 1):
        if endpoint.column is None:
            cause = f'is needed to find endpoint "{endpoint.name}" in patient files'
            raise InputError(cause, f"endpoints[{k}].column")
    return layout


def _read_all(
    layout: DataLayout, endpoints: Sequence[Endpoint], files: Sequence[DataFile], progress: Progress
) -> list[Table]:
    check_count(len(files))
    with naming(" with ".join(file.name for file in files)):
        check_size(sum(len(file.content) for file in files), MAX_FILE_BYTES)
    names = [layout.subject, layout.arm]
    for endpoint in endpoints:
        names += datasets.own_columns(endpoint) + datasets.borrowed_columns(endpoint)
    tables = []
    for k, file in enumerate(files):
        if any(fold(file.name) == fold(earlier.name) for earlier in files[:k]):
            raise FileError("is given twice; each file needs its own name", None, file.name)
        share = nth_portion(progress, k, len(files))
        share(0, f"Reading {file.name}")
        tables += read_tables(file, Request(names, code_page=layout.encoding), share)
    return tables


def _with_patients(tables: Sequence[Table], layout: DataLayout) -> list[Table]:
    """Every file must have patients, but a workbook may also have sheets of notes."""
    found: list[Table] = []
    for file in dict.fromkeys(table.file for table in tables):
        own = [table for table in tables if table.file == file]
        keyed = [table for table in own if table.has(layout.subject)]
        if not keyed:
            raise datasets.missing_everywhere(layout.subject, own)
        if not any(map(len, keyed)):
            raise keyed[0].refusal("has a header but no rows of patients")
        found += filter(len, keyed)
    return found


def _tables_used(
    layout: DataLayout, endpoints: Sequence[Endpoint], tables: list[Table], homes: list[Table]
) -> list[Table]:
    """A file that only lists patients and arms counts. A spare sheet may be an old cut, so not."""
    used = set(homes)
    for endpoint, home in zip(endpoints, homes, strict=True):
        for name in datasets.borrowed_columns(endpoint):
            used.update(datasets.lender(name, home, tables))
    with_arm = [table for table in tables if table.has(layout.arm)]
    if not with_arm:
        raise datasets.missing_everywhere(layout.arm, tables)
    complete = all(home.has(layout.arm) for home in homes)
    measured = [e.column or "" for e in endpoints]
    used.update(
        t for t in with_arm if t.sheet is None or not complete or not any(map(t.has, measured))
    )
    return [table for table in tables if table in used]


def _file_summary(file: DataFile, tables: Sequence[Table], used: Sequence[Table]) -> FileSummary:
    own = [table for table in used if table.file == file.name]
    notes = list(dict.fromkeys(note for table in own for note in table.notes))
    if not own:
        notes.append("Not used.")
    elif spare := [t.sheet or "" for t in tables if t.file == file.name and t not in own]:
        notes.append(f"Sheets not used: {quoted_list(spare)}.")
    return FileSummary(
        name=file.name,
        sha256=file.sha256,
        size=len(file.content),
        rows=sum(map(len, own)),
        notes=tuple(notes),
    )
