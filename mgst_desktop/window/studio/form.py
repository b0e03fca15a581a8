"""The studio's left side: the design as a form, in titled parts that fold away."""

from collections.abc import Callable, Hashable, Mapping
from dataclasses import dataclass
from functools import partial

from PySide6.QtCore import QEvent, QObject, Qt, QTimer, Signal
from PySide6.QtGui import QKeyEvent, QKeySequence
from PySide6.QtWidgets import QFrame, QLineEdit, QPlainTextEdit, QScrollArea, QWidget

from mgst_desktop.content import charts, effect_charts
from mgst_desktop.content.claims_graph import graph_chart
from mgst_desktop.design.model import TrialDesign
from mgst_desktop.studio import edits
from mgst_desktop.studio.draft import CustomWidget, Draft, Field, FieldId, Grid, Group
from mgst_desktop.studio.editor import Editor
from mgst_desktop.studio.outline import outline
from mgst_desktop.studio.results import same_trial
from mgst_desktop.studio.review import Problem, remarks
from mgst_desktop.window.kit.layouts import column, framed, row
from mgst_desktop.window.kit.plot import PlotView
from mgst_desktop.window.kit.theme import set_role, text_width
from mgst_desktop.window.kit.widgets import ElidedLabel, Label, Tile, button, set_help, tooltip
from mgst_desktop.window.studio.controls import LABEL_LETTERS, FieldRow, MatrixEditor, OnEnter

Item = Field | Grid | CustomWidget | Group
INDENT_LETTERS = 2
TITLE_LETTERS = 30
PLOT_LINES = 14
PLOT_ZOOM = 0.9


@dataclass(frozen=True)
class FormHooks:
    """`made` is told of each new item's widget, and `toggled` of each folding or unfolding."""

    on_enter: OnEnter
    make_widget: Callable[[CustomWidget], QWidget]
    made: Callable[[QWidget], object]
    toggled: Callable[[], object]


class GroupView(QFrame):
    """Shows a `Group`, making its widgets once unfolded. The whole form has depth 0."""

    def __init__(self, group: Group, hooks: FormHooks, depth: int = 0) -> None:
        super().__init__()
        self.group, self.folded = group, group.folded
        self._hooks, self._depth = hooks, depth
        self._views: dict[Hashable, QWidget] = {}
        self._items = column(spacing=8 if depth == 0 else 6)
        self._body = framed(self._items, margins=(10, 0) if depth in (1, 2) else (0, 0))
        self._title = Label(role={1: "heading", 2: "strong"}.get(depth))
        self._summary = ElidedLabel(role="muted")
        self._arrow = Label(role="muted")
        self.header = self._make_header()
        layout = column(self.header, self._body, spacing=2)
        self.setLayout(layout)
        self.header.setVisible(depth > 0)
        if depth in (1, 2):
            set_role(self, "card")
            layout.setContentsMargins(3, 3, 3, 3)
            self._items.setContentsMargins(10, 0, 10, 8)

    def show_group(self, group: Group, draft: Draft) -> None:
        self.group = group
        room = text_width(self, TITLE_LETTERS)
        title = self.fontMetrics().elidedText(group.title, Qt.TextElideMode.ElideRight, room)
        self._title.setText(title)
        self._arrow.setText("▸" if self.folded else "▾")
        self._summary.setText(group.summary if self.folded else "")
        act = "Unfold" if self.folded else "Fold away"
        set_help(self.header, f"{act} this part of the form.", group.title)
        self._body.setVisible(not self.folded)
        if not self.folded:
            self._show_items(draft)

    def show_problems(self, causes: Mapping[FieldId, str]) -> None:
        hidden = self.folded and any(field.id in causes for field in self.group.fields())
        set_role(self._summary, "error" if hidden else "muted")
        if self.folded:
            self._summary.setText("✕  Needs attention" if hidden else self.group.summary)
        for view in self._views.values():
            match view:
                case FieldRow():
                    view.show_problem(causes.get(view.field_id, ""))
                case MatrixEditor() | GroupView():
                    view.show_problems(causes)

    def unfold_to(self, field_id: FieldId, draft: Draft) -> QWidget | None:
        """The control of a field, once every group around it is unfolded."""
        if all(field.id != field_id for field in self.group.fields()):
            return None
        self.folded = False
        self.show_group(self.group, draft)
        for view in self._views.values():
            match view:
                case FieldRow() if view.field_id == field_id:
                    return view.control
                case MatrixEditor() if field_id in view.cells:
                    return view.cells[field_id]
                case GroupView() if found := view.unfold_to(field_id, draft):
                    return found
        return None

    def _make_header(self) -> Tile:
        header = Tile(self._title, role="row")
        header.body.removeWidget(self._title)
        line = row(self._arrow, self._title, self._summary, spacing=8, stretch=[0, 0, 1])
        header.body.insertLayout(0, line)
        header.body.setContentsMargins(6 if self._depth < 3 else 0, 4, 6, 4)
        header.clicked.connect(self._toggle)
        return header

    def _toggle(self) -> None:
        self.folded = not self.folded
        self._hooks.toggled()

    def _show_items(self, draft: Draft) -> None:
        items = {_identity(item): item for item in self.group.items}
        for identity in self._views.keys() - items.keys():
            self._items.removeWidget(gone := self._views.pop(identity))
            gone.hide()
            gone.deleteLater()
        for place, (identity, item) in enumerate(items.items()):
            if identity not in self._views:
                self._views[identity] = self._make(item)
                self._items.insertWidget(place, self._views[identity])
                self._hooks.made(self._views[identity])
            _show(self._views[identity], item, draft)
        self._views = {identity: self._views[identity] for identity in items}

    def _make(self, item: Item) -> QWidget:
        match item:
            case Field():
                letters = LABEL_LETTERS - (INDENT_LETTERS if self._depth > 1 else 0)
                return FieldRow(item, self._hooks.on_enter, letters)
            case Grid():
                return MatrixEditor(item, self._hooks.on_enter)
            case CustomWidget():
                return self._hooks.make_widget(item)
            case Group():
                return GroupView(item, self._hooks, self._depth + 1)


def _identity(item: Item) -> Hashable:
    """What stays the same for as long as an item's widget can be kept."""
    match item:
        case Field():
            return item.id
        case Grid():
            return "grid", tuple(field.id for fields in item.rows for field in fields), item.key
        case CustomWidget():
            return "custom", item.kind
        case Group():
            return "group", item.id


def _show(view: QWidget, item: Item, draft: Draft) -> None:
    match view, item:
        case FieldRow(), Field():
            view.show_field(item, draft)
        case MatrixEditor(), Grid():
            view.show_grid(item, draft)
        case GroupView(), Group():
            view.show_group(item, draft)
            view.setVisible(any(map(draft.uses, item.fields())))
        case _, CustomWidget():
            view.setVisible(item.applies)


class DesignForm(QScrollArea):
    pilot_wanted = Signal()
    columns_wanted = Signal()

    def __init__(self, editor: Editor) -> None:
        super().__init__()
        self.plots = {kind: PlotView(zoom=PLOT_ZOOM) for kind in ("statistic", "spending", "graph")}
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
            self.plots["statistic"].set_chart(effect_charts.statistic_chart(design))
            self.plots["spending"].set_chart(charts.spending_chart(design))
            self.plots["graph"].set_chart(graph_chart(design) if design.test.claims else None)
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
