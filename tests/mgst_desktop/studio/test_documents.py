import json
import random
import tomllib
from copy import deepcopy
from functools import reduce
from operator import getitem
from pathlib import Path

import pytest

from engine.errors import InputError
from mgst_desktop.data.pilot import read_document
from mgst_desktop.design import keys
from mgst_desktop.design.parsing import parse_design
from mgst_desktop.design.toml_file import design_to_toml
from mgst_desktop.examples.catalogue import EXAMPLES
from mgst_desktop.studio import edits
from mgst_desktop.studio.documents import to_document
from mgst_desktop.studio.outline import outline
from mgst_desktop.studio.review import review

REFERENCE = Path(__file__).parents[4] / "shared" / "reference"

EVERY_KEY = """
name = "  Spaced <b>name</b> "
[data]
subject = "id"
arm = "arm"
control = 0
treatment = "Active, high"
ignore_arms = [2, " low "]
encoding = "cp1250"
decimal = ","
missing_values = []
[[endpoints]]
name = "a"
label = "Line one, \\"two\\""
unit = ""
better = "lower"
margin = 0.30000000000000004
dataset = "adlb"
column = "AVAL"
where = { PARAMCD = "ALT", AVISITN = 24, FLAG = "" }
baseline = "BASE"
covariates = ["age", "site"]
factors = ["site"]
sd = 1.2345678901234567e-5
sd_treatment = 2e-5
missing_rate = 0.1
[[endpoints]]
name = "b"
type = "binary"
effect = "log-odds-ratio"
better = "higher"
column = "response"
event_value = true
non_event_values = [false]
response_rate = 0.3
[[endpoints]]
name = "c"
type = "survival"
better = "higher"
column = "days"
censor_column = "CNSR"
event_probability = 0.5
[hypothesis]
statistic = "a*1e5 +  b + c"
alternative = [1e-6, 0.4, 0.3]
correlation = [[1.0, 0.1, 0.2], [0.1, 1, 0.3], [0.2, 0.3, 1.0]]
estimated_from = [{ file = "pilot.csv", sha256 = "00ff" }]
null_region = "no-benefit"
null = [-0.30000000000000004, 0, 0]
[monitoring]
alpha = 0.025
beta = 0.2
timing = [0.3333333333333333, 0.7, 1.0]
futility = "none"
alpha_spending = { family = "custom", cumulative = [0.001, 0.01, 0.025] }
beta_spending = { family = "hwang-shih-decani", parameter = -2 }
n_max = 100.5
efficacy_looks = []
futility_looks = [1]
allocation = 2
method = "exact"
r = 6
replicates = 5000
seed = 9007199254740993
small_sample = false
"""


def through_the_studio(document):
    return tomllib.loads(design_to_toml(to_document(edits.opened(document))))


def exactly(document):
    """Tells 1 from 1.0 and from true, as equality of dictionaries does not."""
    return json.dumps(document, sort_keys=True)


def test_every_key_survives_import_and_export():
    document = tomllib.loads(EVERY_KEY)
    assert review(edits.opened(document)).design == parse_design(document)
    assert exactly(through_the_studio(document)) == exactly(document)


def test_an_edit_changes_its_own_key_only():
    document = tomllib.loads(EVERY_KEY)
    edited = to_document(edits.enter(edits.opened(document), ("monitoring.beta",), "0.15"))
    document["monitoring"]["beta"] = 0.15
    assert exactly(edited) == exactly(document)


@pytest.mark.parametrize("example", EXAMPLES.values(), ids=EXAMPLES)
def test_examples_survive(example):
    document = read_document(example.design_path)
    assert exactly(through_the_studio(document)) == exactly(document)


@pytest.mark.parametrize("name", ["designs.json", "monitoring.json"])
def test_reference_designs_survive(name):
    if not REFERENCE.is_dir():
        pytest.skip("the reference cases are not beside this checkout")
    for case in json.loads((REFERENCE / name).read_text(encoding="utf-8")):
        assert exactly(through_the_studio(case["design"])) == exactly(case["design"])


def test_the_form_has_a_field_with_help_for_every_key():
    fields = list(outline(edits.opened(edits.NEW_DESIGN)).fields())
    places = {tuple(step for step in field.path if isinstance(step, str)) for field in fields}
    wanted = {(table, key) for table, own in keys.TABLES.items() for key in own}
    wanted.remove(("hypothesis", "pilot"))  # it is read at once, and replaced by its estimates
    assert wanted <= {place[:2] for place in places}
    nested = {(t, *name.split(".")) for t in keys.TABLES for name in keys.fields_under(t)}
    assert {one for one in places if len(one) > 2} == {one for one in nested if len(one) > 2}
    assert all(field.title and field.help for field in fields)


def test_an_unfinished_design_comes_back_as_typed():
    draft = edits.opened(edits.NEW_DESIGN)
    typed = {
        ("monitoring.alpha",): "0,025",
        ("endpoints.target", 0): "",
        ("monitoring.timing",): "1,x",
    }
    for field_id, text in typed.items():
        draft = edits.enter(draft, field_id, text)
    again = edits.opened(tomllib.loads(design_to_toml(to_document(draft))))
    assert {field_id: again.text(*field_id) for field_id in typed} == typed
    assert review(again).problems == review(draft).problems


@pytest.mark.parametrize(
    ("table", "key", "value", "field_id"),
    [
        ("monitoring", "alpha", 0.7, ("monitoring.alpha",)),
        ("monitoring", "futility", "sometimes", ("monitoring.futility",)),
        ("monitoring", "timing", [0.5, 0.4, 1], ("monitoring.timing",)),
        ("monitoring", "timing", list(range(1, 40)), ("monitoring.timing",)),
        ("hypothesis", "statistic", "y1 + z", ("hypothesis.statistic",)),
        ("hypothesis", "covariance", [[1, 0], [0, 1]], ("endpoints.sd", 0)),
    ],
)
def test_a_faulty_value_is_opened_to_be_mended(table, key, value, field_id):
    document = deepcopy(edits.NEW_DESIGN)
    document[table][key] = value
    draft = edits.opened(document)
    assert to_document(draft) == document
    assert [problem.field_id for problem in review(draft).problems] == [field_id]


@pytest.mark.parametrize(
    ("table", "key", "value", "cause"),
    [
        ("monitoring", "alpah", 0.025, "alpha"),
        ("monitoring", "timing", 0.5, "must be a list"),
        ("monitoring", "alpha_spending", "pocock", "must be a table"),
        ("hypothesis", "alternative", [1, 1, 1], "together with `alternative`"),
        ("hypothesis", "correlation", [[1, 0, 0]] * 3, "correlation"),
        ("hypothesis", "correlation", [[2, 0], [0, 2]], "correlation"),
        ("hypothesis", "estimated_from", [3], "estimated_from"),
    ],
)
def test_what_the_form_cannot_show_is_refused_and_not_dropped(table, key, value, cause):
    document = deepcopy(edits.NEW_DESIGN)
    document[table][key] = value
    with pytest.raises(InputError, match=cause):
        edits.opened(document)


def places(value, start=()):
    if isinstance(value, dict | list):
        for step in value if isinstance(value, dict) else range(len(value)):
            yield (*start, step)
            yield from places(value[step], (*start, step))


def test_any_wrong_value_is_refused_or_kept_as_it_is():
    rng, sound = random.Random(1), tomllib.loads(EVERY_KEY)
    wrong = ["", " ", "x", "0.1", 0, -1, 1e300, float("nan"), True, [], [[]], ["x"], {}, {"a": 1}]
    for *parents, last in places(sound):
        document = deepcopy(sound)
        reduce(getitem, parents, document)[last] = rng.choice(wrong)
        try:
            design = review(edits.opened(document)).design
        except InputError:
            design = None
        try:
            expected = parse_design(document)
        except InputError:
            expected = None
        assert design == expected
