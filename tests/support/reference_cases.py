"""Designs with expected values from a separate quadrature, from rpact 3.3.4 and from R 4.2.2."""

import json
from pathlib import Path

import numpy as np

from engine.design.claims import Claims, HarmRule
from engine.design.specification import Design
from engine.design.spending import Spending

QUADRATIC = Spending("power", 2)


def load(name):
    path = Path(__file__).parent / "reference" / f"{name}.json"
    return json.loads(path.read_text(encoding="utf-8"))


def case_name(case):
    return case["design"]["name"]


def engine_design(case):
    document = case["design"]
    monitoring = {
        key: Spending(**value) if key.endswith("spending") else value
        for key, value in document["monitoring"].items()
    }
    names = [endpoint["name"] for endpoint in document["endpoints"]]
    harm = [
        HarmRule(one["name"], one["harm"]["alpha"], Spending(**one["harm"]["spending"]))
        for one in document["endpoints"]
        if "harm" in one
    ]
    claims = Claims(**document["claims"]) if "claims" in document else None
    return Design(endpoints=names, **document["hypothesis"], **monitoring, claims=claims, harm=harm)


def paper_like(statistic="x", size=1, **changes):
    """The paper's variances, effects and spending, for any statistic and number of endpoints."""
    fields = {
        "endpoints": list("xyzuvwst")[:size],
        "statistic": statistic,
        "alternative": [1.625] * size,
        "covariance": 30 * np.eye(size) + 10,
        "alpha": 0.025,
        "beta": 0.1,
        "timing": [1 / 3, 2 / 3, 1],
        "futility": "binding",
        "alpha_spending": QUADRATIC,
        "beta_spending": QUADRATIC,
        "n_max": 120,
    }
    return Design(**fields | changes)
