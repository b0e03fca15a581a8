import pytest

from engine.errors import InputError
from mgst_desktop.data.preview import preview_file
from mgst_desktop.design.parsing import parse_design
from mgst_desktop.window.intake.mapping import MappingForm
from tests.support.desktop import choose, press, reading
from tests.support.model_files import VISITS, model_document, model_files, model_tables
from tests.support.patient_files import with_cell


@pytest.fixture
def form_of(qtbot):
    made = []  # qtbot holds only weak references

    def make(document, tables=None):
        document = parse_design(document).document
        previews = [table for file in model_files(tables) for table in preview_file(file)]
        form = MappingForm(parse_design(document), document, previews, frozen=False)
        qtbot.addWidget(form)
        form.show()
        made.append(form)
        return form

    yield make
    made.clear()


def test_a_design_with_every_model_is_shown_and_left_as_it_is(form_of):
    form = form_of(model_document())
    assert form.design().document == model_document()
    assert "rate of “CR” or “PR”" in reading(form) and "the mean at Week 12" in reading(form)


def test_repeated_measures_wait_behind_a_link_and_can_be_chosen(form_of):
    form = form_of(model_document("pain", visit=None, visit_covariates=None))
    (editor,) = form.endpoints
    assert "Visit" not in reading(editor)
    press(editor, "Add repeated measures")
    assert "Visit column" in reading(editor) and "Visit tested" not in reading(editor)
    choose(editor.fields["visit.column"], "AVISIT")
    for visit in VISITS:
        editor.fields["visit.values"].toggle(visit)
    with pytest.raises(InputError) as raised:
        form.design()
    assert form.in_words(raised.value) == "“Visit tested” of pain is required, but is missing"
    choose(editor.fields["visit.at"], "Week 12")
    editor.fields["visit_covariates"].toggle("BASE")
    assert form.design().endpoints == parse_design(model_document("pain")).endpoints
    choose(editor.fields["visit.column"], "None")
    assert form.design().endpoints[0].visit is None


def test_an_endpoints_population_is_chosen_from_any_file(form_of):
    form = form_of(model_document("os"))
    press(form.endpoints[0], "Add a population")
    flags = form.endpoints[0].fields["population"]
    choose(flags.adder, "REGION")
    choose(flags.values["REGION"], "2")
    assert form.design().endpoints[0].population == {"REGION": "2"}


def test_codes_for_missing_are_offered_as_no_event(form_of):
    tables = model_tables()
    tables["adsl"] = with_cell(tables["adsl"], 2, "BOR", "NA")
    (editor,) = form_of(model_document("response"), tables).endpoints
    assert editor._offers["non_event_values"]() == ["CR", "PD", "PR", "SD", "", "NA"]
    editor.fields["event_value"].toggle("PR")
    assert editor.entries["event_value"] == "CR"


def test_the_reports_columns_wait_behind_a_link_and_can_be_chosen(form_of):
    tables = model_tables()
    tables["events"] = [["USUBJID", "what", "grave"], [tables["adsl"][1][0], "Rash", "N"]]
    form = form_of(model_document("os"), tables)
    assert "Entry date" not in reading(form) and "report" not in form.design().document
    press(form.report, "Add enrolment")
    assert "Entry date" in reading(form) and "Serious" not in reading(form)
    fields = form.report.fields
    choose(fields["data.site"], "REGION")
    choose(fields["report.adverse_events.term"], "what")
    choose(fields["report.adverse_events.serious"], "grave")
    design = form.design()
    assert (design.data.site, design.report.adverse_events.serious) == ("REGION", "grave")
    choose(fields["report.adverse_events.term"], "None")
    assert "report" not in form.design().document


def test_a_secondary_endpoint_is_mapped_wherever_it_stands(form_of):
    document = model_document("os")
    document["endpoints"].insert(0, {"name": "extra", "role": "secondary", "better": "lower"})
    form = form_of(document)
    assert "extra (secondary)" in reading(form)
    choose(form.endpoints[0].fields["column"], "REGION")
    design = form.design()
    assert (design.secondary[0].column, design.endpoints[0].name) == ("REGION", "os")
