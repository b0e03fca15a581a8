"""Readers of each format. They work on bytes in memory, so no plain copy reaches the disk."""

from collections import Counter
from dataclasses import replace
from pathlib import PurePosixPath

from engine.errors import InputError
from engine.progress import Progress, nth_portion, silent
from mgst_desktop.data.cells.table import Request, Table
from mgst_desktop.data.readers.archives import (
    Archive,
    compression_of,
    decompress,
    is_zip,
    refusing_damage,
)
from mgst_desktop.data.readers.dataset_json import is_json, read_dataset_json
from mgst_desktop.data.readers.delimited import read_delimited
from mgst_desktop.data.readers.foreign import refuse_foreign, refuse_foreign_zip
from mgst_desktop.data.readers.limits import Allowance
from mgst_desktop.data.readers.parquet import is_parquet
from mgst_desktop.data.readers.r_data import is_r_data, read_r_data
from mgst_desktop.data.readers.sas import is_sas, read_sas
from mgst_desktop.data.readers.separate_process import read_separately
from mgst_desktop.data.readers.stata_spss import is_stata_or_spss
from mgst_desktop.data.readers.workbook import is_compound_file, read_workbook
from mgst_desktop.data.readers.xlsx_package import workbook_path
from mgst_desktop.files.source import (
    FORMAT_NAMES,
    MAX_ARCHIVED_FILES,
    MAX_FILE_BYTES,
    SUFFIXES,
    DataFile,
    check_size,
    naming,
)
from mgst_desktop.files.text import first_characters, fold, quoted_list

__all__ = ["Allowance", "read_tables"]

_NESTED = "is an archive inside an archive; unpack it, and give the files themselves"


def read_tables(
    file: DataFile,
    request: Request,
    progress: Progress = silent,
    allowance: Allowance | None = None,
) -> list[Table]:
    """The file's table, or one for each sheet or data set. Its content tells the format.

    Files that are read together should share an `allowance`, so that the limits hold for them all.
    """
    allowance = allowance or Allowance()
    with naming(file.name):
        check_size(len(file.content), MAX_FILE_BYTES)
        if request.rules >= 2:
            return _read(file, request, progress, allowance, packed=False)
        if file.content.startswith(b"PK\x03\x04") or is_compound_file(file.content):
            return read_workbook(file, request, progress, allowance)
        if is_sas(file.content):
            return [read_sas(file, request)]
        return [read_delimited(file, request, progress)]


def _read(
    file: DataFile, request: Request, progress: Progress, allowance: Allowance, *, packed: bool
) -> list[Table]:
    """`packed` says that the file came out of an archive, and so may not be one itself."""
    if compression := compression_of(file.content):
        inner = DataFile(file.name, decompress(file.content, allowance))
        if is_r_data(inner.content) or file.name.lower().endswith(".dsjc"):  # compressed by nature
            return _read_plain(inner, request, progress, allowance)
        if packed:
            raise InputError(_NESTED)
        tables = _read(inner, request, progress, allowance, packed=True)
        return [replace(t, notes=(f"Unpacked from {compression}.", *t.notes)) for t in tables]
    if is_zip(file.content):
        archive = Archive(file.content)
        refuse_foreign_zip(archive)
        with refusing_damage():
            is_workbook = workbook_path(archive) is not None
        if not is_workbook:
            if packed:
                raise InputError(_NESTED)
            return _read_archive(file.name, archive, request, progress, allowance)
    return _read_plain(file, request, progress, allowance)


def _read_plain(
    file: DataFile, request: Request, progress: Progress, allowance: Allowance
) -> list[Table]:
    content = file.content
    if is_zip(content) or is_compound_file(content):
        tables = read_workbook(file, request, progress, allowance)
    elif is_sas(content):
        tables = [read_sas(file, request)]
    elif is_stata_or_spss(content) or is_parquet(content):
        tables = [read_separately(file, request, progress, allowance)]
    elif is_r_data(content):
        tables = read_r_data(file, request)
    else:
        start = first_characters(content)
        refuse_foreign(file.name, content, start)
        read = read_dataset_json if is_json(file.name, start) else read_delimited
        tables = [read(file, request, progress)]
    allowance.keep(sum(len(table) * len(table.cells) for table in tables))
    return tables


def _read_archive(
    name: str, archive: Archive, request: Request, progress: Progress, allowance: Allowance
) -> list[Table]:
    """Its data files stand to a zip as sheets do to a workbook."""
    present = [path for path in archive.paths if not _is_clutter(PurePosixPath(path))]
    paths = present if len(present) == 1 else list(filter(_is_data, present))
    if not paths:
        raise InputError(f"is a zip archive without a data file; those must be {FORMAT_NAMES}")
    if len(paths) > MAX_ARCHIVED_FILES:
        raise InputError(f"holds more than {MAX_ARCHIVED_FILES} data files, which is the limit")
    allowance.unpack(sum(map(archive.size, paths)))
    others = [path for path in present if path not in paths]
    notes = [f"Files in the archive not read: {quoted_list(others)}."] if others else []
    tables = []
    for k, path in enumerate(paths):
        shown = "".join(c if c.isprintable() else " " for c in path)
        member = DataFile(f"{name}, {shown}", archive.read(path))
        with naming(member.name):
            found = _read(
                member, request, nth_portion(progress, k, len(paths)), allowance, packed=True
            )
        tables += [
            replace(t, file=name, member=shown, notes=(f"Unpacked {shown}.", *t.notes, *notes))
            for t in found
        ]
    return _named_apart(tables)


def _named_apart(tables: list[Table]) -> list[Table]:
    """Each is named by its sheet or its file's stem, or by its whole path if that is shared."""
    uses = Counter(fold(table.sheet or table.stem) for table in tables)
    named = []
    for table in tables:
        short, whole = (
            table.sheet or table.stem,
            "/".join(filter(None, (table.member, table.sheet))),
        )
        named.append(replace(table, sheet=short if uses[fold(short)] == 1 else whole))
    return named


def _is_clutter(path: PurePosixPath) -> bool:
    """What macOS and Excel leave beside a file, under a similar name."""
    return "__MACOSX" in path.parts or path.name.startswith((".", "~$"))


def _is_data(path: str) -> bool:
    name = PurePosixPath(path).name.lower()
    return name.endswith(SUFFIXES) and not name.startswith("readme")
