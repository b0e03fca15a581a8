"""Parquet, Stata and SPSS files, read in a process of their own.

One damaged byte can crash their libraries, which would take the window and its unsaved work along.
The file goes in, and its table comes back, through pipes.
"""

import json
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import suppress

import msgspec
import numpy as np

from engine.errors import InputError
from engine.progress import Progress
from mgst_desktop.data.cells.table import Cell, Request, Table, Unreadable
from mgst_desktop.data.readers.limits import Allowance
from mgst_desktop.data.readers.parquet import is_parquet, read_parquet
from mgst_desktop.data.readers.stata_spss import read_stata_or_spss
from mgst_desktop.data.readers.typed import NOT_ONE_VALUE
from mgst_desktop.files.source import DataFile

# Unlike `multiprocessing`, this does not run a user's script again in the new process.
_START = (
    f"import json, sys; sys.path[:] = json.loads(sys.argv[1]); import {__name__} as m; m.serve()"
)
_READY = b"ready:"
_MOST_MEMORY = 4 * 10**9
_CANCEL_SECONDS = 0.2


class _Job(msgspec.Struct):
    file: DataFile
    request: Request
    allowance: Allowance


class _Read(msgspec.Struct):
    """Each column is its distinct cells, None for one that is not a value, and their indices."""

    header: tuple[str, ...]
    columns: dict[int, tuple[list[Cell | None], bytes]]
    rows: int
    labels: tuple[str, ...]
    text_columns: frozenset[int]
    date_columns: frozenset[int]
    encoding: str | None
    notes: tuple[str, ...]
    unpacked: int


def read_separately(
    file: DataFile, request: Request, progress: Progress, allowance: Allowance
) -> Table:
    answer = _ask(msgspec.msgpack.encode(_Job(file, request, allowance)), file.name, progress)
    read = msgspec.msgpack.decode(answer, type=_Read | str)
    if isinstance(read, str):
        raise InputError(read)
    allowance.unpacked = read.unpacked
    cells = {}
    for k, (levels, codes) in read.columns.items():
        distinct = np.array([NOT_ONE_VALUE if cell is None else cell for cell in levels], object)
        cells[k] = distinct[np.frombuffer(codes, np.intp)]
    return Table(
        file.name,
        read.header,
        cells,
        np.arange(1, read.rows + 1),
        labels=read.labels,
        text_columns=read.text_columns,
        date_columns=read.date_columns,
        encoding=read.encoding,
        notes=read.notes,
    )


def _ask(job: bytes, name: str, progress: Progress) -> bytes:
    command = [sys.executable, "-P", "-c", _START, json.dumps(list(map(str, sys.path)))]
    pipe, hidden = subprocess.PIPE, getattr(subprocess, "CREATE_NO_WINDOW", 0)
    with (
        subprocess.Popen(
            command, stdin=pipe, stdout=pipe, stderr=pipe, creationflags=hidden
        ) as child,
        ThreadPoolExecutor(1) as waiter,
    ):
        exchange = waiter.submit(child.communicate, job)
        try:
            while not wait([exchange], _CANCEL_SECONDS).done:
                progress(0, f"Reading {name}")
        except BaseException:
            child.kill()
            raise
        output, errors = exchange.result()
    _, ready, answer = output.partition(_READY)
    if not ready:
        cause = errors.decode(errors="replace").strip().rpartition("\n")[2]
        raise InputError(f"cannot be read, because its reader did not start: {cause:.200}")
    if child.returncode:
        raise InputError(
            "is damaged, or needs too much memory: its reader stopped; export it again"
        )
    return answer


def serve() -> None:
    """The other process: answers one job with its table, or with the cause of its refusal."""
    job = msgspec.msgpack.decode(sys.stdin.buffer.read(), type=_Job)
    _limit_process()
    sys.stdout.buffer.write(_READY)
    sys.stdout.buffer.flush()
    answer: _Read | str
    try:
        if is_parquet(job.file.content):
            table = read_parquet(job.file, job.request, job.allowance)
        else:
            table = read_stata_or_spss(job.file, job.request)
        answer = _packed(table, job.allowance)
    except InputError as error:
        answer = error.cause
    sys.stdout.buffer.write(msgspec.msgpack.encode(answer))


def _limit_process() -> None:
    if sys.platform != "win32":
        import resource

        resource.setrlimit(resource.RLIMIT_CORE, (0, 0))  # a dump would hold the patients' data
        with suppress(OSError, ValueError):  # it is lower already, or cannot be set here
            resource.setrlimit(resource.RLIMIT_DATA, (_MOST_MEMORY, _MOST_MEMORY))


def _packed(table: Table, allowance: Allowance) -> _Read:
    columns = {}
    for k in table.cells:
        column = table.column_at(k)
        levels = [None if isinstance(cell, Unreadable) else cell for cell in column.levels]
        columns[k] = (levels, column.codes.tobytes())
    return _Read(
        table.header,
        columns,
        len(table),
        table.labels,
        table.text_columns,
        table.date_columns,
        table.encoding,
        table.notes,
        allowance.unpacked,
    )
