"""The paper's tables beside our own values. Everything here converts to strict JSON."""

from dataclasses import dataclass


@dataclass(frozen=True, kw_only=True)
class Figure:
    """One number. It `agrees` if it is within one unit of the last of its printed `decimals`."""

    printed: float
    obtained: float
    decimals: int
    agrees: bool


@dataclass(frozen=True, kw_only=True)
class PaperRow:
    labels: tuple[str, ...]
    figures: tuple[Figure, ...]


@dataclass(frozen=True, kw_only=True)
class PaperTable:
    """A row has one label per heading and one figure per quantity. `notes` explain differences."""

    key: str
    title: str
    headings: tuple[str, ...]
    quantities: tuple[str, ...]
    rows: tuple[PaperRow, ...]
    notes: tuple[str, ...]


@dataclass(frozen=True, kw_only=True)
class Reproduction:
    credit: str
    tables: tuple[PaperTable, ...]
