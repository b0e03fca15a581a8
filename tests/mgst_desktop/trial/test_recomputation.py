"""Records with sound hashes and a wrong figure, as a faulty engine would leave them."""

from dataclasses import dataclass, field, replace

import msgspec
import pytest

from engine.errors import InputError
from engine.inference.results import Interval
from mgst_desktop import Trial, parse_design
from mgst_desktop.record.stored import pack_grid, unpack_grid
from mgst_desktop.trial.audit.agreement import differences, opted_out
from tests.support.forgery import rebuild_chain
from tests.support.records import at, design, document, sql, write_cut


@pytest.fixture
def ended(trial, tmp_path):
    trial.analyse(write_cut(tmp_path / "1.csv", 30, effect=0.2))
    trial.analyse(write_cut(tmp_path / "2.csv", 70, effect=0.9))
    trial.supplement(write_cut(tmp_path / "3.csv", 75, effect=0.9))
    return trial


def spoilt(value, factor):
    """A copy of some JSON for each of its numbers, with only that one changed."""
    if isinstance(value, float) and abs(value) > 1e-3:
        yield value * factor
    elif isinstance(value, int) and not isinstance(value, bool) and factor > 1.001:
        yield value + 1
    elif isinstance(value, list):
        for k, item in enumerate(value):
            yield from ([*value[:k], new, *value[k + 1 :]] for new in spoilt(item, factor))
    elif isinstance(value, dict):
        for key in value.keys() - {"numerical_error"}:
            yield from (value | {key: new} for new in spoilt(value[key], factor))


def test_every_stored_number_is_compared_and_rounding_is_allowed(ended):
    record, compared = ended.record(), 0
    first, last = record.looks
    parts = [(record.plan, None), (last.supplements[0].result, None)]
    for look in (first, last):
        parts += [(look.result, None), (look.inference, look.result), (look.summary, look.result)]
    for part, beside in parts:
        for factor in (1 + 1e-9, 1.01):
            for plain in spoilt(msgspec.json.decode(msgspec.json.encode(part)), factor):
                other, name = msgspec.convert(plain, type(part)), "part" if beside else ""
                found = list(differences(record.design.test, other, part, beside=beside, name=name))
                assert len(found) == (factor > 1.001), plain
                compared += 1
    assert compared > 400


@pytest.mark.parametrize(
    ("table", "column", "old", "new", "named"),
    [
        ("look", "inference", '"harm":"none"', '"harm":"shown"', "harm is stored as shown"),
        ("look", "inference", '"current":0.', '"current":0.0', "conditional_power.current"),
        ("look", "result", '"degrees_of_freedom":', '"degrees_of_freedom":1', "degrees_of_freedom"),
        ("look", "result", '"warnings":["Σ̂ has only', '"warnings":["Σ̂ has', "warnings lacks"),
        ("design", "plan", '"n_control":50', '"n_control":51', "looks[2].n_control"),
        ("design", "plan", '"null":[0.0]', '"null":[-0.1]', "θ0 is stored as"),
        ("data_cut", "summary", '"analysed":30', '"analysed":29', "control.analysed"),
        ("supplement", "result", '"lower":0.', '"lower":1.', "intervals[1]"),
    ],
)
def test_verification_names_a_wrong_figure(ended, table, column, old, new, named):
    assert ended.verify().problems == ()
    sql(ended.path, f"UPDATE {table} SET {column} = replace({column}, ?, ?)", old, new)
    rebuild_chain(ended.path)
    assert named in ended.verify().problems[0]


@pytest.mark.parametrize("unit", [1e-6, 1.0, 1e6])
def test_a_new_field_is_compared_in_any_unit_unless_it_opts_out(unit):
    @dataclass(frozen=True)
    class Review:
        harm_boundary: float
        limits: tuple[Interval, ...]
        claimed: tuple[str, ...]
        seconds: float = field(metadata={"verified": False})

    def found(**changes):
        return list(differences(design().test, replace(review, **changes), review))

    review = Review(2 * unit, (Interval(0.0, unit),), ("pain",), 1.0)
    assert not found(
        harm_boundary=2.000001 * unit, limits=(Interval(1e-9 * unit, unit),), seconds=9
    )
    assert found(harm_boundary=2.01 * unit) and found(claimed=())
    assert found(limits=(Interval(None, unit),)) and opted_out([review]) == ["seconds"]


@pytest.mark.parametrize(
    ("stored", "agrees"),
    [
        ("It grew by 12.4% for 30 patients, to 1.01e-05.", True),
        ("It grew by 12.6% for 30 patients, to 1.02e-05.", False),
        ("It grew by 12.3% for 31 patients, to 1.02e-05.", False),
    ],
)
def test_a_warning_may_differ_only_in_its_rounding(stored, agrees):
    found = ("It grew by 12.3% for 30 patients, to 1.02e-05.",)
    assert (not any(differences(design().test, (stored,), found, name="warnings"))) == agrees


def spoil_grid(trial, ending, change):
    ((content,),) = sql(trial.path, "SELECT arrays FROM grid WHERE id = 2")
    arrays = unpack_grid(content, 1)
    names = [name for name in arrays if name.endswith(ending)]
    assert names, list(arrays)
    spoilt_arrays = arrays | {name: change(arrays[name]) for name in names}
    sql(trial.path, "UPDATE grid SET arrays = ? WHERE id = 2", pack_grid(spoilt_arrays))
    rebuild_chain(trial.path)


@pytest.mark.parametrize("ending", ["_spent", "tests", "sigmas", "_point", "_masses"])
def test_no_look_continues_from_a_wrong_grid_until_its_look_is_voided(trial, ending):
    trial.analyse(at(0.25))
    trial.analyse(at(0.5))
    spoil_grid(trial, ending, lambda array: array * 1.01)
    assert "Look 2: the stored grid is wrong" in trial.verify().problems[0]
    with pytest.raises(InputError, match="grid stored with look 2 disagrees"):
        trial.analyse(at(0.75))
    trial.void_look("Its grid is wrong.")
    assert trial.analyse(at(0.5)).number == 2


def test_a_boundary_that_skewness_lowers_is_no_fault_of_the_grid(tmp_path):
    endpoint = {"type": "binary", "test": "score", "better": "higher"}
    rules = {"small_sample": True, "allocation": 2, "futility": "none", "beta_spending": None}
    rare = document(endpoint, **rules)
    rare["hypothesis"] |= {"alternative": [0.05], "covariance": [[0.135]]}
    trial = Trial.create(tmp_path / "rare.mgst", parse_design(rare))
    for look, patients in enumerate((60, 120), 1):
        rows = (
            f"{k},{'Active' if k % 3 else 'Placebo'},{int(k % 10 == 0)}" for k in range(patients)
        )
        (path := tmp_path / f"{look}.csv").write_text("\n".join(["id,arm,score", *rows]))
        result = trial.analyse(path).result
        if look == 1:
            assert result.efficacy_nominal > result.alpha_spent
    assert trial.verify().passed


@pytest.mark.parametrize(
    ("per_arm", "warning"),
    [
        (25, None),
        (60, "There are 120 patients, but 50 were planned for look 1."),
        (10, "There are 20 patients, but 50 were planned for look 1."),
        (150, "There are 300 patients, but at most 200 were planned."),
    ],
)
def test_patients_far_from_the_plan_are_warned_of(trial, per_arm, warning):
    look = trial.analyse(replace(at(0.25), n_control=per_arm, n_treatment=per_arm))
    assert [text.partition(" Check")[0] for text in look.warnings] == ([warning] if warning else [])
    assert trial.verify().problems == ()
