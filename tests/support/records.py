"""Small simulated trials for the tests of the trial file, and an outside tool to edit them with."""

import sqlite3
from contextlib import closing

import numpy as np

from engine.estimate import Estimate
from mgst_desktop.design.parsing import parse_design
from mgst_desktop.trial.api import Trial

USER = "DMC statistician"
PASSPHRASE = "a passphrase for tests"
N_MAX = 100
SPENDING = {"family": "power", "parameter": 2}


def document(endpoint=None, **monitoring):
    """One endpoint of variance 1, so that n patients per arm give an information of n / 2."""
    return {
        "name": "Simulated pain trial",
        "data": {"subject": "id", "arm": "arm", "control": "Placebo", "treatment": "Active"},
        "endpoints": [{"name": "pain", "column": "score", "better": "higher", **(endpoint or {})}],
        "hypothesis": {"statistic": "pain", "alternative": [0.5], "covariance": [[2]]},
        "monitoring": {
            "alpha": 0.025,
            "beta": 0.1,
            "timing": [0.25, 0.5, 0.75, 1],
            "alpha_spending": SPENDING,
            "beta_spending": SPENDING,
            "n_max": N_MAX,
            **monitoring,
        },
    }


def design(endpoint=None, **monitoring):
    return parse_design(document(endpoint, **monitoring))


def new_trial(path, passphrase=None, **monitoring):
    return Trial.create(path, design(**monitoring), passphrase=passphrase, user=USER)


def at(fraction, z=1.0):
    """An estimate with this z-statistic: 1 continues, 5 is efficacy and -3 is futility."""
    variance = 2 / (N_MAX * fraction)
    return Estimate((z * variance**0.5,), ((variance,),))


def write_cut(path, per_arm, effect=0.25, column="score"):
    """The first patients of one simulated sequence, so that larger cuts are cumulative."""
    values = np.random.default_rng(11).normal(size=(per_arm, 2, 2))
    lines = [f"id,arm,{column},sleep"]
    for k, pair in enumerate(values):
        for arm, shift, (pain, sleep) in zip(("Placebo", "Active"), (0, effect), pair, strict=True):
            lines.append(f"{arm[0]}{k:05},{arm},{pain + shift:.3f},{sleep + pain / 3 + shift:.3f}")
    path.write_text("\n".join(lines) + "\n", encoding="utf-8")
    return path


def sql(path, statement, *values):
    with closing(sqlite3.connect(path)) as connection, connection:
        return connection.execute(statement, values).fetchall()


def folder_state(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir() if path.is_file()}
