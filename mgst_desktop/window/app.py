"""Starts the application."""

import ctypes
import signal
import sys
import threading
import traceback
from pathlib import Path

from PySide6.QtCore import QStandardPaths, QTimer
from PySide6.QtWidgets import QApplication, QWidget

from mgst_desktop.version import __version__
from mgst_desktop.window import identity
from mgst_desktop.window.kit import dialogs, theme, worker
from mgst_desktop.window.main_window import MainWindow

_showing = threading.Lock()


def show_fault(window: QWidget, error: BaseException) -> None:
    """One dialog at a time: a fault in painting would otherwise open them without end."""
    if _showing.locked():
        traceback.print_exception(error)
        return
    with _showing:
        dialogs.show_error(window, error)


def _name_to_desktop() -> None:
    """Otherwise the task bar files the window under Python, with Python's icon."""
    if sys.platform == "win32":
        ctypes.windll.shell32.SetCurrentProcessExplicitAppUserModelID("MGST.Desktop")
    elif QStandardPaths.locate(
        QStandardPaths.StandardLocation.ApplicationsLocation, "mgst.desktop"
    ):
        QApplication.setDesktopFileName("mgst")


def run(path: Path | None = None, user: str | None = None) -> int:
    """Show the window, open `path` in it if given, and return the exit status when it closes.

    `user` is the name to log actions under for this run, in place of the remembered one.
    """
    _name_to_desktop()
    app = QApplication(["MGST"])
    app.setApplicationName("MGST")
    app.setApplicationVersion(__version__)
    app.setProperty(identity.USER, user)
    theme.install(app)
    window = MainWindow()
    sys.excepthook = lambda kind, error, trace: show_fault(window, error)
    # Python never sees Ctrl+C while Qt waits. A trial file survives being killed at any moment.
    signal.signal(signal.SIGINT, signal.SIG_DFL)
    window.show()
    QTimer.singleShot(100, lambda: window.start(path))
    try:
        return app.exec()
    finally:
        sys.excepthook = sys.__excepthook__
        worker.shutdown()
