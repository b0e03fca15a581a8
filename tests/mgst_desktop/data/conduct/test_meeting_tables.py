"""The tables of a meeting, on simulated patients whose counts can be read off the rules below."""

import statistics
from datetime import date, timedelta

import msgspec
import numpy as np
import pytest
from scipy import stats

from engine.errors import InputError
from mgst_desktop.data.conduct.meeting import entry_dates, meeting_tables
from mgst_desktop.data.conduct.tables import Counts, MeetingTables, Tally
from mgst_desktop.data.cut import analyse_cut
from mgst_desktop.design.parsing import parse_design
from tests.support.patient_files import (
    csv_file,
    document,
    shared_cases,
    shared_file,
    with_cell,
    with_column,
    xlsx_file,
)

START, CUTOFF = date(2024, 1, 1), date(2025, 6, 30)
ARMS = ("Placébo", "Active")
REASONS = ["Completed"] * 20 + ["Death"] * 6 + ["Moved"] * 2 + ["Consent"] * 6 + [""] * 6
SCORES = np.random.default_rng(1).normal(size=40).round(3)
# Even patients are controls, but patient 0 was given the treatment and patient 2 was given nothing.
ADSL = [["subject", "arm", "given", "safe", "entered", "site", "age", "sex", "left", "score"]] + [
    [
        k,
        ARMS[k % 2],
        {0: "Active", 2: ""}.get(k, ARMS[k % 2]),
        "N" if k == 2 else "Y",
        str(START + timedelta(10 * k)),
        f"0{k // 30 + 1}",
        40 + k if k else "",
        "F" if k < 24 else "M",
        REASONS[k],
        SCORES[k] if k < 38 else "",
    ]
    for k in range(40)
]
ADTTE = [["subject", "days", "event"]] + [
    [k, 20 + 3 * k, int(k % 3 > 0 and k < 24)] for k in range(40)
]
ADAE = [
    ["subject", "term", "system", "serious", "grade", "emergent", "ASTDT"],
    [0, "Rash", "Skin", "N", "Mild", "Y", "2024-02-01"],
    [0, "RASH", "Skin", "Y", "Grade 3", "Y", "2024-03-01"],
    [0, "Itch", "Skin", "N", "2", "Y", ""],
    [4, "Rash", "Skin", "No", "Life-threatening", "Y", "2024-05"],
    [5, "Nausea", "Gut", "N", "moderate", "Y", ""],
    [7, "Nausea", "Gut", "Y", "SEVERE", "N", ""],
]
EVENTS = {
    "term": "term",
    "group": "system",
    "serious": "serious",
    "severity": "grade",
    "where": {"emergent": "Y"},
    "arm": "given",
    "population": {"safe": "Y"},
}
TIME = {"name": "t", "type": "survival", "column": "days", "event_column": "event"}
TIME |= {"better": "higher", "unit": "days"}
SCORE = {"name": "s", "column": "score", "better": "lower"}


def design(*endpoints, events=(), layout=(), **report):
    found = document(*endpoints or (TIME, SCORE), entry_date="entered", site="site", **dict(layout))
    found["report"] = {"baseline": ["age", "sex"], "disposition": "left", **report}
    found["report"]["adverse_events"] = EVENTS | dict(events)
    return parse_design(found)


def files(adsl=ADSL, adae=ADAE, adtte=ADTTE):
    named = {"adsl": adsl, "adae": adae, "adtte": adtte}
    return [csv_file(rows, f"{name}.csv") for name, rows in named.items() if rows]


def tables(plan=None, previous=None, efficacy=False, **rows):
    return meeting_tables(plan or design(), files(**rows), CUTOFF, previous, efficacy=efficacy)


def test_conduct_is_by_randomised_arm():
    found = tables()
    assert found.patients == Counts(20, 20)
    assert found.disposition.control == {"Completed": 10, "Consent": 3, "Death": 3, "Moved": 1}
    assert found.flow.no_reason == Counts(3, 3)
    assert (found.flow.not_in_safety, found.flow.other_treatment) == (Counts(1, 0), Counts(1, 0))
    ages = range(42, 80, 2)
    assert found.baseline["age"].control == pytest.approx(
        {
            "n": 19,
            "mean": 60,
            "sd": statistics.stdev(ages),
            "median": 60,
            "minimum": 42,
            "maximum": 78,
        }
    )
    assert found.characteristics[0].missing == Counts(1, 0)
    assert found.baseline["sex"].treatment == {"F": 12, "M": 8}
    assert [(s.name, s.patients.total) for s in found.sites] == [("01", 30), ("02", 10)]
    curve = dict(zip(found.enrolment.dates, found.enrolment.enrolled, strict=True))
    assert (curve[START], curve[date(2024, 1, 31)], curve[START + timedelta(390)]) == (1, 4, 40)
    assert found.efficacy is None
    assert found.warnings == ()


def test_completeness_and_currency():
    time, score = tables().completeness
    assert (score.expected, score.observed) == (Counts(20, 20), Counts(19, 19))
    lags = [(CUTOFF - START).days - 10 * k - days for k, days, event in ADTTE[1:] if not event]
    assert (time.currency.median_days, time.currency.longest_days) == (np.median(lags), max(lags))
    assert time.currency.share_within_90_days == np.mean(np.array(lags) <= 90)
    assert "beyond the cut-off" in tables(design(TIME | {"unit": "months"})).warnings[0]


def test_a_value_is_overdue_once_its_follow_up_has_passed():
    plan = document(SCORE | {"follow_up": 23, "sd": 1}, entry_date="entered")
    del plan["hypothesis"]["covariance"]
    plan["accrual"] = {"durations": [56], "unit": "week", "study_duration": 79}
    (score,) = tables(parse_design(plan), adae=None).completeness
    # 23 weeks before the cut-off is day 385, so only the last patient is not yet due.
    assert (score.due, score.overdue) == (Counts(20, 19), Counts(1, 0))


def test_safety_is_as_treated_and_counts_a_patient_once():
    safety = tables().adverse_events
    assert safety.patients == Counts(18, 21)
    assert (safety.any, safety.serious, safety.severe) == (Counts(1, 2), Counts(0, 1), Counts(1, 1))
    assert safety.terms == {"Itch": Counts(0, 1), "Nausea": Counts(0, 1), "RASH": Counts(1, 1)}
    skin = safety.systems[0]
    assert (skin.overall.patients, skin.overall.events) == (Counts(1, 1), Counts(1, 3))
    assert skin.terms[0].difference == pytest.approx(1 / 21 - 1 / 18)
    (event,) = safety.serious_events
    assert (event.subject, event.treated, event.onset) == ("0", True, date(2024, 3, 1))


def test_a_patient_of_an_ignored_arm_counts_under_the_treatment_received():
    adsl = with_cell(with_cell(ADSL, 7, "arm", "Low"), 6, "given", "Low")
    found = tables(design(layout={"ignore_arms": ["Low"]}), adsl=adsl)
    assert (found.patients, found.adverse_events.any) == (Counts(20, 19), Counts(0, 2))
    assert found.warnings == ()


def test_what_is_new_since_the_previous_meeting():
    first = tables()
    adae = [*with_cell(ADAE, 3, "ASTDT", "2024-03-02"), [9, "Fall", "Injury", "Y", 3, "Y", ""]]
    safety = tables(previous=first, adae=adae).adverse_events
    assert safety.new_terms == ("Fall",)
    assert [(event.subject, event.new) for event in safety.serious_events] == [
        ("0", False),
        ("9", True),
    ]
    assert (safety.overview[0].before, safety.any) == (Counts(1, 2), Counts(1, 3))
    assert safety.systems[-1].terms[0].before == Counts(0, 0)
    shrunk = tables(previous=first, adae=[ADAE[0], ADAE[-2]])
    assert ["cumulative" in warning for warning in shrunk.warnings] == [True, True]


def test_an_onset_that_has_two_readings_is_left_out_with_a_warning():
    found = tables(adae=[ADAE[0], [*ADAE[2][:-1], "01/03/2024"]])
    assert found.adverse_events.serious_events[0].onset is None
    assert any('as in "01/03/2024"' in warning for warning in found.warnings)


def test_terms_in_another_code_page_are_not_garbled_in_silence():
    events = csv_file([ADAE[0], [0, "Тошнота", *ADAE[1][2:]]], "adae.csv", encoding="cp1251")
    cut = [*files(adae=None), events]
    guessed, named = (
        meeting_tables(design(layout=layout), cut, efficacy=False)
        for layout in ({}, {"encoding": "cp1251"})
    )
    assert any("looks garbled" in warning for warning in guessed.warnings)
    assert list(named.adverse_events.terms) == ["Тошнота"]


def test_a_row_of_units_does_not_take_the_place_of_the_names():
    units = [{"age": "years", "sex": "-"}.get(name, "") for name in ADSL[0]]
    found = tables(adsl=[ADSL[0], units, *ADSL[1:]])
    assert [one.label for one in found.characteristics] == ["age (years)", "sex"]


def test_a_review_needs_no_endpoint_and_no_event():
    found = tables(design(TIME), efficacy=True, adtte=None, adae=ADAE[:1])
    assert (found.completeness, found.efficacy) == (None, None)
    assert (found.adverse_events.any, found.adverse_events.systems) == (Counts(0, 0), ())
    without = tables(adae=None)
    assert without.adverse_events is None
    assert "no safety tables" in without.warnings[0]


def test_the_tables_survive_json_and_any_order_of_rows_or_files():
    plan = design(subgroups=["sex", "age"])
    found = tables(plan, tables(), efficacy=True)
    assert msgspec.json.decode(msgspec.json.encode(found), type=MeetingTables) == found
    turned = files(*([rows[0], *rows[:0:-1]] for rows in (ADSL, ADAE, ADTTE)))[::-1]
    again = meeting_tables(plan, analyse_cut(plan, turned).read, CUTOFF, tables(), efficacy=True)
    assert msgspec.json.encode(again) == msgspec.json.encode(found)


def test_the_events_take_no_part_in_the_analysis():
    alone = analyse_cut(design(), files(adae=None))
    stray = [["subject", "arm", "term", "score"], [99, "Active", "Rash", 1]]
    for adae in (ADAE[:1], stray):
        cut = analyse_cut(design(), files(adae=adae))
        assert (cut.estimate, cut.summary.warnings) == (alone.estimate, alone.summary.warnings)


def test_a_secondary_endpoint_is_described_without_subgroups():
    plan = document(TIME)
    plan["endpoints"].insert(0, SCORE | {"role": "secondary"})
    plan = parse_design(plan | {"report": {"subgroups": ["sex"]}})
    found = meeting_tables(plan, analyse_cut(plan, files()).read, efficacy=True)
    assert [(one.endpoint, len(one.subgroups)) for one in found.efficacy] == [("t", 1), ("s", 0)]
    assert meeting_tables(plan, files(), efficacy=True) == found


def test_the_pooled_tables_do_not_depend_on_the_arms():
    pooled = tables(efficacy=True).pooled
    shuffled = iter(np.random.default_rng(2).choice(ARMS, 40))
    adsl = with_column(ADSL, "arm", lambda _: next(shuffled))
    assert tables(adsl=adsl, adae=ADAE[:2]).pooled == pooled
    assert pooled.disposition == (Tally("Completed", 20), Tally("Consent", 6), Tally("Other", 2))
    assert tables(design(baseline=["given", "arm"])).pooled.baseline is None


def test_subgroups_use_the_endpoints_model_and_an_unfitted_one_blocks_nothing():
    plan = design(TIME | {"strata": ["sex"]}, SCORE, subgroups=["sex", "age"])
    time, score = tables(plan, efficacy=True).efficacy
    women, men = time.subgroups[0].effects
    assert women.lower < women.estimate < women.upper
    assert (men.events, men.estimate) == (Counts(0, 0), None)
    assert "event" in men.not_fitted
    by_age = score.subgroups[1]
    assert ([one.level for one in by_age.effects], by_age.missing) == (
        ["≤ 60", "> 60"],
        Counts(1, 0),
    )
    young = by_age.effects[0]
    welch = stats.ttest_ind(SCORES[1:21:2], SCORES[2:21:2], equal_var=False).confidence_interval()
    assert (young.lower, young.upper) == pytest.approx(tuple(welch))
    (means,) = score.means
    limits = stats.ttest_1samp(SCORES[:38:2], 0).confidence_interval()
    assert (means.control.lower, means.control.upper) == pytest.approx(tuple(limits))
    assert time.rates.control.value == 8 / sum(row[1] for row in ADTTE[1::2])


def test_means_by_visit_are_of_the_values_observed():
    rows = [["subject", "week", "y"]]
    rows += [[k, week, SCORES[k] * week] for k in range(40) for week in (4, 8) if k < 200 / week]
    visit = {"column": "week", "values": [4, 8], "at": 8}
    plan = design({"name": "y", "column": "y", "better": "lower", "visit": visit})
    found = tables(plan, efficacy=True, adtte=rows)
    early, late = found.efficacy[0].means
    assert early.control.value == pytest.approx(4 * SCORES[::2].mean())
    assert late.treatment.value == pytest.approx(8 * SCORES[1:25:2].mean())
    assert found.completeness[0].observed == Counts(13, 12)


def test_a_long_curve_is_thinned_without_moving():
    times = np.random.default_rng(3).exponential(size=4000)
    rows = [
        ["subject", "arm", "days", "event"],
        *([k, ARMS[k % 2], t, 1] for k, t in enumerate(times)),
    ]
    found = meeting_tables(parse_design(document(TIME)), [csv_file(rows)], efficacy=True)
    curve = found.efficacy[0].curves.control
    assert len(curve.times) <= 500
    assert curve.survival == pytest.approx([np.mean(times[::2] > t) for t in curve.times])
    assert -np.diff([1, *curve.survival]).min() < 0.003


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        (
            {"adae": with_cell(ADAE, 2, "serious", "U")},
            'row 2, column "serious".*neither yes nor no',
        ),
        ({"adae": with_cell(ADAE, 2, "grade", "Grade 1 severe")}, "whether the event is severe"),
        ({"adae": with_cell(ADAE, 2, "subject", 99)}, "not among the patients"),
        ({"adae": with_column(ADAE, "emergent", lambda _: "Yes")}, 'no row has "Y"'),
        ({"adsl": with_cell(ADSL, 5, "given", "Other drug")}, "is not an arm"),
        ({"adsl": with_cell(ADSL, 5, "entered", "03/04/2024")}, "the day or the month first"),
        ({"adsl": with_cell(ADSL, 5, "entered", "45300")}, "not a whole date"),
        ({"adsl": with_cell(ADSL, 5, "entered", "9999-12-31")}, "cannot be a date of entry"),
        ({"adsl": with_cell(ADSL, 5, "age", "old")}, "is not a number"),
        ({"adtte": [["subject", "sex"], [1, "M"]]}, "one value for each patient"),
        ({"adsl": None, "adtte": None}, "who was at risk"),
    ],
)
def test_what_would_be_a_guess_is_refused(rows, message):
    with pytest.raises(InputError, match=message):
        tables(**rows)


def test_an_arm_that_only_the_events_have_is_refused():
    with pytest.raises(InputError, match="only the adverse events have"):
        tables(design(events={"arm": "system"}))


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ({"adae": with_cell(ADAE, 2, "serious", "")}, "not counted as serious"),
        ({"adae": with_cell(ADAE, 2, "term", "")}, "Not coded"),
        ({"adae": with_cell(ADAE, 2, "subject", 2)}, "outside the safety population"),
        ({"adsl": with_cell(ADSL, 5, "given", "")}, "empty for 1 patient"),
        ({"adsl": with_cell(ADSL, 5, "entered", "")}, "no date of entry for 1 patient"),
        ({"adsl": with_cell(ADSL, 5, "entered", "2025-07-01")}, "after the cut-off"),
        ({"adtte": with_cell(ADTTE, 2, "days", -1)}, 'leave out endpoint "t"'),
    ],
)
def test_what_is_doubtful_is_warned_of(rows, message):
    assert message in tables(**rows).warnings[0]


@pytest.mark.parametrize(
    "written",
    ["2024-03-05T23:59:00", "05MAR2024", "5-Mar-2024", "05MAR2024:10:30:00", "2024/03/05"],
)
def test_entry_dates_in_any_form_that_has_one_reading(written):
    found = entry_dates(design(), files(adsl=with_cell(ADSL, 2, "entered", written)))
    assert (len(found), found["0"], found["1"]) == (40, date(2024, 3, 5), date(2024, 1, 11))


def test_the_sheets_of_a_workbook_give_the_same_tables():
    def as_dates(workbook):
        for cell in workbook["adsl"]["E"][1:]:
            cell.value = date.fromisoformat(cell.value)

    book = xlsx_file({"adsl": ADSL, "adae": ADAE, "adtte": ADTTE}, edit=as_dates)
    found, expected = meeting_tables(design(), [book], CUTOFF, efficacy=False), tables()
    assert (found.enrolment, found.baseline) == (expected.enrolment, expected.baseline)
    assert found.adverse_events == expected.adverse_events


def test_the_cdisc_pilot():
    case = next(one for one in shared_cases("real-trials.json") if one["topic"] == "meeting")
    plan, cut = parse_design(case["design"]), list(map(shared_file, case["files"]))
    found = meeting_tables(plan, cut, efficacy=True)

    def check(got, expected):
        if not isinstance(expected, dict):
            assert got == pytest.approx(expected, rel=1e-12)
            return
        for key, value in expected.items():
            check(got[key], value)

    check(msgspec.to_builtins(found), case["expect"])
    assert found.warnings == ()
    # From survfit and coxph, in R's survival package.
    (skin,) = found.efficacy
    curves = skin.curves
    assert (curves.control.median, curves.treatment.median) == (None, 36)
    assert curves.risk_times == (0, 50, 100, 150)
    assert (*curves.control.at_risk, *curves.treatment.at_risk) == (86, 61, 47, 40, 84, 22, 4, 4)
    effects = [(one.estimate, one.lower, one.upper) for one in skin.subgroups[0].effects]
    assert effects[0] == pytest.approx((3.65333215, 1.98182098, 6.73463241), rel=1e-7)
    assert effects[1] == pytest.approx((6.81988866, 3.21737016, 14.45617975), rel=1e-7)
