"""The list of a trial's meetings: those recorded, those voided, and the looks still planned."""

from PySide6.QtCore import QTimer, Signal
from PySide6.QtWidgets import QButtonGroup, QWidget

from engine.boundaries.results import PlannedLook
from engine.words import counted
from mgst_desktop.content import key_figures, sentences
from mgst_desktop.content.looks.monitoring import total_patients
from mgst_desktop.record.views import Look, Meeting, Review, TrialRecord
from mgst_desktop.window.kit.content import OUTCOMES
from mgst_desktop.window.kit.layouts import clear, column, framed, scrolled
from mgst_desktop.window.kit.theme import restyle
from mgst_desktop.window.kit.widgets import Label, Tile


class Timeline(QWidget):
    """Each signal carries a look or a review. `tiles` and `reviews` are by number."""

    chosen = Signal(object)
    voided_chosen = Signal(object)

    def __init__(self) -> None:
        super().__init__()
        self.setAccessibleName("Looks and reviews")
        self.tiles: dict[int, Tile] = {}
        self.reviews: dict[int, Tile] = {}
        self.voided: list[Tile] = []
        self._meetings: list[Meeting] = []
        self._group = QButtonGroup(self)
        self._group.idToggled.connect(self._toggled)
        self._entries = column(spacing=2)
        self._area = scrolled(framed(column(self._entries, None)))
        self.setLayout(column(self._area))
        self._delay = QTimer(self, singleShot=True, interval=50)  # until the tiles are laid out
        self._delay.timeout.connect(self._reveal)

    def show_record(self, record: TrialRecord, chosen: Meeting | None) -> None:
        for tile in self._group.buttons():
            self._group.removeButton(tile)
        clear(self._entries)
        self.tiles, self.reviews, self.voided, self._meetings = {}, {}, [], []
        for meeting in record.every_meeting:
            if meeting.voiding:
                self._add_voided(meeting)
                continue
            if isinstance(meeting, Look):
                went_on = meeting.number < len(record.looks)
                tile = self.tiles[meeting.number] = _look_tile(meeting, went_on)
            else:
                tile = self.reviews[meeting.number] = _review_tile(meeting)
            tile.setCheckable(True)
            tile.setChecked(meeting is chosen)
            self._group.addButton(tile, len(self._meetings))
            self._meetings.append(meeting)
            self._entries.addWidget(tile)
        planned = record.plan.looks if record.phase == "running" else ()
        for number, look in enumerate(planned[len(record.looks) :], len(record.looks) + 1):
            self._add_planned(number, look)
        self._delay.start()

    def _reveal(self) -> None:
        if chosen := self._group.checkedButton():
            self._area.ensureWidgetVisible(chosen)

    def _toggled(self, place: int, checked: bool) -> None:
        if checked:
            self.chosen.emit(self._meetings[place])

    def _add_voided(self, meeting: Meeting) -> None:
        tile = Tile(Label(f"✕ {meeting.name.capitalize()}, voided", "muted"), role="row")
        tile.clicked.connect(lambda: self.voided_chosen.emit(meeting))
        self._entries.addWidget(tile)
        self.voided.append(tile)

    def _add_planned(self, number: int, look: PlannedLook) -> None:
        title = Label(f"○ Look {number}, planned", "muted")
        extent = _extent(look.fraction, look.n_control + look.n_treatment)
        self._entries.addWidget(framed(column(title, extent, spacing=0), margins=(10, 5)))


def _look_tile(look: Look, went_on: bool) -> Tile:
    tone, shape = OUTCOMES[look.result.decision]
    outcome = Label(f"{shape} {sentences.outcome(look.result, went_on)}", wrap=True)
    restyle(outcome, "tone", tone)
    extent = _extent(look.result.fraction, total_patients(look.result))
    title = f"Look {look.number}{', final' if look.result.final else ''}"
    return Tile(Label(title, "strong"), outcome, extent, role="row")


def _review_tile(review: Review) -> Tile:
    patients = counted(review.tables.patients.total, "patient")
    extent = Label(f"Conduct and safety, {patients}", "caption", wrap=True)
    return Tile(Label(review.name.capitalize(), "strong"), extent, role="row")


def _extent(fraction: float, patients: int | None) -> Label:
    return Label(key_figures.look_extent(fraction, patients), "caption", wrap=True)
