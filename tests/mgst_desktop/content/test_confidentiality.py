import re
from dataclasses import dataclass, replace
from datetime import date

import pytest

from engine.errors import InputError
from mgst_desktop.content.letter import letter_document
from mgst_desktop.content.looks import coding
from mgst_desktop.content.open_session import open_document
from mgst_desktop.data.summary import pooled_arms
from mgst_desktop.render.reports import closed_document, letter
from mgst_desktop.studies.forecast import Forecast, ForecastLook
from tests.support import reported
from tests.support.books import book_record
from tests.support.reported import pages, patient_record, words


def without_hashes(document):
    return re.sub(r"[0-9a-f]{64}", "", repr(document))


def test_the_open_report_is_the_same_whatever_the_effects():
    records = [patient_record(effects, sizes=(25,)) for effects in ((0.3, 0.2), (3, 2), (-3, -2))]
    decisions = [record.look().result.decision for record in records]
    assert decisions == ["continue", "stop-efficacy", "stop-futility"]
    assert len({without_hashes(open_document(record)) for record in records}) == 1


def test_the_open_report_gives_pooled_counts_and_no_arm():
    text = words(open_document(patient_record()))
    assert re.search(r"Sleep\s+With data\n97 of 100 \(97.0%\)", text)
    assert not any(arm.lower() in text.lower() for arm in reported.ARMS)


@pytest.mark.parametrize("meeting", [{"look": 1}, {"review": 1}])
def test_the_open_reports_tables_are_the_same_whatever_the_arms_outcomes_and_events(meeting):
    records = (
        book_record(),
        book_record(mirrored=True),
        book_record(strokes=(4, 9), relief=-0.3, rashes=(30, 1)),
    )
    texts = [without_hashes(open_document(record, **meeting)) for record in records]
    # How current the data are is asked of those free of the event, who are not quite the same.
    (text,) = {re.sub(r"median of \d+ days", "", text) for text in texts}
    assert texts[0] == texts[1]
    assert all(part in text for part in ("Enrolment over time", "S0", "Moved away", "Mean (SD)"))
    assert not re.search("Zentravil|Dummycap|Rash|Private", text)
    assert "such as death or lack of efficacy, are left out" in text
    assert ("Public remark" in text) == ("look" in meeting)


def test_the_open_reports_forecast_counts_no_outcomes():
    day = date(2025, 6, 1)
    coming = ForecastLook(
        **dict.fromkeys(("lower", "upper", "date"), day),
        **{"look": 2, "by": "information", "target": 0.5, "chance": 1.0, "patients": 400.0},
        known={"stroke": 777.0},
    )
    forecast = Forecast(
        **dict.fromkeys(("cutoff", "first_entry"), date(2025, 1, 1)),
        **{"patients": 100, "level": 0.9, "replicates": 2000, "curves": (), "time_units": {}},
        known={"stroke": 888},
        looks=(coming,),
        warnings=("Only 888 events so far.",),
    )
    text = words(open_document(book_record(), forecast=forecast))
    assert "expected on 2025-06-01" in text and not re.search(r"\b(777|888)\b", text)


def test_the_letter_gives_the_advice_and_nothing_else():
    records = (book_record(), book_record(strokes=(4, 9), relief=-0.3, rashes=(30, 1)))
    days = r"\d{4}-\d\d-\d\d"  # the records may be made on either side of midnight
    assert len({re.sub(days, "", without_hashes(letter_document(r, look=1))) for r in records}) == 1
    (page,) = pages(letter(book_record(), look=1))
    assert "continue with changes" in page and not re.search("Strokes|boundary|Zentravil", page)
    with pytest.raises(InputError, match="recommendation at review 2"):
        letter(book_record(), review=2)


@pytest.mark.parametrize("review", [1, 2])
def test_a_coded_review_is_the_same_whichever_arm_is_the_treatment(review):
    """In both trials the same patients are A, but only in the first are they the treated."""
    first = replace(book_record(), arm_codes={"treatment": "A", "control": "B"})
    second = replace(book_record(mirrored=True), arm_codes={"treatment": "B", "control": "A"})
    one, other = (closed_document(r, review=review, coded=True) for r in (first, second))
    rounded = (re.sub(r"(\.\d{8})\d+", r"\1", without_hashes(d.sections)) for d in (one, other))
    assert len(set(rounded)) == 1
    assert re.search(r"Rash\n12 \(\S+\n3 \(\S+\n\d", words(one))
    assert not re.search(r"(?i)zentravil|dummycap|overdose|\b[cd]0\d\d\b|is mild", words(one))
    assert "A is Zentravil 10 mg and B is Dummycap" in words(closed_document(first, review=review))


def test_a_coded_look_pools_its_safety_and_withholds_what_would_test_a_key():
    keys = ({"control": "A", "treatment": "B"}, {"control": "B", "treatment": "A"})
    records = [replace(book_record(), arm_codes=key) for key in keys]
    (text,) = {words(closed_document(record, coded=True)) for record in records}
    assert "Rash\n15 (15.0%)" in text and "Public remark" in text
    assert not re.search("Kaplan-Meier curves|by subgroup|Private|is mild|overdose|d045", text)
    identifier = book_record().identifier
    assert identifier in words(closed_document(book_record())) and identifier not in text
    assert identifier not in words(closed_document(book_record(), review=1, coded=True))


def test_the_open_report_keeps_quiet_about_the_committee():
    text = words(open_document(reported.eventful_record()))
    assert not re.search("Deviation|late effect|Wrong file|DMC|upplementary|Stop for", text)


def test_a_coded_report_names_no_arm():
    record = patient_record(name="ZENTRAVIL versus dummycap", label="Pain after Zentravil")
    assert "zentravil_cut50.csv" in words(closed_document(record))
    text = words(closed_document(record, coded=True))
    assert not any(arm.lower() in text.lower() for arm in reported.ARMS)
    assert "(name withheld) versus (name withheld)" in text and "A and B" in text


def test_a_coded_report_hides_an_endpoint_named_after_an_arm():
    text = words(closed_document(patient_record(sizes=(25,), arms=("Waking", "Sleep")), coded=True))
    assert "pain + (name withheld)" in text and "sleep" not in text.lower()


def test_a_coded_report_hides_names_in_reasons():
    text = words(closed_document(reported.eventful_record(), coded=True))
    assert "A late effect of (name withheld) is expected" in text and "Active" not in text


def test_nothing_in_a_coded_report_depends_on_the_key():
    first, second = (
        closed_document(replace(patient_record(), arm_codes=codes), coded=True)
        for codes in ({"control": "A", "treatment": "B"}, {"control": "B", "treatment": "A"})
    )
    assert words(first) == words(second) and not re.search(r"\d+ control", words(first))
    assert "Sleep\nA and B\n100\n97" in words(first)


def test_a_section_that_reads_a_coded_record_by_arm_learns_only_the_pooled_figures():
    plain = patient_record().look().summary.endpoints[1]
    coded = coding.without_arm_names(patient_record()).look().summary.endpoints[1]
    both = pooled_arms([plain.control, plain.treatment])
    assert (plain.control.analysed, plain.treatment.analysed) == (50, 47)
    assert (coded.control, coded.treatment.analysed, coded.treatment.mean) == (both, 0, both.mean)


def test_text_in_a_field_that_coding_does_not_know_is_hidden_too():
    @dataclass(frozen=True)
    class Review:
        heading: str
        cells: dict

    record = replace(patient_record(), problems=(Review("On Zentravil", {"Dummycap": ("x",)}),))
    (review,) = coding.without_arm_names(record).problems
    assert review == Review("On (name withheld)", {"(name withheld)": ("x",)})


@pytest.mark.parametrize(
    ("arms", "name", "hidden"),
    [
        (("0", "1"), "Trial 1 of arm 1", "Trial 1 of arm (name withheld)"),
        (("A", "B"), "A trial in group B", "A trial in group (name withheld)"),
        (("Low", "High"), "Follow-up on low_dose", "Follow-up on (name withheld)_dose"),
        (
            ("Usual care", "Drug (5 mg)"),
            "usual_care, Drug (5 mg)",
            "(name withheld), (name withheld)",
        ),
    ],
)
def test_short_and_odd_arm_names_spoil_no_other_words(arms, name, hidden):
    record = patient_record(sizes=(), arms=arms, name=name)
    assert coding.without_arm_names(record).design.name == hidden


@pytest.mark.parametrize(
    ("arm", "text", "hidden"),
    [
        ("Drug-X", "drug_x.csv DrugX drug–x", "*.csv * *"),
        ("Médoc", "Me\u0301doc, MEDOC, cafe\u0301", "*, *, cafe\u0301"),
        ("Te\u0301", "Té, Te\u0301 and tea", "*, * and tea"),
    ],
)
def test_a_name_is_hidden_whatever_its_separators_and_accents(arm, text, hidden):
    record = replace(patient_record(sizes=(), arms=(arm, "Sham")), problems=(text,))
    assert coding.without_arm_names(record).problems == (hidden.replace("*", coding.HIDDEN),)


def test_a_warning_about_one_arm_is_withheld_from_a_coded_report():
    record = patient_record(sizes=(25,))
    summary = replace(record.look().summary, warnings=("There are 4 events in the control arm.",))
    record = replace(record, looks=(replace(record.look(), summary=summary),))
    assert "4 events" in words(closed_document(record))
    assert "4 events" not in words(closed_document(record, coded=True))


def test_an_earlier_look_shows_nothing_of_later_ones():
    record = reported.eventful_record()
    latest, earlier = words(closed_document(record)), words(closed_document(record, look=1))
    later = ("−0.628", "0.7056", "Stop for efficacy\n", "late effect", "DMC chair", "Supplementary")
    for part in (*later, "look 2", "look 3"):
        assert part in latest
        assert part not in earlier
    assert "Wrong file" in earlier and "later looks are not shown" in earlier


@pytest.mark.parametrize("look", [1, 2, 3])
def test_a_deviation_is_on_the_front_page_of_every_report(look):
    front = words(closed_document(reported.eventful_record(), look=look).sections[0])
    assert "Deviation" in front
    assert ("binding futility boundary at look 2" in front) == (look > 1)


def test_tampering_is_on_the_front_page_but_not_described_in_the_open():
    record = replace(patient_record(), problems=("the statistic 0.123 was edited",))
    assert "0.123 was edited" in words(closed_document(record).sections[0])
    front = words(open_document(record).sections[0])
    assert "Record altered" in front and "0.123" not in front
