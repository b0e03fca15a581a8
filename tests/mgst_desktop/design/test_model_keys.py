import math
import tomllib

import pytest

from engine.errors import InputError
from mgst_desktop.design.parsing import parse_design
from mgst_desktop.design.toml_file import design_to_toml
from tests.support.model_files import ENDPOINTS, model_document

VISIT = ENDPOINTS["pain"]["visit"]


def test_every_model_is_written_and_read_back():
    assert tomllib.loads(design_to_toml(model_document())) == model_document()
    assert parse_design(model_document()).endpoints[1].event_values == ("CR", "PR")
    (single,) = parse_design(model_document("response", event_value="CR")).endpoints
    assert (single.event_value, single.event_values) == ("CR", ("CR",))


@pytest.mark.parametrize(
    ("name", "changes", "key"),
    [
        ("pain", {"test": "score"}, "test"),
        ("pain", {"strata": ["REGION"]}, "strata"),
        ("pain", {"visit": None}, "visit_covariates"),
        ("pain", {"visit": "AVISIT"}, "visit"),
        ("pain", {"visit": {**VISIT, "at": "Week 24"}}, "visit.at"),
        ("pain", {"visit": {**VISIT, "values": ["Week 12"]}}, "visit.values"),
        ("pain", {"visit": {**VISIT, "values": ["Week 12", "week 12"]}}, "visit.values"),
        ("pain", {"where": {"AVISIT": "Week 12"}}, "where"),
        ("pain", {"population": {}}, "population"),
        ("pain", {"population": {"TRT01P": "Active"}}, "population"),
        ("response", {"effect": "rmst"}, "effect"),
        ("response", {"event_value": []}, "event_value"),
        ("response", {"event_value": ["CR", "cr"]}, "event_value"),
        ("response", {"event_value": ["CR", "SD"]}, "non_event_values"),
        ("response", {"covariates": ["AGE"], "test": "wald"}, "(strata|covariates)"),
        ("response", {"covariates": ["AGE"], "strata": None}, "(test|covariates)"),
        ("flares", {"exposure": "FLARES"}, "exposure"),
        ("flares", {"ties": "breslow"}, "ties"),
        ("pfs", {"effect": "log-odds-ratio"}, "effect"),
        ("pfs", {"horizon": 300}, "horizon"),
        ("pfs", {"strata": ["TRT01P"]}, "strata"),
        ("pfs", {"covariates": ["REGION"]}, "strata"),
        ("os", {"horizon": None}, "horizon"),
        ("os", {"margin": 300}, "margin"),
        ("os", {"strata": ["REGION"]}, "strata"),
        ("os", {"covariates": ["AGE"]}, "covariates"),
        ("os", {"test": "score"}, "test"),
    ],
)
def test_a_combination_that_makes_no_sense_is_refused_by_key(name, changes, key):
    with pytest.raises(InputError, match=rf"^endpoints\[1\]\.{key}: "):
        parse_design(model_document(name, **changes))


def test_a_count_is_planned_from_its_mean_and_dispersion():
    def planned(**inputs):
        draft = model_document("flares", **inputs)
        draft["hypothesis"] |= {"covariance": None, "alternative": [-math.log(0.75)]}
        return parse_design(draft).test.covariance[0][0]

    # The variance of a log rate is 1 / mean + k in each arm.
    assert planned(mean_count=2, dispersion=0.4) == pytest.approx(1 / 2 + 1 / 1.5 + 2 * 0.4)
    assert planned(mean_count=2, dispersion=0) == pytest.approx(1 / 2 + 1 / 1.5)
    with pytest.raises(InputError, match="dispersion: is required"):
        planned(mean_count=2)
