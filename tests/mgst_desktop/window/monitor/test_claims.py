"""A trial with claims and harm boundaries, in the window."""

import pytest

from engine.errors import InputError
from mgst_desktop.design.parsing import parse_design
from mgst_desktop.window.intake.further_estimates import FurtherEstimates
from mgst_desktop.window.monitor.forms import AmendmentDialog
from tests.support import watched
from tests.support.desktop import reading


def test_harm_leads_the_screen_and_the_endpoints_have_a_tab(window, monitor, tmp_path):
    trial = watched.new_trial(tmp_path)
    trial.analyse(watched.at(0.5, pain=6, death=-3))
    view = monitor(trial).view
    assert "Look 1: Stop for harm" in reading(view.headline)
    assert "Benefit is shown on Pain relief." in reading(window)
    assert "Harm at look 1" in reading(view.tabs.open("Endpoints"))


def test_each_label_is_amended_on_its_own_endpoint(window, tmp_path):
    dialog = AmendmentDialog(window, watched.new_trial(tmp_path).record())
    dialog.labels[0][0].setText("Overall survival")
    titles = [one.title for one in dialog.relabelled().all_endpoints]
    assert titles == ["Pain relief", "Sleep", "Overall survival"]


def test_a_typed_secondary_estimate_is_whole_or_left_out(qtbot):
    form = FurtherEstimates(parse_design(watched.document()))
    qtbot.addWidget(form)
    theta, error = form.groups["secondary"]["death"]
    assert form.values() == {}
    theta.setText("-0.5")
    with pytest.raises(InputError, match="Standard error for Death"):
        form.values()
    error.setText("0.2")
    entry = {"endpoint": "death", "theta": -0.5, "standard_error": 0.2}
    assert form.values() == {"secondary": [entry]}
