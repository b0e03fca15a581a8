"""Drop-downs that edit one table of a design document, with choices drawn from the data files."""

from collections.abc import Callable, Iterable, Sequence
from functools import partial
from typing import Any

from PySide6.QtCore import Qt, Signal
from PySide6.QtWidgets import QLineEdit, QMenu, QWidget

from mgst_desktop.content.labels import term
from mgst_desktop.data.preview import ColumnPreview, TablePreview
from mgst_desktop.files.text import fold, label_key
from mgst_desktop.window.kit.forms import Choice, add_field, form_layout
from mgst_desktop.window.kit.theme import set_invalid
from mgst_desktop.window.kit.widgets import action, literal

Offer = Callable[[], Sequence[str]]
CHOOSE, NONE, EMPTY = "Choose…", "None", "(empty)"


def column_names(tables: Iterable[TablePreview]) -> list[str]:
    named = {fold(column.name): column.name for table in tables for column in table.columns}
    return list(named.values())


def find_column(tables: Iterable[TablePreview], name: str | None) -> ColumnPreview | None:
    columns = (column for table in tables for column in table.columns)
    return next((column for column in columns if fold(column.name) == fold(name or "")), None)


def levels(tables: Iterable[TablePreview], name: str | None) -> list[str]:
    columns = (find_column([table], name) for table in tables)
    found = (level for column in columns if column for level in column.levels)
    return list({label_key(level): level for level in found}.values())


def missing_codes(tables: Iterable[TablePreview], name: str | None) -> list[str]:
    """How a column's first rows spell a missing value, such as "" or NA, which `levels` omits."""
    found: dict[str, str] = {}
    for table in tables:
        if (column := find_column([table], name)) and column.missing and column.levels:
            known, place = set(map(label_key, column.levels)), table.columns.index(column)
            cells = ("", *(cells[place] for cells in table.rows))
            found |= {label_key(cell): cell for cell in cells if label_key(cell) not in known}
    return list(found.values())


def spelt(value: object) -> str:
    """A design file may give a label as a number."""
    return label_key(str(value))


class Pick(Choice):
    """One of the names on offer. A value that the files lack is kept, and marked."""

    def __init__(self, blank: str = CHOOSE) -> None:
        super().__init__()
        self._blank = blank
        self.setSizeAdjustPolicy(Choice.SizeAdjustPolicy.AdjustToMinimumContentsLengthWithIcon)
        self.setMinimumContentsLength(6)

    def offer(self, names: Sequence[str], value: object) -> None:
        options: dict[object, str] = {None: self._blank} | {name: name or EMPTY for name in names}
        match = next((n for n in names if value is not None and spelt(n) == spelt(value)), None)
        absent = value is not None and match is None
        if absent:
            options[value] = f"{value} (not found)" if names else str(value)
        self.set_options(options)
        self.set_value(value if absent else match)
        set_invalid(self, (absent and bool(names)) or (value is None and self._blank == CHOOSE))


class PickSeveral(Pick):
    """Any number of the names on offer, ticked in a menu. With `bare`, one is not put in a list."""

    def __init__(self, blank: str = NONE, *, bare: bool = False) -> None:
        super().__init__(blank)
        self._bare = bare
        self._ticked: list[object] = []
        self._names: Sequence[str] = ()

    def offer(self, names: Sequence[str], value: Any) -> None:
        self._names = names
        self._ticked = list(value) if isinstance(value, list) else [] if value is None else [value]
        shown = ", ".join(str(one) or EMPTY for one in self._ticked)
        self.set_options({None: shown or self._blank})
        self.setEnabled(bool(names or self._ticked))
        set_invalid(self, not self._ticked and self._blank == CHOOSE)

    def showPopup(self) -> None:
        menu = QMenu(self)
        menu.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        menu.setMinimumWidth(self.width())
        ticked = {spelt(value): value for value in self._ticked}
        for key, value in ({spelt(name): name for name in self._names} | ticked).items():
            item = action(menu, literal(str(value) or EMPTY), partial(self.toggle, value))
            item.setCheckable(True)
            item.setChecked(key in ticked)
            menu.addAction(item)
        menu.popup(self.mapToGlobal(self.rect().bottomLeft()))

    def toggle(self, value: object) -> None:
        others = [other for other in self._ticked if other != value]
        self._ticked = others if value in self._ticked else [*others, value]
        self.chosen.emit()

    def value(self) -> object:
        if self._bare and len(self._ticked) == 1:
            return self._ticked[0]
        return list(self._ticked) or None


class TableEditor(QWidget):
    """Fields for the keys of `entries`, which it changes in place.

    A nested key is given dotted. `prefix`, such as "data.", completes a key's name in the design.
    """

    edited = Signal()

    def __init__(self, prefix: str, entries: dict[str, Any]) -> None:
        super().__init__()
        self.entries = entries
        self.fields: dict[str, Any] = {}
        self.form = form_layout()
        self.prefix = prefix
        self._offers: dict[str, Offer] = {}

    def add_pick(self, key: str, field: Pick, offer: Offer) -> None:
        self._offers[key] = offer
        field.chosen.connect(lambda: self.store(key, field.value()))
        self.add(key, field)

    def add_text(self, key: str, placeholder: str, several: bool = False) -> None:
        given = self.value(key) or ""
        field = QLineEdit(", ".join(map(str, given)) if several else given)
        field.setPlaceholderText(placeholder)

        def typed() -> None:
            if field.isModified():
                field.setModified(False)
                text = field.text().strip()
                parts = [part.strip() for part in text.split(",")]
                self.store(key, (parts if several else text) if text else None)

        field.editingFinished.connect(typed)
        self.add(key, field)

    def add(self, key: str, field: QWidget) -> None:
        entry = term(self.prefix + key)
        add_field(self.form, entry.label, field, entry.help)
        self.fields[key] = field

    def value(self, key: str) -> Any:
        found: Any = self.entries
        for name in key.split("."):
            found = (found or {}).get(name)
        return found

    def store(self, key: str, value: object) -> None:
        _store(self.entries, key, value)
        self.refresh()
        self.edited.emit()

    def refresh(self) -> None:
        for key, offer in self._offers.items():
            self.fields[key].offer(offer(), self.value(key))


def _store(table: dict[str, Any], key: str, value: object) -> None:
    """None removes the key, and any nested table that is then empty."""
    name, _, rest = key.partition(".")
    if rest:
        _store(table.setdefault(name, {}), rest, value)
        if name == "data":  # other editors hold this table, even while it is empty
            return
        value = table[name] or None
    if value is None:
        table.pop(name, None)
    else:
        table[name] = value
