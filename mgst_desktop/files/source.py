"""A file as a name and its bytes, and the sizes past which it is refused before parsing."""

import hashlib
import os
import re
import stat
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from pathlib import Path

from engine.errors import InputError

MEGABYTE = 10**6

MAX_FILE_BYTES = 500 * MEGABYTE
MAX_SETTINGS_BYTES = MEGABYTE  # design and estimates files
MAX_UNPACKED_BYTES = 500 * MEGABYTE  # archives and workbooks, and the text of their cells
MAX_CELLS = 30_000_000  # in the columns that are read, or in a whole sheet
MAX_ROWS = 5_000_000
MAX_COLUMNS = 5_000
MAX_FILES = 20
MAX_ARCHIVED_FILES = 100

FORMATS = {
    "CSV": (".csv", ".tsv", ".txt"),
    "Excel": (".xlsx", ".xlsm", ".xls"),
    "SAS": (".xpt", ".sas7bdat"),
    "Dataset-JSON": (".json", ".ndjson", ".dsjc"),
    "R": (".rds", ".rda", ".rdata"),
    "Parquet": (".parquet",),
    "Stata": (".dta",),
    "SPSS": (".sav", ".zsav"),
}
"""The formats of patient data, from which file dialogs, help and refusals list them."""

SUFFIXES = (
    *(suffix for group in FORMATS.values() for suffix in group),
    ".zip",
    ".gz",
    ".bz2",
    ".xz",
)
FORMAT_NAMES = f"{', '.join(FORMATS)}, or a zip or gzip of these"


@dataclass(frozen=True)
class DataFile:
    name: str
    content: bytes = field(repr=False)

    @property
    def sha256(self) -> str:
        return hashlib.sha256(self.content).hexdigest()


class FileError(InputError):
    """A refusal that also names the file, or the place in it, that it is about."""

    def __init__(self, cause: str, field: str | None, source: str) -> None:
        super().__init__(cause, field)
        self.source = source
        self.args = (cause, field, source)

    def __str__(self) -> str:
        return f"{self.source}: {super().__str__()}"


@contextmanager
def naming(source: str | None) -> Iterator[None]:
    """Add the file's name to any refusal that does not name one yet."""
    try:
        yield
    except InputError as error:
        if source is None or isinstance(error, FileError):
            raise
        raise FileError(error.cause, error.field, source) from error


def check_size(size: int, limit: int) -> None:
    if size > limit:
        raise InputError(f"has {size:,} bytes, over the limit of {limit // MEGABYTE} MB")


def check_count(files: int) -> None:
    if not 1 <= files <= MAX_FILES:
        raise InputError(f"a look takes 1 to {MAX_FILES} data files, not {files}")


def read_files(paths: Sequence[str | Path]) -> list[DataFile]:
    """Files that are used together. None is read unless all of them fit."""
    check_sizes(paths)
    return [read_file(path) for path in paths]


def check_sizes(paths: Sequence[str | Path]) -> None:
    """Refuse too many files or bytes, by what the file system says and without reading any."""
    check_count(len(paths))
    total = 0
    for path in paths:
        size = 0
        with suppress(OSError, ValueError):  # `read_file` says what is wrong with the path
            size = Path(path).stat().st_size
        with naming(str(path)):
            check_size(size, MAX_FILE_BYTES)
        total += size
    if total > MAX_FILE_BYTES:
        raise InputError(
            f"the {len(paths)} data files have {total:,} bytes together, over the limit of "
            f"{MAX_FILE_BYTES // MEGABYTE} MB"
        )


def read_file(path: str | Path, limit: int = MAX_FILE_BYTES) -> DataFile:
    with naming(str(path)):
        try:
            status = Path(path).stat()
            if not stat.S_ISREG(status.st_mode):
                raise InputError("is a folder or a device, not a file")
            check_size(status.st_size, limit)
            content = Path(path).read_bytes()
        except FileNotFoundError:
            raise InputError("there is no such file") from None
        except InputError:
            raise
        except (OSError, ValueError) as error:
            raise InputError(f"cannot be read: {getattr(error, 'strerror', error)}") from None
    # A name that the file system could not decode would not survive JSON or the database.
    return DataFile(Path(path).name.encode(errors="replace").decode(), content)


def holds_dataset_json(path: str | Path) -> bool:
    """Whether a .json file is patient data rather than estimates, which share the suffix."""
    try:
        content = read_file(path, MAX_SETTINGS_BYTES).content
    except InputError:
        return os.path.isfile(path)  # then it is too large for estimates
    plain = content.replace(b"\0", b"")  # as UTF-16, too
    return bool(re.search(rb'"(datasetJSONVersion|dataType)"\s*:', plain))
