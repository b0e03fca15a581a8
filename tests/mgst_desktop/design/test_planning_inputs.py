import json
import math

import numpy as np
import pytest

from engine.errors import InputError
from engine.estimators import Outcome, estimate_effects
from mgst_desktop.data.pilot import read_design, with_pilot
from mgst_desktop.design.parsing import covariance_of, parse_design
from mgst_desktop.design.toml_file import design_to_toml
from tests.support.patient_files import (
    EVERY_TYPE,
    PRESSURE,
    RESPONSE,
    TIME,
    csv_file,
    document,
    simulated_rows,
    with_column,
)

SURVIVAL = {**TIME, "event_column": "event"}


def planned(*endpoints, allocation=1, **hypothesis):
    draft = document(*endpoints)
    del draft["hypothesis"]["covariance"]
    draft["hypothesis"] |= hypothesis
    draft["monitoring"]["allocation"] = allocation
    return draft


def covariance(*endpoints, **settings):
    return np.array(parse_design(planned(*endpoints, **settings)).test.covariance)


def test_the_papers_matrix_from_standard_deviations():
    first = {**PRESSURE, "sd": math.sqrt(20)}
    second = {**first, "name": "chol"}
    expected = np.array([[40, 10], [10, 40]])
    assert covariance(first, second, correlation=0.25) == pytest.approx(expected)
    assert covariance(first, second, correlation=0.25, allocation=2) == pytest.approx(
        0.75 * expected
    )
    opposed = covariance(first, {**second, "better": "higher"}, correlation=[[1, 0.25], [0.25, 1]])
    assert opposed == pytest.approx(np.array([[40, -10], [-10, 40]]))


@pytest.mark.parametrize(
    ("endpoint", "effect", "expected"),
    [
        ({**PRESSURE, "sd": 3, "sd_treatment": 4, "missing_rate": 0.15}, 1, (9 + 16 / 2) / 0.85),
        ({**RESPONSE, "response_rate": 0.3}, 0.1, 0.21 + 0.24 / 2),
        ({**RESPONSE, "response_rate": 0.3, "better": "lower"}, 0.1, 0.21 + 0.16 / 2),
        ({**RESPONSE, "response_rate": 0.3, "margin": 0.1}, 0, 0.21 + 0.21 / 2),
        ({**RESPONSE, "response_rate": 0.25, "effect": "log-odds-ratio"}, math.log(3), 16 / 3 + 2),
        ({**SURVIVAL, "event_probability": 0.75}, math.log(2), 1 / 0.75 + 1 / (2 * 0.5)),
        ({**SURVIVAL, "event_probability": 0.5, "better": "lower"}, math.log(2), 2 + 1 / 1.5),
        ({**SURVIVAL, "event_probability": 1}, 0.3, 1.5),
    ],
)
def test_variances_by_hand_at_two_to_one(endpoint, effect, expected):
    assert covariance(endpoint, alternative=[effect], allocation=2)[0, 0] == pytest.approx(expected)


@pytest.mark.parametrize(
    ("endpoints", "hypothesis", "field", "cause"),
    [
        ([{**RESPONSE, "response_rate": 0.9}], {}, "hypothesis.alternative", "to 1.1 under"),
        ([{**RESPONSE, "response_rate": 30}], {}, "endpoints[1].response_rate", "not 30"),
        ([{"name": "x", "sd": 1}], {}, "endpoints[1].better", "required with `sd`"),
        ([{**PRESSURE, "sd": 1}, RESPONSE], {}, "endpoints[2].response_rate", "required"),
        ([PRESSURE], {"pilot": "pilot.csv"}, "hypothesis.pilot", "not been read"),
        (
            [{**RESPONSE, "response_rate": 0.1}, {**RESPONSE, "name": "s", "response_rate": 0.5}],
            {"correlation": 0.5},
            "hypothesis.correlation",
            "between -0.333 and 0.333",
        ),
        *(
            (
                [{**PRESSURE, "name": name, "sd": 1} for name in "abc"],
                h,
                "hypothesis.correlation",
                c,
            )
            for h, c in [
                ({}, "is required"),
                ({"correlation": 1}, "strictly between"),
                ({"correlation": -0.6}, "impossible together"),
                ({"correlation": (2 * np.eye(3)).tolist()}, "diagonal"),
            ]
        ),
    ],
)
def test_impossible_assumptions_are_refused(endpoints, hypothesis, field, cause):
    with pytest.raises(InputError) as raised:
        covariance(*endpoints, **hypothesis)
    assert raised.value.field == field and cause in raised.value.cause


def test_a_draft_without_a_statistic_has_a_covariance():
    draft = {"endpoints": [{**PRESSURE, "sd": 2}], "hypothesis": {"alternative": [1]}}
    assert covariance_of(draft) == ((8.0,),)


def test_a_large_pilot_predicts_the_covariance_of_the_trials_estimates():
    rng, n = np.random.default_rng(1), 15_000
    treated, shared, age = np.arange(n) % 3 > 0, rng.normal(size=n), rng.normal(size=n)
    pressure = 5 * (shared + rng.normal(size=n) * (1 + treated / 4) + age)
    pressure[rng.random(n) < 0.2] = np.nan
    response = (shared + rng.normal(size=n) > 0.5) * 1.0
    times = rng.exponential(np.exp(0.8 * shared))
    times, events = np.minimum(times, 1), (times < 1) * 1.0
    arms = np.where(treated, "Active", "Placébo")
    header = ["subject", "arm", "age", "sbp", "response", "days", "event"]
    file = csv_file(
        [header, *zip(range(n), arms, age, pressure, response, times, events, strict=True)]
    )
    draft = planned(
        {**PRESSURE, "covariates": ["age"]}, RESPONSE, SURVIVAL, alternative=[1, 0, 0], allocation=2
    )
    matrix = np.array(parse_design(with_pilot(draft, [file])).test.covariance)
    outcomes = [
        Outcome("bp", "continuous", pressure, False, covariates={"age": age}),
        Outcome("r", "risk-difference", response),
        Outcome("t", "survival", times, events=events),
    ]
    observed = np.array(estimate_effects(treated, outcomes).estimate.sigma) * n / 3
    scale = np.sqrt(np.outer(np.diag(observed), np.diag(observed)))
    assert np.abs((matrix - observed) / scale).max() < 0.03
    assert matrix[0, 1] < 0 < matrix[1, 2]


def test_a_design_from_a_pilot_stands_without_the_file(tmp_path):
    file = csv_file(simulated_rows(), "pilot.csv")
    (tmp_path / "pilot.csv").write_bytes(file.content)
    draft = planned(*EVERY_TYPE[:2], {**SURVIVAL, "event_probability": 0.6}, pilot="pilot.csv")
    (tmp_path / "design.toml").write_text(design_to_toml(draft), encoding="utf-8")
    design = read_design(tmp_path / "design.toml")
    (tmp_path / "pilot.csv").unlink()
    assert parse_design(json.loads(json.dumps(design.document))) == design
    provenance = design.document["hypothesis"]["estimated_from"]
    assert provenance == [{"file": "pilot.csv", "sha256": file.sha256}]
    assert design.endpoints[0].missing_rate == pytest.approx(2 / 30, rel=1e-5)
    assert design.endpoints[2].event_probability == 0.6
    with pytest.raises(InputError, match=r"design.toml: hypothesis.pilot: .*no such file"):
        read_design(tmp_path / "design.toml")


def test_a_pilot_of_controls_alone_serves_both_arms():
    rows = with_column(simulated_rows(), "arm", lambda arm: "Placébo")
    endpoint = parse_design(with_pilot(planned(PRESSURE), [csv_file(rows)])).endpoints[0]
    values = [float(cells[4]) for cells in rows[1:] if cells[4]]
    assert endpoint.sd == pytest.approx(np.std(values, ddof=1), rel=1e-5)
    assert endpoint.sd_treatment is None


def test_an_unusable_pilot_is_refused():
    with pytest.raises(InputError, match=r'"bp" has too few patients in the pilot'):
        with_pilot(planned(PRESSURE), [csv_file(simulated_rows()[:7])])
    with pytest.raises(InputError, match=r'"r" has the event in none'):
        with_pilot(
            planned(RESPONSE), [csv_file(with_column(simulated_rows(), "response", lambda _: 0))]
        )
    with pytest.raises(InputError, match="together with `covariance`"):
        with_pilot(document(PRESSURE), [csv_file(simulated_rows())])
