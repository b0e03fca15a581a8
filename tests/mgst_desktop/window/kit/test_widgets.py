from dataclasses import asdict

import pytest
from PySide6.QtCore import Qt
from PySide6.QtGui import QColor, QImage, QTextDocumentFragment
from PySide6.QtWidgets import QApplication, QLabel, QMessageBox

from engine.errors import InputError
from engine.planning.plan import plan_design
from mgst_desktop.content import charts
from mgst_desktop.content.blocks import Column, Facts, Notice, Paragraph, Table, Verdict
from mgst_desktop.render.plots import theme as plot_theme
from mgst_desktop.window.kit import dialogs, settings, theme
from mgst_desktop.window.kit.content import ContentView
from mgst_desktop.window.kit.dialogs import _pick as real_pick
from mgst_desktop.window.kit.dialogs import confirm, save_path, show_error
from mgst_desktop.window.kit.forms import FormDialog, NewPassphrase, NumberField
from mgst_desktop.window.kit.plot import PlotView
from mgst_desktop.window.kit.table import TableView
from mgst_desktop.window.kit.widgets import tooltip
from tests.support import records
from tests.support.desktop import reading
from tests.support.reported import MARKUP

TABLE = Table(
    "Effects",
    (Column("Endpoint", numeric=False), Column("Effect", group="Observed")),
    (("=cmd|' /C calc'!A0", "−1,234.5"), ("two\tcells", "0.25")),
)


def shown(qtbot, widget, width=600, height=300):
    qtbot.addWidget(widget)
    widget.resize(width, height)
    widget.show()
    QApplication.processEvents()
    return widget


def test_users_text_is_never_read_as_markup(qtbot):
    blocks = (Paragraph(MARKUP), Notice(MARKUP), Facts(((MARKUP, MARKUP),)))
    view = shown(qtbot, ContentView((*blocks, Verdict(MARKUP, MARKUP, "continue"))))
    assert reading(view).count(MARKUP) == 6
    assert {label.textFormat() for label in view.findChildren(QLabel)} == {Qt.TextFormat.PlainText}
    assert QTextDocumentFragment.fromHtml(tooltip(MARKUP)).toPlainText() == MARKUP


def test_a_table_copies_as_numbers_and_harmless_text(qtbot):
    view = shown(qtbot, TableView(TABLE))
    qtbot.keyClick(view, Qt.Key.Key_C, Qt.KeyboardModifier.ControlModifier)
    assert QApplication.clipboard().text().splitlines() == [
        "Endpoint\tObserved: Effect",
        "'=cmd|' /C calc'!A0\t-1234.5",
        '"two\tcells"\t0.25',
    ]
    view.selectRow(1)
    view.copy()
    assert QApplication.clipboard().text() == '"two\tcells"\t0.25\n'


@pytest.mark.parametrize("width", [300, 520, 1100])
def test_a_table_wraps_its_words_and_hides_no_row(qtbot, width):
    rows = (("a reason that goes on for a good while " * 3, "−0.12345"),) * 3
    view = shown(qtbot, TableView(Table("", TABLE.columns, rows)), width)
    assert view.horizontalScrollBar().maximum() == view.verticalScrollBar().maximum() == 0
    assert view.columnWidth(1) > view.fontMetrics().horizontalAdvance("−0.12345")
    needed = view.fontMetrics().horizontalAdvance(rows[0][0].strip()) / view.columnWidth(0)
    assert view.rowHeight(0) >= needed * view.fontMetrics().height()


def test_a_plot_follows_the_theme_and_saves_in_three_formats(qtbot, answers, settle, tmp_path):
    design = records.design()
    view = shown(qtbot, PlotView(charts.boundary_chart(design, plan_design(design.test))))
    for appearance, colours in (("light", theme.LIGHT), ("dark", theme.DARK)):
        with qtbot.waitSignal(view.drawn, timeout=60_000):
            theme.theme().choose(appearance)
        assert view.image.pixelColor(0, 0) == QColor(colours.surface)
    for name, start in (("a.png", b"\x89PNG"), ("a.svg", b"<?xml"), ("a.PDF", b"%PDF")):
        answers.paths.append(tmp_path / name)
        view.save()
        settle()
        assert (tmp_path / name).read_bytes().startswith(start)
    assert QImage(tmp_path / "a.png").pixelColor(0, 0) == QColor(plot_theme.LIGHT.paper)
    answers.paths.append(tmp_path / "a.gif")
    view.save()
    settle()
    assert answers.take_errors() == ["a.gif: a plot is saved as .png, .svg or .pdf"]


def test_the_system_sets_the_theme_unless_one_was_chosen(qapp, monkeypatch):
    monkeypatch.setattr(theme, "system_is_dark", lambda: True)
    for appearance, dark in (("system", True), ("light", False)):
        settings.remember("appearance", appearance)
        qapp.styleHints().colorSchemeChanged.emit(Qt.ColorScheme.Dark)
        assert (qapp.palette().window().color().lightness() < 128) == dark


def test_a_column_of_one_digit_does_not_make_a_table_scroll(qtbot):
    table = Table("", (Column("Words", False), Column("k")), (("many words " * 20, "1"),))
    view = TableView(table)
    view.setStyleSheet("QWidget { font-size: 18pt; }")
    assert shown(qtbot, view).horizontalScrollBar().maximum() == 0


def _luminance(colour):
    channels = QColor(colour).getRgbF()[:3]
    linear = [c / 12.92 if c <= 0.04045 else ((c + 0.055) / 1.055) ** 2.4 for c in channels]
    return sum(weight * c for weight, c in zip((0.2126, 0.7152, 0.0722), linear, strict=True))


@pytest.mark.parametrize("colours", [theme.LIGHT, theme.DARK])
def test_text_has_the_contrast_that_wcag_asks_for(colours):
    named, tones = asdict(colours), ("accent", "good", "warning", "bad")
    pairs = [(ink, paper) for ink in ("text", "muted", *tones) for paper in ("window", "surface")]
    pairs += [(ink, f"{tone}_wash") for tone in tones for ink in ("text", tone)]
    for pair in (*pairs, ("on_accent", "accent")):
        darker, lighter = sorted(_luminance(named[name]) for name in pair)
        assert (lighter + 0.05) / (darker + 0.05) >= 4.5, pair


@pytest.mark.parametrize("text", ["", "1,5", "nan", "inf", "1_0", "1 2", "<5"])
def test_a_number_field_refuses_what_it_would_have_to_guess(text):
    field = NumberField("Estimate")
    field.setText(text)
    with pytest.raises(InputError, match=r"^Estimate: "):
        field.required()
    field.setText(" −1.5e-2 ")
    assert field.required() == -0.015


@pytest.mark.parametrize(
    ("first", "second", "problem"),
    [("short", "short", "at least"), ("long enough", "long enoug", "differ")],
)
def test_a_new_passphrase_is_checked(first, second, problem):
    fields = NewPassphrase()
    fields.first.setText(first)
    fields.second.setText(second)
    assert problem in fields.problem()


def test_enter_does_not_confirm(qtbot, monkeypatch):
    monkeypatch.setattr(dialogs, "run_dialog", lambda box: box.defaultButton().click())
    assert not confirm(None, "Record", "Record it?", "Record")

    def record(box):
        next(one for one in box.buttons() if one.text() == "Record").click()

    monkeypatch.setattr(dialogs, "run_dialog", record)
    assert confirm(None, "Record", "Record it?", "Record")


def test_only_a_fault_comes_with_a_traceback(monkeypatch):
    boxes = []
    monkeypatch.setattr(dialogs, "run_dialog", boxes.append)
    show_error(None, InputError(f"there is no {MARKUP}"))
    show_error(None, KeyError("x"))
    refusal, fault = boxes
    assert (refusal.text(), refusal.detailedText()) == (f"There is no {MARKUP}.", "")
    assert refusal.textFormat() == Qt.TextFormat.PlainText
    assert fault.icon() == QMessageBox.Icon.Critical and "KeyError" in fault.detailedText()


def test_a_suggested_name_is_a_legal_one(monkeypatch):
    monkeypatch.setattr(dialogs, "_pick", real_pick)
    monkeypatch.setattr(dialogs, "run_dialog", lambda dialog: True)
    assert save_path(None, "Save", "a/b: c?.pdf", dialogs.PDF_FILTER).name == "a-b- c-.pdf"


def test_a_dialog_takes_typing_at_once_and_tabs_through_its_fields_first(qtbot, answers):
    dialog = FormDialog(None, "Passphrase", "", "Apply")
    fields = NewPassphrase(dialog.form)

    def typing(_):
        dialog.show()
        qtbot.keyClicks(dialog.focusWidget(), "two words")
        dialog.focusNextChild()
        assert dialog.focusWidget() is fields.second

    answers.forms.append(typing)
    assert dialog.ask() and fields.value() == "two words"
