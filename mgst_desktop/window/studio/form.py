"""The studio's left side: the design as a form."""

from collections.abc import Callable
from functools import partial

from PySide6.QtCore import QEvent, QObject, Qt, QTimer, Signal
from PySide6.QtGui import QKeyEvent, QKeySequence
from PySide6.QtWidgets import QFrame, QLineEdit, QPlainTextEdit, QScrollArea, QWidget

from mgst_desktop.content import charts
from mgst_desktop.design.model import TrialDesign
from mgst_desktop.studio import edits
from mgst_desktop.studio.draft import CustomWidget, FieldId
from mgst_desktop.studio.editor import Editor
from mgst_desktop.studio.outline import outline
from mgst_desktop.studio.results import same_trial
from mgst_desktop.studio.review import Problem, remarks
from mgst_desktop.window.kit.layouts import column, framed, row
from mgst_desktop.window.kit.plot import PlotView
from mgst_desktop.window.kit.widgets import button, tooltip
from mgst_desktop.window.studio.groups import FormHooks, GroupView

PLOT_LINES = 14
PLOT_ZOOM = 0.9


class DesignForm(QScrollArea):
    pilot_wanted = Signal()
    columns_wanted = Signal()

    def __init__(self, editor: Editor) -> None:
        super().__init__()
        self.plots = {"statistic": PlotView(zoom=PLOT_ZOOM), "spending": PlotView(zoom=PLOT_ZOOM)}
        self._editor = editor
        self._problems: tuple[Problem, ...] = ()
        self._plotted: TrialDesign | None = None
        hooks = FormHooks(editor.enter, self._make_widget, self._watch_keys, self.refresh)
        self._root = GroupView(outline(editor.draft), hooks)
        self.setWidget(framed(column(self._root, None)))
        self.setWidgetResizable(True)
        self.setFrameShape(QFrame.Shape.NoFrame)
        self.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        self.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self.setVerticalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOn)
        self.setAccessibleName("Design inputs")

    def refresh(self) -> None:
        self._root.show_group(outline(self._editor.draft), self._editor.draft)
        self._root.show_problems(remarks(self._problems))

    def show_problems(self, problems: tuple[Problem, ...]) -> None:
        self._problems = problems
        self._root.show_problems(remarks(problems))

    def show_plots(self, design: TrialDesign | None, *, redraw: bool) -> None:
        """Plots of an earlier design stay, greyed, until they are redrawn."""
        current = bool(design and self._plotted and same_trial(design, self._plotted))
        if design and redraw and not current:
            self._plotted, current = design, True
            self.plots["statistic"].set_chart(charts.statistic_chart(design))
            self.plots["spending"].set_chart(charts.spending_chart(design))
        for plot in self.plots.values():
            plot.setEnabled(current)
            plot.setToolTip(tooltip(plot.accessibleDescription()))

    def control(self, field_id: FieldId) -> QWidget:
        """The control of a field, with the groups around it unfolded."""
        found = self._root.unfold_to(field_id, self._editor.draft)
        if found is None:
            raise KeyError(field_id)
        self.refresh()
        return found

    def go_to(self, field_id: FieldId) -> None:
        control = self.control(field_id)
        control.setFocus(Qt.FocusReason.TabFocusReason)
        if isinstance(control, QLineEdit):
            control.selectAll()
        # What was just unfolded has no place until the layouts have run.
        QTimer.singleShot(30, control, lambda: self.ensureWidgetVisible(control, 0, 160))

    def eventFilter(self, watched: QObject, event: QEvent) -> bool:
        """Undo belongs to the whole design, so no one field may take its keys."""
        if event.type() == QEvent.Type.ShortcutOverride and isinstance(event, QKeyEvent):
            keys = QKeySequence.StandardKey
            if event.matches(keys.Undo) or event.matches(keys.Redo):
                event.ignore()
                return True
        return super().eventFilter(watched, event)

    def _watch_keys(self, view: QWidget) -> None:
        for control in (*view.findChildren(QLineEdit), *view.findChildren(QPlainTextEdit)):
            control.installEventFilter(self)

    def _make_widget(self, custom: CustomWidget) -> QWidget:
        if plot := self.plots.get(custom.kind):
            plot.setFixedHeight(PLOT_LINES * self.fontMetrics().height())
            return plot
        buttons: dict[str, tuple[str, Callable[[], object], str]] = {
            "pilot": (
                "Estimate from pilot data…",
                self.pilot_wanted.emit,
                "Take the SDs, rates and correlations from a data file.",
            ),
            "columns": (
                "Choose columns from a file…",
                self.columns_wanted.emit,
                "Fill these in from a file laid out like the trial's, such as a dummy data set.",
            ),
            "add": ("Add an endpoint", self._add_endpoint, "Add an endpoint to the design."),
            "remove": (
                "Remove this endpoint",
                partial(self._remove_endpoint, custom.endpoint),
                "Take this endpoint out of the design. Undo brings it back.",
            ),
        }
        text, clicked, help = buttons[custom.kind]
        return framed(row(button(text, clicked, "link", help), None))

    def _add_endpoint(self) -> None:
        self._editor.change(edits.add_endpoint(self._editor.draft))
        self.go_to(("endpoints.name", self._editor.draft.endpoints[-1]))

    def _remove_endpoint(self, endpoint: int) -> None:
        self.control(("studio.planning",)).setFocus()
        self._editor.change(edits.remove_endpoint(self._editor.draft, endpoint))
