from mgst_desktop.studio import edits
from mgst_desktop.studio.review import review
from mgst_desktop.window.studio.pilot import ColumnsDialog
from tests.support.desktop import choose
from tests.support.model_files import model_document, write_model_files


def test_every_model_is_planned_from_a_pilot_and_refusals_use_the_forms_words(
    qtbot, settle, tmp_path
):
    draft = edits.opened(model_document())
    dialog = ColumnsDialog(None, draft, write_model_files(tmp_path), estimate=True)
    qtbot.addWidget(dialog)
    dialog.show()
    qtbot.waitUntil(lambda: dialog.data.form is not None)
    settle()
    status = dialog.data.form.endpoints[3].fields["censor_column"]
    choose(status, "None")
    dialog.verb_button.click()
    assert "“Event column” of pfs is required" in dialog.problem.text()
    assert "“Censoring column”" in dialog.problem.text() and "_" not in dialog.problem.text()
    choose(status, "CNSR")
    dialog.verb_button.click()
    settle()
    pain, _, flares, _, restricted = review(dialog.draft).design.endpoints
    assert (pain.visit.at, pain.missing_rate, restricted.horizon) == ("Week 12", 0.25, 300)
    assert flares.dispersion > 0 and 0 < restricted.event_probability < 1
