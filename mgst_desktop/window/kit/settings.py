"""What the window remembers between runs. Nothing from inside a trial belongs here."""

from pathlib import Path
from typing import Literal

from PySide6.QtCore import QSettings

MOST_RECENT = 8
PAPERS = {"a4": "A4", "letter": "US Letter"}


def settings() -> QSettings:
    return QSettings(QSettings.Format.IniFormat, QSettings.Scope.UserScope, "MGST", "MGST")


def recall(key: str, default: str = "") -> str:
    value = settings().value(key)
    return value if isinstance(value, str) else default


def remember(key: str, value: object) -> None:
    settings().setValue(key, value)


def paper() -> Literal["a4", "letter"]:
    return "letter" if recall("paper") == "letter" else "a4"


def recent_files() -> list[Path]:
    """Newest first. Files on a drive that is not plugged in stay listed."""
    names = (recall(f"recent/{place}") for place in range(MOST_RECENT))
    return [Path(name) for name in names if name]


def add_recent_file(path: Path) -> None:
    path = path.resolve()
    paths = [path, *(other for other in recent_files() if other != path)]
    for place, recent in enumerate(paths[:MOST_RECENT]):
        remember(f"recent/{place}", str(recent))


def clear_recent_files() -> None:
    settings().remove("recent")
