"""An amendment is judged by the earlier patients' values, and takes effect with its look."""

import numpy as np
import pytest

from mgst_desktop.content.looks.trial import pending_notices
from mgst_desktop.design.parsing import parse_design
from mgst_desktop.record.errors import TrialChanged
from mgst_desktop.render.reports import closed_document
from mgst_desktop.trial.api import Trial
from tests.support.records import USER, at, design, document, write_cut
from tests.support.reported import words

SURVIVAL = {"type": "survival", "column": "days", "event_column": "died"}


def mapped(endpoint=None, **data):
    plain = document(endpoint, futility="none", n_max=1000)
    del plain["monitoring"]["beta_spending"]
    return parse_design({**plain, "data": plain["data"] | data})


def cut(folder, patients, renamed=None, recoded=None):
    """One simulated sequence. A later cut has more patients and longer follow-up."""
    rows = ["id,arm,score,sleep,carried,age,sex,site,itt,pp,days,died,grade"]
    for k, (a, b, c) in enumerate(np.random.default_rng(4).normal(size=(patients, 3))):
        death, score = 60 * np.exp(b), "-99" if k % 9 == 0 else f"{a:.3f}"
        cells = (
            *(k, ("Placebo", "Active")[k % 2], score, f"{b:.3f}", f"{a:.3f}", f"{50 + 9 * c:.0f}"),
            *("MF"[int(c > 0)], "NS"[k // 2 % 2], "Y", "YN"[k % 7 == 0]),
            *(f"{min(death, patients):.1f}", int(death <= patients), ("CR", "PR", "PD")[k % 3]),
        )
        rows.append(",".join((recoded or {}).get(cell, cell) for cell in map(str, cells)))
    rows[0] = ",".join((renamed or {}).get(name, name) for name in rows[0].split(","))
    (path := folder / f"{patients}.csv").write_text("\n".join(rows), encoding="utf-8")
    return path


def after_a_look(folder, first):
    trial = Trial.create(folder / "t.mgst", first, user=USER)
    trial.analyse(cut(folder, 50))
    return trial


CODES = {"missing_values": ["-99"]}
GRADED = {"type": "binary", "column": "grade", "event_value": "CR"}
OTHERS = {"non_event_values": ["PR", "PD"]}


@pytest.mark.parametrize("with_the_look", [False, True])
@pytest.mark.parametrize(
    ("first", "second"),
    [
        (mapped({"covariates": ["age"]}), mapped({"covariates": ["sleep"]})),
        (mapped(), mapped({"column": "sleep"})),
        (mapped(**CODES), mapped({"column": "carried"}, **CODES)),
        (mapped(), mapped(**CODES)),
        (mapped(), mapped({"where": {"pp": "Y"}})),
        (mapped(population={"itt": "Y"}), mapped(population={"pp": "Y"})),
        (mapped(population={"pp": "Y"}), mapped(population={"itt": "Y"})),
        (mapped(), mapped(control="Active", treatment="Placebo")),
        (mapped(SURVIVAL | {"strata": ["sex"]}), mapped(SURVIVAL | {"strata": ["site"]})),
        (
            mapped(GRADED | OTHERS),
            mapped(GRADED | {"event_value": "PR", "non_event_values": ["CR", "PD"]}),
        ),
    ],
)
def test_other_values_are_a_deviation(tmp_path, first, second, with_the_look):
    trial = after_a_look(tmp_path, first)
    if not with_the_look:
        assert len(trial.amend(second, "A second thought.").deviations) == 1
    amendment = (second, "A second thought.") if with_the_look else None
    preview = trial.preview(cut(tmp_path, 80), amendment=amendment)
    look = trial.record_look(preview)
    (deviation,) = trial.record().deviations
    assert [one.text for one in preview.record.deviations] == [deviation.text]
    assert "departed from its design at version 2" in look.result.warnings[0]
    verification = trial.verify()
    assert verification.problems == () and verification.deviations == (deviation.text,)


@pytest.mark.parametrize(
    ("first", "second", "renamed", "recoded"),
    [
        (
            mapped({"covariates": ["age", "sex"]}),
            mapped({"covariates": ["SEX1", "years"]}),
            {"age": "years", "sex": "SEX1"},
            {"M": "a man", "F": "woman"},
        ),
        (mapped(SURVIVAL), mapped(SURVIVAL | {"column": "AVAL"}), {"days": "AVAL"}, None),
        (mapped(), mapped(control="PBO"), None, {"Placebo": "PBO"}),
        (mapped(**CODES), mapped(missing_values=["-999"]), None, {"-99": "-999"}),
        (mapped(), mapped(population={"itt": "Y"}), None, None),
        (mapped(), mapped({"column": "sleep"}), {"score": "sleep", "sleep": "score"}, None),
    ],
)
def test_the_same_values_under_other_names_are_not(tmp_path, first, second, renamed, recoded):
    trial = after_a_look(tmp_path, first)
    trial.amend(second, "The data centre changed its layout.")
    trial.analyse(cut(tmp_path, 80, renamed, recoded))
    assert trial.record().deviations == () and trial.verify().problems == ()


def test_testing_another_visit_is_a_deviation_though_the_rows_are_the_same(tmp_path):
    def tested_at(visit):
        return mapped({"visit": {"column": "week", "values": ["8", "24"], "at": visit}})

    rows = ["id,arm,week,score"]
    for k, pair in enumerate(np.random.default_rng(2).normal(size=(40, 2))):
        arm = ("Placebo", "Active")[k % 2]
        rows += [f"{k},{arm},8,{pair[0]:.3f}", f"{k},{arm},24,{pair.sum():.3f}"]
    (path := tmp_path / "long.csv").write_text("\n".join(rows), encoding="utf-8")
    trial = Trial.create(tmp_path / "t.mgst", tested_at("24"))
    trial.analyse(path)
    (deviation,) = trial.amend(tested_at("8"), "An earlier effect.").deviations
    assert "changed the visits of pain" in deviation.text


def test_a_column_that_the_earlier_files_lack_waits_for_the_next_cut(tmp_path):
    trial = after_a_look(tmp_path, mapped())
    record = trial.amend(mapped({"column": "AVAL"}), "Renamed.")
    assert not record.deviations and "unless the next data cut" in pending_notices(record)[0].text
    trial.analyse(cut(tmp_path, 80, {"sleep": "AVAL", "score": "other"}))
    record = trial.record()
    assert "differ for 50 of the 50" in record.deviations[0].text and not pending_notices(record)


@pytest.mark.parametrize("seen", ["preview", "estimates"])
def test_without_earlier_patients_a_change_must_leave_the_estimates_alone(trial, tmp_path, seen):
    trial.preview(write_cut(tmp_path / "1.csv", 25)) if seen == "preview" else trial.analyse(
        at(0.2)
    )
    preview = trial.preview(
        write_cut(tmp_path / "2.csv", 50), amendment=(design({"column": "sleep"}), "Better.")
    )
    trial.record_look(preview)
    assert "other estimates without the change" in trial.record().deviations[0].text
    assert trial.verify().problems == ()


def test_an_amendment_that_was_chosen_blind_is_recorded_only_with_its_look(trial, tmp_path):
    data = write_cut(tmp_path / "1.csv", 25)
    preview = trial.preview(data, amendment=(design({"column": "sleep"}), "The protocol's."))
    assert not trial.record().amendments
    assert "proposed amendment of endpoints[1].column" in trial.record().previews[0].summary
    assert trial.record_look(preview).design_version == 2
    record = trial.record()
    assert [entry.action for entry in record.log[-3:]] == ["preview", "amend", "record-look"]
    assert not record.deviations and trial.verify().problems == ()


def test_choosing_between_previews_is_a_deviation_though_the_design_named_no_column(tmp_path):
    plain = {key: value for key, value in document().items() if key != "data"}
    unmapped = parse_design(plain | {"endpoints": [{"name": "pain"}]})
    trial, data = Trial.create(tmp_path / "t.mgst", unmapped), write_cut(tmp_path / "1.csv", 25)
    first = trial.preview(data, amendment=(design(), "Matched."))
    second = trial.preview(data, amendment=(design({"better": "lower"}), "Matched."))
    with pytest.raises(TrialChanged):
        trial.record_look(first)
    trial.record_look(second)
    assert "direction of benefit of pain" in trial.record().deviations[0].text
    assert trial.verify().problems == ()


def test_a_report_uses_the_design_of_its_look(tmp_path):
    trial = after_a_look(tmp_path, mapped({"unit": "points"}))
    swapped = mapped({"column": "sleep", "unit": "hours"}, control="Active", treatment="Placebo")
    sections = closed_document(trial.amend(swapped, "A slip.")).sections
    hypothesis = next(part for part in sections if part.title == "Hypothesis")
    rest = [part for part in sections[1:] if part is not hypothesis]
    assert "(hours)" not in words(closed_document(trial.record(), coded=True))
    assert "a positive effect favours Active" in words(hypothesis)
    assert "favours Placebo" not in words([hypothesis, *rest]) and "(hours)" not in words(rest)
    assert "Design version\n1" in words(rest) and "data.control: Placebo → Active" in words(rest)
