"""Light and dark appearance. Widgets name a role; only this module knows colours."""

from dataclasses import asdict, dataclass
from functools import cache
from pathlib import Path
from string import Template

from PySide6.QtCore import QObject, Qt, Signal
from PySide6.QtGui import QColor, QFont, QFontDatabase, QIcon, QPalette
from PySide6.QtWidgets import QApplication, QWidget

import resources
from mgst_desktop.render.plots import theme as plots
from mgst_desktop.window.kit import settings

FONTS = Path(resources.__file__).with_name("fonts")
LEAST_POINTS = 9.5
ICONS = Path(resources.__file__).with_name("icons")
TYPE_SCALE = {"caption": 0.92, "heading": 1.15, "title": 1.42, "display": 2.3}
APPEARANCES = {"system": "&System appearance", "light": "&Light", "dark": "&Dark"}


@dataclass(frozen=True)
class Colours:
    """`surface` is the plots' paper, so that a plot shows no edge."""

    window: str
    surface: str
    stripe: str
    border: str
    outline: str
    text: str
    muted: str
    disabled: str
    accent: str
    on_accent: str
    accent_wash: str
    good: str
    good_wash: str
    warning: str
    warning_wash: str
    bad: str
    bad_wash: str


LIGHT = Colours(
    window="#f3f5f7",
    surface=plots.LIGHT.paper,
    stripe="#f7f9fa",
    border="#dde2e7",
    outline="#b4bdc7",
    text="#1b232c",
    muted="#586573",
    disabled="#98a2ad",
    accent="#0b66a3",
    on_accent="#ffffff",
    accent_wash="#e4f0f9",
    good="#006b52",
    good_wash="#e1f4ed",
    warning="#7d5200",
    warning_wash="#fcf2da",
    bad="#ad3a0b",
    bad_wash="#fce9e0",
)
DARK = Colours(
    window="#171b20",
    surface=plots.DARK.paper,
    stripe="#282d34",
    border="#333b45",
    outline="#505b68",
    text="#e5e9ee",
    muted="#a0acb9",
    disabled="#697480",
    accent="#6cb8ec",
    on_accent="#0c1c29",
    accent_wash="#1e3446",
    good="#5fd0ac",
    good_wash="#18362f",
    warning="#eec160",
    warning_wash="#3a311b",
    bad="#f79c72",
    bad_wash="#40271d",
)


class Theme(QObject):
    changed = Signal()

    def __init__(self) -> None:
        super().__init__()
        self.dark = False

    @property
    def colours(self) -> Colours:
        return DARK if self.dark else LIGHT

    @property
    def appearance(self) -> str:
        chosen = settings.recall("appearance")
        return chosen if chosen in APPEARANCES else "system"

    def choose(self, appearance: str) -> None:
        settings.remember("appearance", appearance)
        self.apply()

    def apply(self) -> None:
        app = QApplication.instance()
        assert isinstance(app, QApplication)
        self.dark = system_is_dark() if self.appearance == "system" else self.appearance == "dark"
        app.setPalette(_palette(self.colours))
        app.setStyleSheet(_style_sheet(self.colours) + type_sizes(app.font().pointSizeF()))
        self.changed.emit()


@cache
def theme() -> Theme:
    return Theme()


def install(app: QApplication) -> None:
    app.setStyle("Fusion")
    _install_font(app)
    app.setWindowIcon(app_icon())
    app.styleHints().colorSchemeChanged.connect(theme().apply)
    theme().apply()


def _install_font(app: QApplication) -> None:
    """Common system fonts lose the hat of θ̂ inside the letter, so that it reads as θ."""
    loaded = [QFontDatabase.addApplicationFont(str(file)) for file in sorted(FONTS.glob("*.ttf"))]
    if loaded and (families := QFontDatabase.applicationFontFamilies(loaded[0])):
        font = QFont(families[0])
        font.setPointSizeF(max(app.font().pointSizeF(), LEAST_POINTS))
        app.setFont(font)


def text_width(widget: QWidget, letters: int) -> int:
    """Widths are given in letters of ordinary text, so that they follow the size of the type."""
    sample = "the boundaries at this look"
    return widget.fontMetrics().horizontalAdvance(sample) * letters // len(sample)


def system_is_dark() -> bool:
    return QApplication.styleHints().colorScheme() == Qt.ColorScheme.Dark


def app_icon() -> QIcon:
    return QIcon(str(ICONS / "mgst.svg"))


def set_role(widget: QWidget, role: str | None) -> None:
    restyle(widget, "role", role)


def set_invalid(field: QWidget, invalid: bool) -> None:
    restyle(field, "invalid", invalid)


def restyle(widget: QWidget, name: str, value: object) -> None:
    """Set a property that the style sheet selects on; Qt does not notice the change by itself."""
    if widget.property(name) != value:
        widget.setProperty(name, value)
        if widget.testAttribute(Qt.WidgetAttribute.WA_WState_Polished):
            widget.style().unpolish(widget)
            widget.style().polish(widget)


def _palette(colours: Colours) -> QPalette:
    role = QPalette.ColorRole
    palette = QPalette(QColor(colours.surface), QColor(colours.window))
    texts = (role.WindowText, role.Text, role.ButtonText)
    for parts, colour in (
        ((*texts, role.ToolTipText), colours.text),
        ((role.Base, role.Button, role.ToolTipBase), colours.surface),
        ((role.AlternateBase,), colours.stripe),
        ((role.Highlight, role.Link, role.Accent), colours.accent),
        ((role.HighlightedText,), colours.on_accent),
        ((role.PlaceholderText,), colours.disabled),
    ):
        for part in parts:
            palette.setColor(part, QColor(colour))
    for part in texts:
        palette.setColor(QPalette.ColorGroup.Disabled, part, QColor(colours.disabled))
    return palette


def type_sizes(points: float) -> str:
    """The style rules that size each label role, given the size of ordinary text."""
    return "".join(
        f'QLabel[role="{role}"] {{ font-size: {points * scale:.1f}pt; }}\n'
        for role, scale in TYPE_SCALE.items()
    )


def _style_sheet(colours: Colours) -> str:
    sheet = Template(Path(__file__).with_name("theme.qss").read_text(encoding="utf-8"))
    return sheet.substitute(asdict(colours), icons=ICONS.as_posix())
