"""How much a file may grow into once it is unpacked."""

from dataclasses import dataclass

from engine.errors import InputError
from mgst_desktop.files.source import (
    MAX_CELLS,
    MAX_COLUMNS,
    MAX_ROWS,
    MAX_UNPACKED_BYTES,
    MEGABYTE,
)

SEND_LESS = "send only the rows and columns that the analysis needs"


def check_shape(rows: int, columns: int, columns_kept: int) -> None:
    for count, limit, noun in (
        (rows, MAX_ROWS, "rows"),
        (columns, MAX_COLUMNS, "columns"),
        (rows * columns_kept, MAX_CELLS, "cells to read"),
    ):
        if count > limit:
            raise InputError(f"has more than {limit:,} {noun}, which is the limit; {SEND_LESS}")


class TooMuchText(InputError):
    """Some formats store a string once and refer to it, while their readers copy it each time."""


def check_text(size: int, limit: int = MAX_UNPACKED_BYTES) -> None:
    if size > limit:
        raise TooMuchText(
            f"holds more than {limit // MEGABYTE:,} MB of text and numbers once every cell is "
            f"written out, which is the limit; {SEND_LESS}"
        )


@dataclass
class Allowance:
    """What has been unpacked and kept so far. Files that are read together share one."""

    unpacked: int = 0
    cells: int = 0

    @property
    def room(self) -> int:
        return MAX_UNPACKED_BYTES - self.unpacked

    def unpack(self, size: int, *, at_least: bool = False) -> None:
        if size > self.room:
            amount = "" if at_least else f" {size // MEGABYTE:,} MB,"
            others = " together with what was unpacked before it" if self.unpacked else ""
            raise InputError(
                f"unpacks to{amount} over the limit of {MAX_UNPACKED_BYTES // MEGABYTE} MB"
                f"{others}; {SEND_LESS}"
            )
        self.unpacked += size

    def keep(self, cells: int) -> None:
        self.cells += cells
        if self.cells > MAX_CELLS:
            raise InputError(
                f"has more than {MAX_CELLS:,} cells to read, counting every table so far, which "
                f"is the limit; {SEND_LESS}"
            )
