"""Every model and score test on simulated patients, beside the values of against_r/models.R."""

import json

import numpy as np
import pytest

from engine.estimators import estimate_effects
from engine.estimators.planning import summarise_pilot
from engine.estimators.registry import ESTIMATORS
from tests.support.simulated_models import FOLDER, MODELS, TREATED

EXPECTED = json.loads((FOLDER / "models.json").read_text(encoding="utf-8"))


@pytest.mark.parametrize("name", MODELS)
def test_estimate_and_standard_error(name):
    outcome, expected = MODELS[name], EXPECTED[name.partition(":")[0]]
    effect = estimate_effects(TREATED, [outcome]).endpoints[0]
    error = effect.standard_error
    # nlme's search stops short of the others' precision.
    tolerance = 1e-4 if outcome.at else 1e-7
    if "z" in expected:
        assert (effect.theta + outcome.margin) / error == pytest.approx(
            expected["z"], abs=tolerance
        )
    else:
        assert effect.theta == pytest.approx(expected["theta"], abs=tolerance * error)
    if "se" in expected:
        assert error == pytest.approx(expected["se"], rel=tolerance)
    if "df" in expected:
        assert effect.degrees_of_freedom == pytest.approx(expected["df"], rel=1e-3)


@pytest.mark.parametrize("name", [name for name in EXPECTED if "influence" in EXPECTED[name]])
def test_cox_influence_is_dfbeta(name):
    fit = ESTIMATORS["survival"].fit(MODELS[name], TREATED)
    assert fit.influence == pytest.approx(np.array(EXPECTED[name]["influence"]), abs=1e-9)


@pytest.mark.parametrize("name", [name for name in EXPECTED if "dispersion" in EXPECTED[name]])
def test_a_pilot_gives_the_dispersion(name):
    (found,) = summarise_pilot(TREATED, [MODELS[name]]).endpoints
    assert found.dispersion == pytest.approx(EXPECTED[name]["dispersion"], abs=1e-7)
    assert found.control == pytest.approx(MODELS[name].values[~TREATED].mean())
