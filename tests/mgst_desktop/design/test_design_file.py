import copy
import json
import pickle
import random
import re
import tomllib

import pytest

from engine.design.spending import Spending
from engine.errors import InputError
from mgst_desktop.data.pilot import read_design
from mgst_desktop.design.keys import KEYS, TABLES, fields_under
from mgst_desktop.design.parsing import parse_design
from mgst_desktop.design.toml_file import design_to_toml
from tests.support.patient_files import REPOSITORY, document

TEXT = """\
name = "Étude “pression” – phase 3"

[data]
subject = "subject"
arm = "arm"
control = 0
treatment = "Active"
ignore_arms = ["Low dose"]

[[endpoints]]
name = "bp"
label = "Systolic pressure"
unit = "mmHg"
better = "lower"
margin = 0.5
dataset = "advs"
column = "AVAL"
where = { PARAMCD = "SYSBP", "Visit number" = 24 }
baseline = "BASE"
covariates = ["AGE"]

[[endpoints]]
name = "chol"

[hypothesis]
statistic = "signed_product(bp, chol)"
alternative = [1.625, 1.625]
covariance = [[40, 10], [10, 40]]
null = [-0.5, 0]

[monitoring]
alpha = 0.025
beta = 0.1
timing = [0.2, 0.4, 0.6, 0.8, 1]
futility = "binding"
alpha_spending = { family = "power", parameter = 2 }
beta_spending = { family = "pocock" }
n_max = 115
efficacy_looks = [2, 5]
allocation = 2
small_sample = true
"""


@pytest.fixture
def saved(tmp_path):
    def save(content):
        path = tmp_path / "design.toml"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return path

    return save


def test_keys_reach_the_design(saved):
    design = read_design(saved(TEXT))
    assert (design.data.control, design.data.ignore_arms) == ("0", ("Low dose",))
    assert design.endpoints[0].where == {"PARAMCD": "SYSBP", "Visit number": "24"}
    assert design.endpoints[1].title == "chol"
    test = design.test
    assert (test.margins, test.alternative, test.null) == ((0.5, 0), (1.625, 1.625), (-0.5, 0))
    assert test.covariance == ((40, 10), (10, 40))
    assert (test.alpha_spending, test.beta_spending) == (Spending("power", 2), Spending("pocock"))
    assert (test.efficacy_looks, test.allocation, test.small_sample) == ((2, 5), 2, True)


def test_a_design_is_written_as_a_person_wrote_it_and_survives_json(saved):
    design = read_design(saved(TEXT))
    stored = json.loads(json.dumps(design.document))
    assert design_to_toml(stored) == TEXT
    assert parse_design(stored) == design


def test_any_text_and_any_draft_survive_toml():
    draft = {
        "name": 'a "b" \\ \n \t \x7f \x00 𝜃',
        "endpoints": [{"where": {"a.b": "", "": 1e-7, "é": True}}, {}],
        "hypothesis": {"covariance": [[1 / 3] * 8] * 8},
        "monitoring": {},
    }
    assert tomllib.loads(design_to_toml(draft)) == draft


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "cp1252"])
@pytest.mark.parametrize("newline", ["\r\n", "\r"])
def test_a_file_saved_on_windows_is_the_same_design(saved, encoding, newline):
    clean = read_design(saved(TEXT))
    assert read_design(saved(TEXT.replace("\n", newline).encode(encoding))) == clean


@pytest.mark.parametrize(
    ("old", "new", "field", "cause"),
    [
        ("alpha =", "alhpa =", "monitoring.alhpa", 'did you mean "alpha"'),
        ("[monitoring]", "[monitering]", "monitering", 'did you mean "monitoring"'),
        ("label =", "Label =", "endpoints[1].Label", 'did you mean "label"'),
        ("parameter", "paramter", "monitoring.alpha_spending.paramter", '"parameter"'),
        ("null =", "allocation = 2\nnull =", "hypothesis.allocation", "under [monitoring]"),
        ('"binding"', '"nonbinding"', "monitoring.futility", 'did you mean "non-binding"'),
        ("alpha = 0.025", 'alpha = "0.025"', "monitoring.alpha", "must be a number"),
        ("alpha = 0.025", "alpha = nan", "monitoring.alpha", "finite"),
        ("alpha = 0.025", "", "monitoring.alpha", "is required"),
        ('{ family = "pocock" }', '"pocock"', "monitoring.beta_spending", "must be a table"),
        ('better = "lower"', "", "endpoints[1].better", "required with `column`"),
        ('["AGE"]', '"AGE"', "endpoints[1].covariates", "must be a list"),
        ('["AGE"]', '["AGE", "age"]', "endpoints[1].covariates", "repeats"),
        ('["AGE"]', '["aval"]', "endpoints[1].covariates", "own column"),
        ("= 24", "= 2024-01-01", "endpoints[1].where.Visit number", "in quotes"),
        ("margin = 0.5", "margin = -0.5", "endpoints[1].margin", "between 0"),
        ("margin = 0.5", "event_value = 1", "endpoints[1].event_value", "is for binary"),
        ("margin = 0.5", 'factors = ["SITE"]', "endpoints[1].factors", "not in `covariates`"),
        ("margin = 0.5", "sd = 4", "endpoints[1].sd", "together with `covariance`"),
        ('"chol"', '"bp"', "endpoints[2].name", "two endpoints"),
        ('"chol"', '"chol"\ntype = "binary"', "hypothesis.alternative", "proportions"),
        (
            '"chol"',
            '"c"\ntype = "count"\nstrata = ["a"]',
            "endpoints[2].strata",
            "`covariates`",
        ),
        (
            '"chol"',
            '"chol"\ntype = "survival"\ncolumn = "t"\nbetter = "higher"',
            "endpoints[2].event_column",
            "censor_column",
        ),
        ('"Active"', '"0.0"', "data.treatment", "must differ"),
        ('"Low dose"', '"active"', "data.ignore_arms", "one of the arms compared"),
        ("control = 0", 'control = 0\nencoding = "hex"', "data.encoding", "code page"),
        ("covariance = [[40, 10], [10, 40]]", "", "hypothesis.covariance", "`sd`"),
        ("[10, 40]]", "[10, 1]]", "hypothesis.covariance", "not positive definite"),
        ("alpha = 0.025", "alpha = 0,025", None, 'line 32, column 10), in "alpha = 0,025"; use a'),
        ('"binding"', "“binding”", None, "straight quotes"),
        ("n_max = 115", "n_max = " + "[" * 5000, None, "nested too deeply"),
        ("n_max = 115", "n_max = 115 #" + "x" * 10**6, None, "limit of 1 MB"),
    ],
    ids=lambda value: str(value)[:30],
)
def test_refusals_name_the_file_the_key_and_the_cause(saved, old, new, field, cause):
    path = saved(TEXT.replace(old, new))
    with pytest.raises(InputError) as raised:
        read_design(path)
    error = pickle.loads(pickle.dumps(raised.value))
    assert error.field == field and cause in error.cause
    assert str(error).startswith(f"{path}: {field or ''}")


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ('name = "Давление"'.encode("cp1251"), "line 1 is in an unknown code page"),
        (TEXT.encode() + b"# caf\xe9", "line 42 is not valid UTF-8"),
        (b"\x89PNG\0\0\0", "not a text file"),
    ],
    ids=["code page", "stray byte", "binary"],
)
def test_text_that_would_be_garbled_is_refused(saved, content, cause):
    with pytest.raises(InputError, match=cause):
        read_design(saved(content))


def test_a_missing_file_and_a_folder_are_refused(tmp_path):
    with pytest.raises(InputError, match="no such file"):
        read_design(tmp_path / "absent.toml")
    with pytest.raises(InputError, match="is a folder"):
        read_design(tmp_path)


def places(value):
    for key in value if isinstance(value, dict) else range(len(value)):
        yield value, key
        if isinstance(value[key], dict | list):
            yield from places(value[key])


def test_no_wrong_value_anywhere_escapes_as_another_error():
    wrong = [None, True, -1, 0, 10**400, 1e308, "", "x", [], [[]], ["x"], [{}], {}, {"a": []}]
    planned = document()
    del planned["hypothesis"]["covariance"]
    planned["hypothesis"]["correlation"] = [[1, 0, 0], [0, 1, 0], [0, 0, 1]]
    keys = ("sd", "response_rate", "event_probability")
    for endpoint, key in zip(planned["endpoints"], keys, strict=True):
        endpoint[key] = 0.4
    rng, outcomes = random.Random(1), set()
    for _ in range(1500):
        draft = copy.deepcopy(rng.choice([planned, tomllib.loads(TEXT)]))
        parent, key = rng.choice(list(places(draft)))
        parent[key] = rng.choice(wrong)
        try:
            outcomes.add(type(parse_design(draft)).__name__)
        except InputError as error:
            assert error.field
            outcomes.add("refused")
    assert outcomes == {"TrialDesign", "refused"}


def test_the_manual_has_every_key_and_a_valid_example():
    page = (REPOSITORY / "docs" / "design-file.md").read_text(encoding="utf-8")
    assert [key for known in TABLES.values() for key in known if f"`{key}`" not in page] == []
    example = parse_design(tomllib.loads(page.split("```toml")[1].split("```")[0]))
    assert example.test.covariance == ((40.5, 10.125), (10.125, 40.5))


def test_the_manuals_tables_agree_with_the_table_of_keys():
    page = (REPOSITORY / "docs" / "design-file.md").read_text(encoding="utf-8")
    described = {}
    for first_cell, rest in re.findall(r"^\| (`\w+`[^|]*)\|(.*)", page, re.MULTILINE):
        for name in re.findall(r"`(\w+)`", first_cell):
            described[name] = described.get(name, "") + rest.lower()
    assert described.keys() <= {dotted.rpartition(".")[2] for dotted in KEYS}
    for table, rows in TABLES.items():
        for name, row in rows.items():
            missing = [word for word in (*row.types, *row.choices) if word not in described[name]]
            assert missing == [], f"{table}.{name}"
        for name, row in fields_under(table).items():
            assert all(word in page for word in (name.rpartition(".")[2], *row.choices)), name
