import json

import pytest

from engine.errors import InputError
from engine.estimate import Estimate
from mgst_desktop.data.estimates_file import estimate_from, estimates_file, read_estimates
from mgst_desktop.design.parsing import parse_design
from mgst_desktop.files.source import DataFile
from tests.support.patient_files import document

DESIGN = parse_design(document({"name": "x"}, {"name": "y"}))
VALUES = {"theta": [1, -2], "sigma": [[4, 3], [3, 9]]}
TYPED = {"theta": [1, -2], "standard_errors": [2, 3], "correlation": 0.5}
EXPECTED = Estimate((1, -2), ((4, 3), (3, 9)))


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
def test_a_file_saved_on_windows(encoding):
    text = json.dumps({**VALUES, "note": "modèle mixte"}, indent=2, ensure_ascii=False)
    file = DataFile("look.json", text.replace("\n", "\r\n").encode(encoding))
    assert read_estimates(file, DESIGN) == (EXPECTED, ())


def test_standard_errors_and_correlations_give_sigma():
    assert estimate_from(TYPED, DESIGN) == EXPECTED
    typed = {**TYPED, "correlation": [[1, 0.5], [0.5, 1]], "endpoints": ["x", "y"]}
    sized = {**typed, "n_control": 40.0, "n_treatment": None, "degrees_of_freedom": 30}
    expected = Estimate(EXPECTED.theta, EXPECTED.sigma, 40, None, 30)
    assert read_estimates(estimates_file(sized), DESIGN) == (expected, ())


def test_one_endpoint_may_have_bare_numbers():
    design = parse_design(document({"name": "x"}))
    for values in ({"theta": 1, "sigma": 4}, {"theta": 1, "standard_errors": 2}):
        assert estimate_from(values, design) == Estimate((1,), ((4,),))


@pytest.mark.parametrize(
    ("values", "message"),
    [
        ({**VALUES, "theta": [1]}, r"theta: needs one value per endpoint \(2\)"),
        ({**VALUES, "theta": [1, float("nan")]}, "theta: must be a finite"),
        ({**VALUES, "theta": [1, "2"]}, "theta: must be a number"),
        ({**VALUES, "sigma": [[4, 3], [2, 9]]}, "sigma: is not symmetric"),
        ({**VALUES, "sigma": [[4, 7], [7, 9]]}, "sigma: is not positive definite"),
        ({**VALUES, "Sigma": 1}, 'Sigma: is not a known key; did you mean "sigma"'),
        ({**VALUES, "n_control": 2.5}, "n_control: must be a whole number"),
        ({**VALUES, "endpoints": ["y", "x"]}, "endpoints: must be the design's"),
        ({**VALUES, **TYPED}, "standard_errors: cannot be given together"),
        ({**TYPED, "standard_errors": [2, -3]}, "standard_errors: must be positive"),
        ({**TYPED, "correlation": None}, "correlation: is required"),
        ({"theta": [1, 2]}, "sigma: is required"),
        ([1, 2], "must be one object"),
        ('{"theta": [1, 2], "theta": [2, 1]}', 'has the key "theta" twice'),
        ('{\n"theta": [.5]}', "is not valid JSON at line 2.*write 0.5"),
        ("[" * 100_000, "is nested too deeply"),
    ],
    ids=lambda value: str(value)[:30],
)
def test_refusals_name_the_file_and_the_key(values, message):
    text = values if isinstance(values, str) else json.dumps(values)
    with pytest.raises(InputError, match=f"^look.json: {message}"):
        read_estimates(DataFile("look.json", text.encode()), DESIGN)
