"""The designs on which simulation is timed and checked, as design files would give them."""

from typing import Any

from engine.arrays import Vector
from engine.planning.plan import plan_design
from engine.simulation.trial import Scenario
from mgst_desktop.design.parsing import parse_design
from mgst_desktop.studies.simulation import cohort_of, population_of

Table = dict[str, Any]
POCOCK, FLEMING = {"family": "pocock"}, {"family": "obrien-fleming"}
SQUARE = {"family": "power", "parameter": 2}
WATCHED = {"harm": {"alpha": 0.1, "spending": POCOCK}}


def design(
    endpoints: list[Table], hypothesis: Table, top: Table | None = None, **keys: Any
) -> Table:
    monitoring = {"alpha": 0.025, "beta": 0.1, "alpha_spending": POCOCK, "futility": "none", **keys}
    if not any(key.startswith("look_") for key in keys):
        monitoring.setdefault("timing", [0.3, 0.6, 1])
    tables = [{"better": "higher", **endpoint} for endpoint in endpoints]
    return {"endpoints": tables, "hypothesis": hypothesis, "monitoring": monitoring, **(top or {})}


def mean(name: str, target: float, **keys: Any) -> Table:
    return {"name": name, "sd": 1, "target": target, **keys}


def response(name: str, rate: float, target: float, **keys: Any) -> Table:
    return {"name": name, "type": "binary", "response_rate": rate, "target": target, **keys}


def survival(name: str, median: float, target: float, **keys: Any) -> Table:
    return {"name": name, "type": "survival", "median": median, "target": target, **keys}


def scenario_of(document: Table, theta: Vector | float = 1.0, seed: int = 2026) -> Scenario:
    """A single number for `theta` is a multiple of θA."""
    parsed = parse_design(document)
    if not isinstance(theta, tuple):
        theta = tuple(theta * effect for effect in parsed.test.alternative)
    cohort = cohort_of(parsed, population_of(parsed, theta))
    return Scenario(parsed.test, plan_design(parsed.test), cohort, seed)


_BINDING = {"futility": "binding", "beta_spending": SQUARE}
_TWO_YEARS = {"accrual": {"durations": [24]}}
PAPER = design(
    [{"name": "x"}, {"name": "y"}],
    {
        "statistic": "signed_product(x, y)",
        "null": [0, 0],
        "alternative": [1.625, 1.625],
        "covariance": [[40, 10], [10, 40]],
    },
    timing=[0.2, 0.4, 0.6, 0.8, 1],
    n_max=115,
    alpha_spending=SQUARE,
    **_BINDING,
)
BINARY = design(
    [response("x", 0.3, 0.15)], {"statistic": "z(x)"}, n_max=220, alpha_spending=FLEMING
)
BY_EVENTS = design(
    [survival("pfs", 9.4, 0.6, dropout_rate=0.019)],
    {"statistic": "z(pfs)"},
    _TWO_YEARS,
    alpha=0.0125,
    beta=0.0494979,
    n_max=199,
    look_events={"pfs": [176, 235]},
    spend_by="pfs",
    alpha_spending=FLEMING,
    futility="non-binding",
    beta_spending={"family": "hwang-shih-decani", "parameter": -10},
)
BY_DATES = design(
    [mean("x", 0.16, follow_up=1), mean("y", 0.16, follow_up=12)],
    {"statistic": "x + y", "correlation": -0.4},
    _TWO_YEARS,
    n_max=200,
    look_times=[18, 27, 36],
    across_looks="estimated",
)
VARIED = {
    "The paper's design": PAPER,
    "One binary endpoint": BINARY,
    "Small samples, z(x) + z(y), binding futility": design(
        [mean("x", 0.6), mean("y", 0.6, missing_rate=0.2)],
        {"statistic": "z(x) + z(y)", "correlation": 0.3},
        n_max=30,
        small_sample=True,
        **_BINDING,
    ),
    "Score test of a rare event at 1:2, corrected": design(
        [response("x", 0.1, 0.4, effect="log-odds-ratio", test="score", better="lower", **WATCHED)],
        {"statistic": "z(x)"},
        n_max=200,
        allocation=0.5,
        small_sample=True,
        futility="non-binding",
        beta_spending=POCOCK,
    ),
    "Co-primary mean and risk ratio": design(
        [mean("x", 0.4), response("y", 0.3, 1.6, effect="log-risk-ratio", missing_rate=0.1)],
        {"statistic": "min(z(x), z(y))", "null_region": "statistic", "correlation": 0.3},
        n_max=150,
        **_BINDING,
    ),
    "max(x, y) with claims, harm and small samples": design(
        [mean("x", 0.6), mean("y", 0.2, **WATCHED), mean("w", -0.1, role="secondary", **WATCHED)],
        {"statistic": "max(x, y)", "correlation": -0.3},
        {"claims": {"procedure": "holm"}},
        n_max=50,
        small_sample=True,
        alpha_spending=FLEMING,
    ),
    "A statistic with a flat part": design(
        [mean("x", 0.3), mean("y", 0.3)],
        {"statistic": "max(x, 0) + max(y, 0)", "correlation": 0.2},
        n_max=120,
        **_BINDING,
    ),
    "Means at 1 and 12 months, estimated law": BY_DATES,
    "Response beside log-rank, spent by events": design(
        [response("x", 0.3, 0.12, follow_up=2), survival("y", 10, 0.75, test="score")],
        {"statistic": "z(x) + z(y)", "correlation": 0.3},
        _TWO_YEARS,
        n_max=120,
        look_events={"y": [60, 130, 180]},
        spend_by="y",
        **_BINDING,
    ),
}
