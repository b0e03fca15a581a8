"""A trial's design: the statistical test, and how its endpoints are found in data files."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from engine.arrays import Matrix
from engine.design.specification import Design
from mgst_desktop.design.keys.endpoints import DataLayout, Endpoint


@dataclass(frozen=True, kw_only=True)
class TrialDesign:
    """`document` is the design file's content as plain data; the rest is derived from it.

    `correlation` is that of patients' values as measured, or None where M was given directly.
    """

    name: str
    data: DataLayout | None
    endpoints: tuple[Endpoint, ...]
    test: Design
    document: Mapping[str, Any]
    correlation: Matrix | None = None
