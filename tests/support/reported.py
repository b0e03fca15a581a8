"""Simulated trials for the tests of words, plots and reports, and ways to read what they say."""

import io
import tempfile
from dataclasses import fields, is_dataclass
from datetime import date
from functools import cache
from pathlib import Path

import numpy as np
from pypdf import PdfReader

from engine.estimate import Estimate
from mgst_desktop.design.parsing import parse_design
from mgst_desktop.record.signing import create_key
from mgst_desktop.trial.api import Trial
from tests.support import records

ARMS = ("Dummycap", "Zentravil")
MARKUP = "<b>Ω</b> & $x^{2$ \\frac é"


def two_endpoints(name="Simulated pain and sleep", label="Pain relief", arms=ARMS, **monitoring):
    document = records.document(**monitoring)
    document["data"] |= {"control": arms[0], "treatment": arms[1]}
    document["endpoints"] = [
        {"name": "pain", "label": label, "unit": "points", "column": "score", "better": "higher"},
        {"name": "sleep", "label": "Sleep", "column": "sleep", "better": "higher"},
    ]
    document["hypothesis"] = {
        "statistic": "pain + sleep",
        "alternative": [0.4, 0.4],
        "covariance": [[2, 0.5], [0.5, 2]],
    }
    return parse_design(document | {"name": name})


def write_cut(folder, per_arm, effects, arms=ARMS):
    """Cumulative cuts in which the first three treated patients lack the second endpoint."""
    values = np.random.default_rng(3).normal(size=(per_arm, 2, 2))
    values -= values[:25].mean(axis=0)
    lines = ["id,arm,score,sleep"]
    for k, (control, treated) in enumerate(values + np.array([(0, 0), effects])):
        lines.append(f"c{k},{arms[0]},{control[0]:.4f},{control[1]:.4f}")
        lines.append(f"t{k},{arms[1]},{treated[0]:.4f},{f'{treated[1]:.4f}' * (k >= 3)}")
    path = folder / f"{arms[1].lower()}_cut{per_arm}.csv"
    path.write_text("\n".join(lines), encoding="utf-8")
    return path


@cache
def patient_record(effects=(0.2, 0.1), sizes=(25, 50), arms=ARMS, **design):
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        trial = Trial.create(
            folder / "t.mgst", two_endpoints(arms=arms, **design), user=records.USER
        )
        for k, per_arm in enumerate(sizes, start=1):
            trial.analyse(write_cut(folder, per_arm, effects, arms), cutoff=date(2025, k, 28))
        return trial.record()


@cache
def eventful_record():
    """A voided look, a binding futility boundary overruled at look 2, an amendment, a stop for
    efficacy at look 3, a signature and late data.
    """
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        trial = records.new_trial(folder / "t.mgst", futility="binding")
        trial.analyse(records.at(0.2))
        trial.void_look("Wrong file")
        trial.analyse(records.at(0.25))
        trial.analyse(records.at(0.5, z=-3.14))
        trial.recommend("continue", "A late effect of Active is expected")
        trial.amend(records.design({"label": "Pain relief"}, futility="binding"), "Clearer label")
        trial.analyse(records.at(0.75, z=4.321))
        create_key(folder / "chair.key", "DMC chair", records.PASSPHRASE)
        trial.sign(folder / "chair.key", records.PASSPHRASE, "Approval")
        trial.supplement(records.at(0.8, z=4.2))
        return trial.record()


@cache
def estimates_record(endpoints, looks, scale=1.0):
    """Every look but the last planned one, with the first endpoint pointing to harm."""
    names = [f"e{j}" for j in range(endpoints)]
    covariance = scale**2 * (np.eye(endpoints) + 0.2)
    document = records.document(timing=[k / looks for k in range(1, looks + 1)], futility="none")
    del document["data"], document["monitoring"]["beta_spending"]
    document["endpoints"] = [{"name": name} for name in names]
    document["hypothesis"] = {
        "statistic": " + ".join(names),
        "alternative": [0.3 * scale] * endpoints,
        "covariance": covariance.tolist(),
    }
    theta = (-0.01 * scale, *[0.02 * scale] * (endpoints - 1))
    with tempfile.TemporaryDirectory() as name:
        trial = Trial.create(Path(name, "t.mgst"), parse_design(document), user=records.USER)
        for k in range(1, looks):
            trial.analyse(Estimate(theta, (covariance * looks / (records.N_MAX * k)).tolist()))
        return trial.record()


def words(content):
    """Every string in a document, section or block, as one text."""
    if isinstance(content, str):
        return content
    if is_dataclass(content):
        content = [getattr(content, field.name) for field in fields(content)]
    return "\n".join(filter(None, map(words, content))) if isinstance(content, tuple | list) else ""


def pages(pdf):
    """Each page's text, with its line breaks as spaces."""
    return [" ".join(page.extract_text().split()) for page in PdfReader(io.BytesIO(pdf)).pages]
