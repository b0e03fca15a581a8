"""A titled part of the form that folds away, and keeps its widgets in step with the outline."""

from collections.abc import Callable, Hashable, Mapping
from dataclasses import dataclass

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QFrame, QWidget

from mgst_desktop.studio.draft import CustomWidget, Draft, Field, FieldId, Grid, Group
from mgst_desktop.window.kit.layouts import column, framed, row
from mgst_desktop.window.kit.theme import set_role, text_width
from mgst_desktop.window.kit.widgets import ElidedLabel, Label, Tile, set_help
from mgst_desktop.window.studio.matrix import MatrixEditor
from mgst_desktop.window.studio.rows import LABEL_LETTERS, FieldRow, OnEnter

Item = Field | Grid | CustomWidget | Group
INDENT_LETTERS = 2
TITLE_LETTERS = 30


@dataclass(frozen=True)
class FormHooks:
    """`made` is told of each new item's widget, and `toggled` of each folding or unfolding."""

    on_enter: OnEnter
    make_widget: Callable[[CustomWidget], QWidget]
    made: Callable[[QWidget], object]
    toggled: Callable[[], object]


class GroupView(QFrame):
    """Its content is made only once it is unfolded. The whole form, at depth 0, has no title."""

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
        line = row(self._arrow, self._title, self._summary, spacing=8)
        line.setStretch(2, 1)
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
        case _, CustomWidget():
            view.setVisible(item.applies)
