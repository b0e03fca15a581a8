"""The figures printed in the paper, their designs, and the tables that set ours beside them."""

import tomllib
from dataclasses import dataclass
from functools import cache
from importlib.resources import files

import msgspec

from engine.arrays import Matrix, Vector
from engine.design.specification import Design
from engine.design.spending import Spending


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


LINEAR = "x + y"
SIGNED_PRODUCT = "signed_product(x, y)"


@dataclass(frozen=True)
class Run:
    """One method's rows. `size` is r or the number of paths."""

    method: str
    size: int
    looks: Matrix


@dataclass(frozen=True)
class Case:
    table: str
    statistic: str
    n_max: int
    alpha: float
    beta: float
    looks: int
    spending_power: float
    runs: tuple[Run, ...]


@dataclass(frozen=True)
class Printed:
    credit: str
    alternative: Vector
    covariance: Matrix
    correlation: tuple[tuple[float, int, float, int, float], ...]
    text: dict[str, str]
    group_sizes: dict[str, str]
    cases: tuple[Case, ...]

    def design(self, case: Case) -> Design:
        spending = Spending("power", case.spending_power)
        return Design(
            endpoints=("x", "y"),
            statistic=case.statistic,
            alternative=self.alternative,
            covariance=self.covariance,
            null=(0.0, 0.0),
            alpha=case.alpha,
            beta=case.beta,
            timing=tuple(look / case.looks for look in range(1, case.looks + 1)),
            futility="binding",
            alpha_spending=spending,
            beta_spending=spending,
            n_max=case.n_max,
        )

    def example(self, statistic: str) -> Design:
        """The five-look design of the paper's main text."""
        wanted = ("sequential", statistic)
        return self.design(next(c for c in self.cases if (c.table, c.statistic) == wanted))


@cache
def printed() -> Printed:
    text = (files("resources") / "paper" / "printed.toml").read_text(encoding="utf-8")
    return msgspec.convert(tomllib.loads(text), Printed)


def figure(shown: float, obtained: float, decimals: int) -> Figure:
    """Whole numbers must match; decimals may be one unit out, since either side is rounded."""
    units = round(abs(round(obtained, decimals) - shown) * 10**decimals)
    agrees = units <= min(decimals, 1)
    return Figure(printed=shown, obtained=float(obtained), decimals=decimals, agrees=agrees)
