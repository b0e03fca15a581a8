import pytest

from mgst_desktop.content.blocks import Paragraph, section
from mgst_desktop.content.looks import sections
from mgst_desktop.content.looks.view import LookView
from mgst_desktop.content.open_session import open_document
from mgst_desktop.render.reports import closed_document
from mgst_desktop.window.look import look_tabs
from tests.support import reported


def media_with_safety(record):
    titles = {
        "report": [part.title for part in closed_document(record).sections],
        "open": [part.title for part in open_document(record).sections],
        "terminal": [part.title for part in sections.terminal_sections(record, record.look())],
        "tab": look_tabs(LookView.recorded(record, None)),
    }
    return {medium for medium, found in titles.items() if "Safety" in found}


@pytest.mark.parametrize(
    ("built", "places", "expected"),
    [
        (section("Safety", Paragraph("None.")), {"report": True}, {"report"}),
        (section("Safety", Paragraph("None.")), {"terminal": True}, {"terminal"}),
        (section("Safety", Paragraph("None.")), {"tab": "Safety"}, {"tab"}),
        (section("Safety"), {"report": True, "terminal": True, "tab": "Safety"}, set()),
        (None, {"report": True, "terminal": True, "tab": "Safety"}, set()),
    ],
)
def test_one_entry_places_a_section_unless_it_is_empty(monkeypatch, built, places, expected):
    entry = sections.Entry(lambda view: built, **places)
    monkeypatch.setattr(sections, "SECTIONS", (*sections.SECTIONS, entry))
    assert media_with_safety(reported.patient_record()) == expected
