"""Errors, confirmations and file choices."""

import traceback
from collections.abc import Sequence
from pathlib import Path

from PySide6.QtCore import Qt
from PySide6.QtGui import QDropEvent
from PySide6.QtWidgets import QDialog, QFileDialog, QMessageBox, QWidget

from engine.errors import InputError
from mgst_desktop.window.kit import settings

Role = QMessageBox.ButtonRole
DESIGN_FILTER = "Design files (*.toml)"
JSON_FILTER = "JSON files (*.json)"
PDF_FILTER = "PDF documents (*.pdf)"


def run_dialog(dialog: QDialog) -> bool:
    """Every modal dialog waits here."""
    return dialog.exec() == QDialog.DialogCode.Accepted


def describe(error: BaseException) -> str:
    if isinstance(error, OSError) and error.strerror:
        return f"{error.filename}: {error.strerror}" if error.filename else error.strerror
    if isinstance(error, MemoryError):
        return "There is not enough memory for this."
    if isinstance(error, InputError):
        return str(error)
    return f"{type(error).__name__}: {error}"


def show_error(parent: QWidget | None, error: BaseException) -> None:
    """A refusal is shown in its own words; anything else is a fault, shown with its traceback."""
    if isinstance(error, InputError):
        from mgst_desktop.content.sentences import sentence  # too slow to import at start-up

        box = _box(parent, "MGST", sentence(str(error)), QMessageBox.Icon.Warning)
    elif isinstance(error, OSError | MemoryError):
        box = _box(parent, "MGST", describe(error), QMessageBox.Icon.Warning)
    else:
        text = f"MGST met a fault of its own and abandoned this step.\n\n{describe(error)}"
        box = _box(parent, "MGST", text, QMessageBox.Icon.Critical)
        box.setDetailedText("".join(traceback.format_exception(error)))
    box.addButton(QMessageBox.StandardButton.Ok)
    run_dialog(box)
    box.deleteLater()


def confirm(parent: QWidget | None, title: str, text: str, verb: str) -> bool:
    """Enter and Escape both decline: going on takes a deliberate choice."""
    return _choose(parent, title, text, [(verb, Role.AcceptRole)], default=None) == 0


def ask_unsaved(parent: QWidget | None, what: str) -> str:
    """Returns "save", "discard" or "cancel"."""
    choices = [("Save", Role.AcceptRole), ("Discard", Role.DestructiveRole)]
    text = f"{what} has changes that are not saved."
    chosen = _choose(parent, "Unsaved changes", text, choices, default=0)
    return "cancel" if chosen is None else ("save", "discard")[chosen]


def open_path(parent: QWidget | None, title: str, name_filter: str) -> Path | None:
    return _first(_open(parent, title, name_filter, QFileDialog.FileMode.ExistingFile))


def open_paths(parent: QWidget | None, title: str, name_filter: str) -> list[Path]:
    return _open(parent, title, name_filter, QFileDialog.FileMode.ExistingFiles)


def _open(
    parent: QWidget | None, title: str, name_filter: str, mode: QFileDialog.FileMode
) -> list[Path]:
    paths = _pick(parent, title, name_filter, mode, settings.recall("folder", str(Path.home())))
    if paths:
        settings.remember("folder", str(paths[0].parent))
    return paths


def save_path(
    parent: QWidget | None, title: str, name: str, name_filter: str, folder: Path | None = None
) -> Path | None:
    """A name typed without an ending gets that of the chosen filter.

    Unless a `folder` is given, it offers the one where this kind of file was last saved, at first
    the home folder. It never follows the files that were opened: data often lie in a shared folder.
    """
    name = "".join("-" if letter in '<>:"/\\|?*' or letter < " " else letter for letter in name)
    memory = f"saved-in/{Path(name).suffix.lstrip('.')}"
    start = str(folder or settings.recall(memory) or Path.home())
    path = _first(_pick(parent, title, name_filter, QFileDialog.FileMode.AnyFile, start, name))
    if path and not folder:
        settings.remember(memory, str(path.parent))
    return path


def dropped_paths(event: QDropEvent) -> list[Path]:
    return [Path(url.toLocalFile()) for url in event.mimeData().urls() if url.isLocalFile()]


def _pick(
    parent: QWidget | None,
    title: str,
    name_filter: str,
    mode: QFileDialog.FileMode,
    folder: str,
    name: str = "",
) -> list[Path]:
    dialog = QFileDialog(parent, title, folder, name_filter)
    dialog.setFileMode(mode)
    if mode == QFileDialog.FileMode.AnyFile:
        dialog.setAcceptMode(QFileDialog.AcceptMode.AcceptSave)
        dialog.setDefaultSuffix(Path(name).suffix)
        dialog.selectFile(name)
        dialog.filterSelected.connect(
            lambda chosen: dialog.setDefaultSuffix(chosen.rpartition("*.")[2].rstrip(")"))
        )
    paths = [Path(file) for file in dialog.selectedFiles()] if run_dialog(dialog) else []
    dialog.deleteLater()
    return paths


def _first(paths: list[Path]) -> Path | None:
    return paths[0] if paths else None


def _box(parent: QWidget | None, title: str, text: str, icon: QMessageBox.Icon) -> QMessageBox:
    box = QMessageBox(parent)
    box.setTextFormat(Qt.TextFormat.PlainText)
    box.setTextInteractionFlags(Qt.TextInteractionFlag.TextSelectableByMouse)
    box.setWindowTitle(title)
    box.setText(text)
    box.setIcon(icon)
    return box


def _choose(
    parent: QWidget | None,
    title: str,
    text: str,
    choices: Sequence[tuple[str, QMessageBox.ButtonRole]],
    default: int | None,
) -> int | None:
    box = _box(parent, title, text, QMessageBox.Icon.Question)
    buttons = [box.addButton(words, role) for words, role in choices]
    cancel = box.addButton(QMessageBox.StandardButton.Cancel)
    box.setDefaultButton(cancel if default is None else buttons[default])
    run_dialog(box)
    clicked = box.clickedButton()
    box.deleteLater()
    return next((place for place, one in enumerate(buttons) if one is clicked), None)
