"""The examples' simulated patients, as the cumulative CSV files that a committee would be sent."""

import csv
import io
import math
from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from engine.arrays import Array, Vector
from engine.estimators import Outcome
from mgst_desktop.design.model import Endpoint, TrialDesign
from mgst_desktop.studies.simulation import population_of

_FOLLOW_UP_DAYS = 365


@dataclass(frozen=True)
class Recipe:
    """`theta` is the truth, and `cuts` count the patients so far; the trial stops at the last.

    `means` are those of the continuous endpoints in the control arm.
    """

    theta: Vector
    seed: int
    cuts: tuple[int, ...]
    means: Mapping[str, float] = field(default_factory=dict)


# The seeds were picked for their stories: each trial runs for a few looks before it stops.
RECIPES = {
    "continuous": Recipe((1.625, 1.625), 32, (47, 92, 141, 185), {"bp": 142, "chol": 128}),
    "binary": Recipe((0.02, 0.0), 8, (136, 280, 421)),
    "survival": Recipe((0.3, 20.0), 9, (172, 351, 540), {"walk": 330}),
    "three-endpoints": Recipe((3.5, 3.0, 0.5), 7, (105, 200, 311), {"pain": 52, "function": 55}),
}


def simulate_cuts(design: TrialDesign, recipe: Recipe) -> list[str]:
    """The text of each cut's file."""
    layout = design.data
    assert layout is not None
    generator = np.random.default_rng(recipe.seed)
    treated = _randomise(generator, recipe.cuts[-1], round(design.test.allocation))
    columns = {
        layout.subject: [f"SIM-{number:04d}" for number in range(1, len(treated) + 1)],
        layout.arm: [layout.treatment if active else layout.control for active in treated],
    }
    outcomes = population_of(design, recipe.theta).draw(generator, treated)
    for endpoint, outcome in zip(design.endpoints, outcomes, strict=True):
        columns |= _as_recorded(endpoint, outcome, recipe)
    rows = list(zip(*columns.values(), strict=True))
    return [_csv([tuple(columns), *rows[:patients]]) for patients in recipe.cuts]


def _randomise(generator: np.random.Generator, patients: int, allocation: int) -> Array:
    """Permuted blocks, each with two control patients."""
    block = np.repeat([False, True], [2, 2 * allocation])
    blocks = np.tile(block, (math.ceil(patients / len(block)), 1))
    return generator.permuted(blocks, axis=1).ravel()[:patients]


def _as_recorded(endpoint: Endpoint, outcome: Outcome, recipe: Recipe) -> dict[str, list[str]]:
    column = str(endpoint.column)
    if outcome.events is not None:
        days = np.ceil(outcome.values * _FOLLOW_UP_DAYS)
        return {column: _text(days, 0), str(endpoint.event_column): _text(outcome.events, 0)}
    if endpoint.type == "binary":
        return {column: [{0: "No", 1: "Yes"}.get(value, "") for value in outcome.values]}
    return {column: _text(recipe.means[endpoint.name] + outcome.values, 1)}


def _text(values: Array, decimals: int) -> list[str]:
    return ["" if math.isnan(value) else f"{value:.{decimals}f}" for value in values]


def _csv(rows: list[tuple[str, ...]]) -> str:
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows(rows)
    return text.getvalue()
