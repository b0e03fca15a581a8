"""A trial's design: the statistical test, and how its endpoints are found in data files."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from engine.arrays import Matrix
from engine.design.specification import Design
from mgst_desktop.design.keys.data import DataLayout
from mgst_desktop.design.keys.endpoints import Endpoint
from mgst_desktop.design.keys.report import Report


@dataclass(frozen=True, kw_only=True)
class TrialDesign:
    """`document` is the design file's content as plain data; the rest is derived from it.

    `endpoints` are the primary ones, whose order every vector and matrix follows.
    `correlation` is that of patients' values as measured, or None where M was given directly.
    """

    name: str
    data: DataLayout | None
    endpoints: tuple[Endpoint, ...]
    test: Design
    document: Mapping[str, Any]
    correlation: Matrix | None = None
    secondary: tuple[Endpoint, ...] = ()
    report: Report | None = None

    @property
    def all_endpoints(self) -> tuple[Endpoint, ...]:
        """The primary endpoints, and then the secondary ones."""
        return self.endpoints + self.secondary


def primaries(endpoints: Sequence[Endpoint]) -> tuple[Endpoint, ...]:
    return tuple(one for one in endpoints if one.is_primary)
