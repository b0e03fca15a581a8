"""Starts the application."""

import signal
import sys
from pathlib import Path

from PySide6.QtCore import QTimer
from PySide6.QtWidgets import QApplication

from mgst_desktop.version import __version__
from mgst_desktop.window.kit import dialogs, theme, worker
from mgst_desktop.window.main_window import MainWindow


def run(path: Path | None = None) -> int:
    """Show the window, open `path` in it if given, and return the exit status when it closes."""
    app = QApplication(["MGST"])
    app.setApplicationName("MGST")
    app.setApplicationVersion(__version__)
    theme.install(app)
    window = MainWindow()
    sys.excepthook = lambda kind, error, trace: dialogs.show_error(window, error)
    # Python never sees Ctrl+C while Qt waits. A trial file survives being killed at any moment.
    signal.signal(signal.SIGINT, signal.SIG_DFL)
    window.show()
    QTimer.singleShot(100, lambda: window.start(path))
    try:
        return app.exec()
    finally:
        sys.excepthook = sys.__excepthook__
        worker.shutdown()
