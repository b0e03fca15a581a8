"""The looks of a trial in order: recorded, voided and still planned."""

from PySide6.QtCore import QTimer, Signal
from PySide6.QtWidgets import QButtonGroup, QWidget

from engine.boundaries.results import PlannedLook
from mgst_desktop.content import key_figures, sentences
from mgst_desktop.content.looks.monitoring import total_patients
from mgst_desktop.record.views import Look, TrialRecord
from mgst_desktop.window.kit.content import OUTCOMES
from mgst_desktop.window.kit.layouts import clear, column, framed, scrolled
from mgst_desktop.window.kit.theme import restyle
from mgst_desktop.window.kit.widgets import Label, Tile


class Timeline(QWidget):
    look_chosen = Signal(int)
    voided_chosen = Signal(Look)

    def __init__(self) -> None:
        super().__init__()
        self.setAccessibleName("Looks")
        self.tiles: dict[int, Tile] = {}
        self.voided: list[Tile] = []
        self._group = QButtonGroup(self)
        self._group.idToggled.connect(self._toggled)
        self._entries = column(spacing=2)
        self._area = scrolled(framed(column(self._entries, None)))
        self.setLayout(column(self._area))
        self._delay = QTimer(self, singleShot=True, interval=50)  # until the tiles are laid out
        self._delay.timeout.connect(self._reveal)

    def show_record(self, record: TrialRecord, chosen: int | None) -> None:
        for tile in self.tiles.values():
            self._group.removeButton(tile)
        clear(self._entries)
        self.tiles, self.voided = {}, []
        planned = record.plan.looks if record.phase == "running" else ()
        voided = [look.number for look in record.voided_looks]
        for number in range(1, max(len(record.looks), len(planned), *voided) + 1):
            for look in record.voided_looks:
                if look.number == number:
                    self._add_voided(look)
            if number <= len(record.looks):
                self._add_recorded(
                    record.look(number), number == chosen, number < len(record.looks)
                )
            elif number <= len(planned):
                self._add_planned(number, planned[number - 1])
        self._delay.start()

    def _reveal(self) -> None:
        if chosen := self._group.checkedButton():
            self._area.ensureWidgetVisible(chosen)

    def _toggled(self, number: int, checked: bool) -> None:
        if checked:
            self.look_chosen.emit(number)

    def _add_recorded(self, look: Look, chosen: bool, went_on: bool) -> None:
        tone, shape = OUTCOMES[look.result.decision]
        outcome = Label(f"{shape} {sentences.outcome(look.result, went_on)}", wrap=True)
        restyle(outcome, "tone", tone)
        extent = _extent(look.result.fraction, total_patients(look.result))
        title = f"Look {look.number}{', final' if look.result.final else ''}"
        tile = Tile(Label(title, "strong"), outcome, extent, role="row")
        tile.setCheckable(True)
        tile.setChecked(chosen)
        self._group.addButton(tile, look.number)
        self._entries.addWidget(tile)
        self.tiles[look.number] = tile

    def _add_voided(self, look: Look) -> None:
        tile = Tile(Label(f"✕ Look {look.number}, voided", "muted"), role="row")
        tile.clicked.connect(lambda: self.voided_chosen.emit(look))
        self._entries.addWidget(tile)
        self.voided.append(tile)

    def _add_planned(self, number: int, look: PlannedLook) -> None:
        title = Label(f"○ Look {number}, planned", "muted")
        extent = _extent(look.fraction, look.n_control + look.n_treatment)
        self._entries.addWidget(framed(column(title, extent, spacing=0), margins=(10, 5)))


def _extent(fraction: float, patients: int | None) -> Label:
    return Label(key_figures.look_extent(fraction, patients), "caption", wrap=True)
