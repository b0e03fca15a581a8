"""Reviews, annexes, the letter and the forecast in the window."""

from datetime import date

import pytest

from mgst_desktop.trial.api import Trial
from mgst_desktop.window.kit import settings
from tests.support import records
from tests.support.desktop import choose, press, reading
from tests.support.reviewed import reported_design, write_safety


@pytest.fixture
def trial(tmp_path):
    return Trial.create(tmp_path / "t.mgst", reported_design(), user=records.USER)


def test_a_review_of_files_without_the_endpoint(window, monitor, trial, settle, tmp_path):
    monitor(trial)
    press(window, "Safety review…")
    source = window.page.intake.source
    source.take_files(write_safety(tmp_path, 20))
    settle()
    assert source.patients.form.endpoints == []
    source.cutoff.setText("2024-03-01")
    for text in ("Preview", "Record review 1…"):
        press(window, text)
        settle()
    record = trial.record()
    assert record.review().cutoff == date(2024, 3, 1) and not record.unblinded
    assert record.design.endpoints == reported_design().endpoints
    assert "Review 1: conduct and safety" in reading(window)


def test_commands_act_on_the_meeting_on_show(window, monitor, trial, settle, answers, tmp_path):
    def do(command, fill=None):
        answers.forms += [fill] if fill else []
        command.trigger()
        settle()

    def annex(dialog):
        dialog.title.setText("Notes")
        dialog.text.setPlainText("Rashes are mild.")
        choose(dialog.audience, "The closed and coded reports")

    def reason(dialog):
        dialog.reason_field.setPlainText("In error.")

    trial.review(write_safety(tmp_path, 20))
    trial.analyse(records.at(0.3))
    monitor(trial)
    menu = window.page.menu
    assert not menu.withdraw.isVisible() and not menu.letter.isEnabled()
    window.page.view.timeline.reviews[1].click()
    do(menu.annex, annex)
    do(menu.recommend, lambda dialog: None)
    window.papers.actions()[1].trigger()
    answers.paths.append(tmp_path / "letter.pdf")
    do(menu.letter)
    record = trial.record()
    assert record.review().annexes[0].audience == "coded" and not record.look().recommendation
    assert (record.reports[0].review, record.reports[0].paper) == (1, settings.paper())
    assert settings.paper() == "letter"
    do(menu.withdraw, reason)
    do(menu.void_review, reason)
    assert trial.record().voided_reviews[0].annexes[0].withdrawal.reason == "In error."
    assert "Review 1, voided" in reading(window) and "Look 1: " in reading(window)


def test_the_forecast_needs_dates_of_entry(window, monitor, trial, settle, answers, tmp_path):
    monitor(records.new_trial(tmp_path / "plain.mgst"))
    assert not window.page.menu.forecast.isVisible()
    files = [records.write_cut(tmp_path / "cut.csv", 25), *write_safety(tmp_path, 25)]
    trial.analyse(files, cutoff=date(2024, 2, 20))
    monitor(trial)
    shown = []
    answers.forms.append(lambda dialog: (dialog.show(), shown.append(reading(dialog))))
    press(window, "Forecast")
    settle()
    assert f"Look 2 is expected on {trial.forecast().looks[0].date}" in shown[0]
