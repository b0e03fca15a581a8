from PySide6.QtCore import Qt
from PySide6.QtWidgets import QLineEdit

from mgst_desktop.content.blocks import Column, Document, Facts, Section, Table
from mgst_desktop.content.looks.view import LookView
from mgst_desktop.render.reports import closed_document
from mgst_desktop.window.kit.content import block_widget
from mgst_desktop.window.kit.table import TableView
from mgst_desktop.window.look import look_tabs, review_tabs
from mgst_desktop.window.meeting import slides
from tests.support import records, reported
from tests.support.books import book_record
from tests.support.desktop import pick_from_menu, press, reading


def flat(sections):
    """Every row or block, with its section's title."""
    return [
        (section.title, item)
        for section in sections
        for block in section.blocks
        for item in (block.rows if isinstance(block, Table | Facts) else [block])
    ]


def test_the_slides_hold_all_of_the_closed_report_in_order():
    document = closed_document(reported.eventful_record())
    assert flat(slides(document)) == flat(document.sections)


def test_a_long_table_is_split_with_its_emphasis_and_notes():
    rows = tuple((str(number),) for number in range(24))
    table = Table("Looks", (Column("Look"),), rows, ("A note.",), emphasised=(23,))
    document = Document(title="", subject="", sections=(Section("Boundaries", (table,)),))
    parts = [block for slide in slides(document) for block in slide.blocks]
    assert [(len(part.rows), part.notes) for part in parts] == [(8, ()), (8, ()), (8, ("A note.",))]
    assert parts[-1].rows[parts[-1].emphasised[0]] == ("23",)


def test_keys_page_and_one_key_hides_everything(qtbot, window, monitor, settle, tmp_path):
    trial = records.new_trial(tmp_path / "t.mgst")
    trial.analyse(records.at(0.5, z=5))
    page = monitor(trial)
    pick_from_menu(window, "Meeting view")
    settle()
    meeting = page.meeting
    qtbot.waitUntil(meeting.isActiveWindow)
    assert meeting.isFullScreen() and "Stop for efficacy" in reading(meeting)
    for key, place in (("End", len(meeting.slides) - 1), ("Home", 0), ("Left", 0), ("Right", 1)):
        qtbot.keyClick(meeting, getattr(Qt.Key, f"Key_{key}"))
        assert meeting.place == place
    qtbot.keyClick(meeting, Qt.Key.Key_Right, Qt.KeyboardModifier.ShiftModifier)
    assert meeting.slides[meeting.place].title == "Efficacy"
    qtbot.keyClick(meeting, Qt.Key.Key_Left, Qt.KeyboardModifier.ShiftModifier)
    qtbot.keyClick(meeting, Qt.Key.Key_Right)

    qtbot.keyClick(meeting, Qt.Key.Key_B)
    qtbot.keyClick(meeting, Qt.Key.Key_Right)
    assert reading(meeting) == "The results are hidden\nPress B to show them again."
    assert meeting.place == 1
    qtbot.keyClick(meeting, Qt.Key.Key_Escape)
    assert reading(window) == "The results are hidden"
    press(window, "Show the results")
    assert "Stop for efficacy" in reading(window)


def test_the_first_slide_has_the_verdict_and_the_effects():
    first = reported.words(slides(closed_document(book_record()))[0])
    assert "Continue the trial" in first and "Odds ratio" in first
    assert "Any serious event" in reported.words(
        slides(closed_document(book_record(), review=2))[0]
    )


def test_the_tabs_have_the_books_sections(qtbot):
    record = book_record()
    of_look, of_review = (
        look_tabs(LookView.recorded(record, 1)),
        review_tabs(record, record.review()),
    )
    assert "Efficacy" in of_look and "Efficacy" not in of_review
    for tabs in (of_look, of_review):
        for title, expected in (("Safety", "Rash | 12 ("), ("Conduct", "Moved away")):
            qtbot.addWidget(page := tabs[title]())
            assert expected in reading(page)


def test_a_long_table_can_be_searched(qtbot):
    rows = tuple((f"Term {k}",) for k in range(500))
    qtbot.addWidget(page := block_widget(Table("Terms", (Column("Term", False),), rows)))
    page.findChild(QLineEdit).setText("term 49")
    assert page.findChild(TableView).table.rows == (rows[49], *rows[490:])
