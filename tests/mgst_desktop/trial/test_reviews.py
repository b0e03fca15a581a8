"""Reviews between looks, the tables that meetings store, annexes and forecasts."""

import io
import re
import shutil
import zipfile
from copy import deepcopy
from datetime import date
from pathlib import Path

import pytest
from PIL import Image

import mgst_desktop as mgst
from engine.errors import InputError
from mgst_desktop.record.errors import TrialChanged
from mgst_desktop.record.summary import look_json, status_json
from mgst_desktop.render import reports
from tests.fixtures import make_trial_file as fixtures
from tests.support import records
from tests.support.forgery import rebuild_chain
from tests.support.records import USER, at, sql, write_cut
from tests.support.reported import words
from tests.support.reviewed import reported_design, write_safety


@pytest.fixture
def watched(tmp_path):
    return mgst.Trial.create(tmp_path / "watched.mgst", reported_design(), user=USER)


def test_a_review_needs_no_endpoint_and_leaves_the_test_alone(watched, trial, tmp_path):
    review = watched.review(write_safety(tmp_path, 20, rashes=4), cutoff=date(2024, 3, 1))
    assert (review.number, review.after_look, review.tables.efficacy) == (1, 0, None)
    rash = review.tables.adverse_events.terms["Rash"]
    assert (rash.control, rash.treatment) == (1, 4)
    record = watched.record()
    assert not (record.frozen or record.unblinded or record.looks)
    assert watched.analyse(at(0.3)).result == trial.analyse(at(0.3)).result


def test_a_review_stores_no_comparison_even_if_its_files_have_the_endpoint(trial, tmp_path):
    other = mgst.Trial.open(shutil.copy(trial.path, tmp_path / "other.mgst"), user=USER)
    first = trial.review(write_cut(tmp_path / "cut.csv", 20, effect=2))
    assert other.review(write_cut(tmp_path / "cut.csv", 20, effect=-2)).tables == first.tables
    assert sql(trial.path, "SELECT summary, analysed_rows FROM data_cut") == [(None, None)]
    assert trial.amend(records.design(alpha=0.02), "The protocol changed.").deviations == ()


def test_what_is_new_follows_the_previous_meeting_of_either_kind(watched, tmp_path):
    def before(meeting):
        return meeting.tables.adverse_events.overview[0].before.treatment

    watched.review(write_safety(tmp_path, 20, rashes=2), cutoff=date(2024, 3, 1))
    files = [write_cut(tmp_path / "cut.csv", 25), *write_safety(tmp_path, 25, rashes=3)]
    look = watched.analyse(files, cutoff=date(2024, 4, 1))
    assert before(look) == 2 and look.tables.efficacy and "tables" in look_json(look)
    assert before(watched.review(write_safety(tmp_path, 30, rashes=9))) == 3
    watched.void_review("The wrong file.")
    again = watched.review(write_safety(tmp_path, 30, rashes=5), cutoff=date(2024, 5, 1))
    assert (again.number, again.after_look, before(again)) == (2, 1, 3)
    with pytest.raises(InputError, match="before that of review 2"):
        watched.review(files, cutoff=date(2024, 4, 15))
    checks = {finding.check for finding in watched.verify().findings if not finding.problems}
    assert checks >= {"Review 1", "Look 1", "Review 2 (voided)", "Review 2"}
    export = watched.export(tmp_path / "audit.zip")
    assert mgst.verify(export).problems == ()
    assert "data/03-review-2-voided/original/adae.csv" in zipfile.ZipFile(export).namelist()


@pytest.mark.parametrize(
    ("cut", "old", "new", "named"),
    [
        (1, '"treatment":4', '"treatment":3', "Review 1: tables.adverse_events"),
        (2, '"treatment":4', '"treatment":3', "Look 1: tables.adverse_events"),
        (2, '"value":0.', '"value":0.0', "Look 1: tables.efficacy"),
    ],
)
def test_forged_tables_fail_verification(watched, tmp_path, cut, old, new, named):
    files = [write_cut(tmp_path / "cut.csv", 25), *write_safety(tmp_path, 25, rashes=4)]
    watched.review(files)
    watched.analyse(files)
    edit = "UPDATE meeting_tables SET tables = replace(tables, ?, ?) WHERE cut_id = ?"
    sql(watched.path, edit, old, new, cut)
    rebuild_chain(watched.path)
    assert any(problem.startswith(named) for problem in watched.verify().problems)


def test_a_look_cannot_be_robbed_of_its_tables(trial, tmp_path):
    look = trial.analyse(write_cut(tmp_path / "cut.csv", 25))
    assert look.tables.patients.total == 50 and "tables" not in look_json(look)
    sql(trial.path, "UPDATE meeting_tables SET tables = NULL")
    rebuild_chain(trial.path)
    assert "tables is stored as None" in trial.verify().problems[0]


def test_a_fault_in_a_report_column_refuses_the_look_and_names_the_way_out(watched, tmp_path):
    files = [write_cut(tmp_path / "cut.csv", 25), *write_safety(tmp_path, 25, serious="Maybe")]
    head = watched.record().head
    with pytest.raises(InputError, match=r"Maybe.*not the test.*amend `\[report\]`"):
        watched.analyse(files)
    assert watched.record().head == head
    document = deepcopy(dict(watched.record().design.document))
    del document["report"]["adverse_events"]["serious"]
    assert watched.amend(mgst.parse_design(document), "Miscoded.").deviations == ()
    assert watched.analyse(files).tables.adverse_events.serious is None


def test_after_a_stop_at_a_review_only_a_final_look_may_follow(trial, tmp_path):
    trial.review(write_cut(tmp_path / "cut.csv", 20))
    with pytest.raises(InputError, match="needs a reason"):
        trial.recommend("stop")
    assert trial.recommend("stop", "Liver injury.").halted_at.number == 1
    with pytest.raises(InputError, match="recommended stopping at review 1"):
        trial.analyse(at(0.3))
    assert trial.preview(at(0.3), final=True).look.result.final
    trial.recommend("continue")
    assert trial.analyse(at(0.3)).result.decision == "continue"


def test_a_recommendation_at_a_review_does_not_overrule_a_boundary(trial, tmp_path):
    trial.analyse(at(0.3, -3))
    trial.review(write_cut(tmp_path / "cut.csv", 20))
    assert "must be on look 1" in trial.recommend("continue").obstacle
    assert trial.recommend("continue", "Effects come late.", look=1).phase == "running"


def test_a_preview_is_logged_and_its_amendment_waits_for_the_recording(trial, tmp_path):
    files, amendment = write_safety(tmp_path, 20), (reported_design(), "Safety columns.")
    preview = trial.preview_review(files, amendment=amendment)
    record = trial.record()
    assert record.log[-1].action == "preview-review" and not record.unblinded
    assert (record.design.report, record.reviews) == (None, ())
    assert trial.record_review(preview).design_version == 2
    with pytest.raises(TrialChanged):
        trial.record_review(preview)
    assert trial.verify().passed


def picture(path, size=(40, 30), mode="RGB", **options):
    Image.new(mode, size).save(path, **options)
    return path


def test_annexes_are_kept_shown_to_their_audience_and_withdrawn(trial, tmp_path):
    trial.analyse(at(0.3))
    (tmp_path / "liver.csv").write_text("Test,Raised\nALT,3 (6.0%)\nAST,007\n")
    words = trial.annex("Commentary", text="One.\r\n\r\nTwo.")
    table = trial.annex("Liver", table=tmp_path / "liver.csv", audience="coded")
    figure = trial.annex("Sites", figure=picture(tmp_path / "a.png"), audience="open-session")
    assert words.text == "One.\n\nTwo."
    assert table.rows == (("Test", "Raised"), ("ALT", "3 (6.0%)"), ("AST", "007"))
    assert Image.open(io.BytesIO(figure.image)).size == (40, 30)
    kinds = ("closed", "coded", "open-session", "letter")
    assert [sum(map(one.shown_in, kinds)) for one in (words, table, figure)] == [1, 2, 3]
    record = trial.withdraw_annex(figure.id, "Out of date.")
    assert not any(map(record.look().annexes[2].shown_in, kinds))
    assert status_json(record)["annexes"][2]["withdrawn"]["reason"] == "Out of date."
    with pytest.raises(InputError, match="already been withdrawn"):
        trial.withdraw_annex(figure.id, "Again.")
    assert mgst.verify(trial.export(tmp_path / "audit.zip")).problems == ()
    sql(trial.path, "UPDATE annex SET text = replace(text, '007', '001')")
    rebuild_chain(trial.path)
    assert "Annex 2: rows[3][2] is stored as 001" in trial.verify().problems[0]


def test_bad_annexes_are_refused(trial, tmp_path):
    with pytest.raises(InputError, match="no look has been recorded"):
        trial.annex("Early", text="Words.")
    head = trial.analyse(at(0.3)).stamp.hash
    cut_short = tmp_path / "short.png"
    cut_short.write_bytes(picture(tmp_path / "a.png", (400, 400)).read_bytes()[:-60])
    (tmp_path / "wide.csv").write_text(f"{','.join('abcdefghijklm')}\n{','.join('1' * 13)}\n")
    for given, cause in (
        ({}, "exactly one"),
        ({"text": "a\0b"}, "plain text"),
        ({"text": "Words.", "audience": "all"}, "audience"),
        ({"figure": picture(tmp_path / "a.gif")}, "not a PNG or JPEG"),
        ({"figure": cut_short}, "damaged"),
        ({"figure": picture(tmp_path / "big.png", (6000, 6000), "1")}, "25,000,000 pixels"),
        ({"table": tmp_path / "wide.csv"}, "13 columns"),
    ):
        with pytest.raises(InputError, match=cause):
            trial.annex("Title", **given)
    assert trial.record().head == head


def test_a_kept_report_is_reused_only_for_the_same_meeting_and_paper(trial, tmp_path):
    trial.analyse(at(0.3))
    trial.review(write_cut(tmp_path / "cut.csv", 20))
    out = tmp_path / "out.pdf"
    with pytest.raises(InputError, match="recommendation"):
        trial.letter(out)
    trial.recommend("continue")
    for _ in range(2):
        trial.letter(out)
        trial.letter(out, paper="letter")
        trial.report(out, review=1, open_session=True)
        trial.report(out, open_session=True)
    assert [(r.kind, r.look, r.review, r.paper) for r in trial.record().reports] == [
        ("letter", None, 1, "a4"),
        ("letter", None, 1, "letter"),
        ("open-session", None, 1, "a4"),
        ("open-session", 1, None, "a4"),
    ]


def test_forecasts_refuse_clearly_and_store_nothing(watched, trial, tmp_path):
    with pytest.raises(InputError, match=r"data\.entry_date"):
        trial.forecast()
    watched.review(write_safety(tmp_path, 20))
    with pytest.raises(InputError, match="no look or review holds patient data"):
        watched.forecast()
    files = [write_cut(tmp_path / "cut.csv", 25), *write_safety(tmp_path, 25)]
    head, cutoff = watched.record().head, date(2024, 2, 20)
    given = watched.forecast(files, cutoff=cutoff)
    assert watched.record().head == head and given.patients == 50
    watched.review(files, cutoff=cutoff)
    assert watched.forecast() == given
    with pytest.raises(InputError, match="review 2 were cut on 2024-02-20"):
        watched.forecast(cutoff=date(2024, 6, 1))
    watched.analyse(at(0.3))
    assert "the data of review 2" in watched.forecast().warnings[0]
    watched.analyse(at(0.5, 5))
    with pytest.raises(InputError, match="no look to forecast: the trial stopped"):
        watched.forecast()


def test_the_open_reports_forecast_owes_nothing_to_the_result(watched, tmp_path, monkeypatch):
    passed = []

    def note(record, *, forecast, **_):
        passed.append(forecast)
        return b"%PDF"

    monkeypatch.setattr(reports, "open_report", note)
    monkeypatch.setattr(reports, "closed_report", note)
    other = mgst.Trial.open(shutil.copy(watched.path, tmp_path / "other.mgst"), user=USER)
    safety = write_safety(tmp_path, 25)
    cut = write_cut(tmp_path / "cut.csv", 25, effect=0.2)
    watched.analyse([cut, *safety], cutoff=date(2024, 2, 20))
    write_cut(cut, 25, effect=3)
    # An outlier, so that the information differs too.
    cut.write_text(re.sub("P00000,Placebo,[^,]*", "P00000,Placebo,3", cut.read_text()))
    other.analyse([cut, *safety], cutoff=date(2024, 2, 20))
    first, second = (one.record().look().result for one in (watched, other))
    assert (first.decision, second.decision) == ("continue", "stop-efficacy")
    assert first.fraction != second.fraction
    for one in (watched, other):
        one.report(tmp_path / "open.pdf", open_session=True)
        one.report(tmp_path / "closed.pdf")
    assert passed[0] is not None and passed[0] == passed[2]
    assert passed[1] == watched.forecast() and passed[3] is None


def test_a_meetings_report_shows_no_later_review(watched, tmp_path):
    watched.review(write_safety(tmp_path, 10))
    watched.analyse(at(0.3))
    later = write_safety(tmp_path, 37)[0].rename(tmp_path / "later.csv")
    watched.review([later, tmp_path / "adae.csv"])
    watched.recommend("pause", "Liver injury.")
    record = watched.record()
    assert "Liver injury" in words(reports.closed_document(record, review=2))
    for earlier in ({"look": 1}, {"review": 1}):
        shown = words(reports.closed_document(record, **earlier))
        assert "Liver injury" not in shown and "later.csv" not in shown


def test_a_released_file_takes_a_review_and_an_annex(tmp_path):
    released = Path(fixtures.__file__).with_name("format-1.mgst")
    trial = mgst.Trial.open(shutil.copy(released, tmp_path), user=USER)
    assert trial.record().look().tables is None
    trial.annex("Commentary", text="Added after the upgrade.")
    assert trial.review(write_cut(tmp_path / "cut.csv", 40)).after_look == 1
    assert mgst.verify(trial.export(tmp_path / "audit.zip")).problems == ()


def test_a_look_goes_on_without_tables_that_its_design_did_not_ask_for(
    trial, tmp_path, monkeypatch
):
    def failing(*_, **__):
        raise InputError("a column cannot be described")

    monkeypatch.setattr("mgst_desktop.data.conduct.meeting.meeting_tables", failing)
    look = trial.analyse(write_cut(tmp_path / "1.csv", 30, effect=0.2))
    assert look.tables is None
    assert "a column cannot be described" in look.warnings[-1]
    assert trial.report(tmp_path / "look.pdf").kept
    assert trial.verify().passed
