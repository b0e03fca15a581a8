"""A simulated trial with two claims, and death as a secondary endpoint that is watched for harm."""

import numpy as np

from engine.estimate import EndpointEstimate, Estimate
from mgst_desktop.design.parsing import parse_design
from mgst_desktop.trial.api import Trial
from tests.support import records

HARM = {"alpha": 0.1, "spending": {"family": "pocock"}}
DEATH = {
    "name": "death",
    "label": "Death",
    "role": "secondary",
    "type": "survival",
    "better": "higher",
    "column": "days",
    "event_column": "died",
    "harm": HARM,
}
WEIGHT = {"name": "weight", "role": "secondary", "column": "weight", "better": "lower"}


def document(*further, death=DEATH, **monitoring):
    """The secondary endpoint comes first, so that places in the file are not those in θ."""
    found = records.document(**monitoring)
    found["data"] |= {"control": "Dummycap", "treatment": "Zentravil"}
    found["endpoints"] = [
        death,
        {"name": "pain", "label": "Pain relief", "column": "pain", "better": "higher"},
        {"name": "sleep", "label": "Sleep", "column": "sleep", "better": "higher", "harm": HARM},
        *further,
    ]
    found["hypothesis"] = {
        "statistic": "pain + sleep",
        "alternative": [0.35, 0.35],
        "covariance": [[2, 0], [0, 2]],
    }
    return found | {"name": "Simulated pain and sleep", "claims": {"procedure": "holm"}}


def new_trial(folder, *further, **settings):
    design = parse_design(document(*further, **settings))
    return Trial.create(folder / "trial.mgst", design, user=records.USER)


def at(fraction, pain=1.0, sleep=1.0, death=0.0):
    """An estimate with these z-statistics."""
    error = (2 / (records.N_MAX * fraction)) ** 0.5
    secondary = None if death is None else (EndpointEstimate("death", death * error, error),)
    return Estimate((pain * error, sleep * error), np.eye(2) * error**2, secondary=secondary)


def patients(per_arm, effects=(0.2, 0.2), hazard_ratio=1.0):
    """Columns by name, of which a larger cut holds every smaller one. Deaths come in pairs."""
    normal = np.random.default_rng(5).normal(size=(per_arm * 2, 4))
    treated = np.arange(per_arm * 2) % 2
    time = np.random.default_rng(6).exponential(600, per_arm).repeat(2) / hazard_ratio**treated
    return {
        "id": np.arange(per_arm * 2),
        "arm": np.where(treated, "Zentravil", "Dummycap"),
        "pain": (normal[:, 0] + effects[0] * treated).round(4),
        "sleep": (normal[:, 1] + effects[1] * treated).round(4),
        "weight": (70 + 5 * normal[:, 2]).round(2),
        "waist": (80 + 5 * normal[:, 3]).round(2),
        "days": np.minimum(time, 365).round(3),
        "died": (time < 365).astype(int),
    }


def write(path, columns):
    rows = (columns, *zip(*columns.values(), strict=True))
    path.write_text("\n".join(",".join(map(str, row)) for row in rows), encoding="utf-8")
    return path
