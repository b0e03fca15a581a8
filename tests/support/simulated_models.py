"""An outcome for each model, on the simulated patients that against_r/models.R wrote.

A name is that of R's result, with the effect after a colon where several share one.
"""

from pathlib import Path

import numpy as np

from engine.estimators import Outcome

FOLDER = Path(__file__).parents[1] / "engine" / "estimators" / "against_r"
DATA = np.genfromtxt(FOLDER / "models.csv", delimiter=",", names=True)
TREATED = DATA["treated"] == 1
BINARY = {"difference": "risk-difference", "odds": "log-odds-ratio", "ratio": "log-risk-ratio"}


def columns(*names):
    return {name: DATA[name] for name in names}


def times(kind="survival", **options):
    return Outcome("e", kind, DATA["months"], events=DATA["event"], **options)


def responses(effect, **options):
    return Outcome("e", BINARY[effect], DATA["response"], **options)


def visits(at, **options):
    others = columns(*(f"y{k}" for k in range(1, 5) if f"y{k}" != at))
    return Outcome("e", "continuous", DATA[at], at=at, other_visits=others, **options)


AGE, SITE, CROSSED = columns("age"), columns("site"), columns("site", "sex")
ADJUSTED = {"covariates": AGE, "factors": SITE}
SPARSE = {"factors": columns("centre"), "levels": {"centre": "-ABCD"}}
MODELS = {
    "cox_breslow": times(ties="breslow"),
    "cox_strata": times(strata=CROSSED),
    "cox_strata_breslow_adjusted": times(strata=SITE, ties="breslow", covariates=AGE),
    "cox_sparse": times(**SPARSE),
    "cox_score": times(test="score", margin=0.3, strata=SITE, covariates=AGE),
    "log_rank": times(test="score"),
    "log_rank_strata": times(test="score", strata=CROSSED),
    "log_rank_margin": times(test="score", margin=0.3, strata=SITE),
    "rmst": times("rmst", horizon=12),
    "risk_ratio": responses("ratio"),
    "standardised_sparse": responses("difference", **SPARSE),
    "count": Outcome("e", "count", DATA["attacks"]),
    "count_adjusted": Outcome("e", "count", DATA["attacks"], exposure=DATA["years"], **ADJUSTED),
    "count_sparse": Outcome("e", "count", DATA["attacks"], **SPARSE),
    "count_poisson": Outcome("e", "count", DATA["doses"], covariates=AGE),
    "mmrm": visits("y4"),
    "mmrm_adjusted": visits("y3", visit_covariates=("age",), **ADJUSTED),
}
for effect, margin in zip(BINARY, (0.1, 0.4, 0.3), strict=True):
    MODELS |= {
        f"mh_{effect}": responses(effect, strata=CROSSED),
        f"standardised_{effect}": responses(effect, **ADJUSTED),
        f"pooled:{effect}": responses(effect, test="score"),
        f"cmh:{effect}": responses(effect, test="score", strata=CROSSED),
        f"{effect}_margin": responses(effect, test="score", margin=margin),
        f"cmh_{effect}_margin": responses(effect, test="score", margin=margin, strata=CROSSED),
    }
