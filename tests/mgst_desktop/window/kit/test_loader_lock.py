"""A worker's imports, against a GUI thread that keeps asking the system for a library."""

import subprocess
import sys

from tests.support.command_line import environment

# Qt does now and then what the loop does all the time: it uses the loader with the GIL held.
RACE = """
import ctypes, sys
from PySide6.QtWidgets import QApplication, QWidget
from mgst_desktop.window.kit import worker

if sys.platform == "win32":
    load, arguments = ctypes.PyDLL("kernel32").LoadLibraryW, ("version.dll",)
else:
    load, arguments = ctypes.PyDLL(None).dlopen, (None, 1)
app, parent = QApplication([]), QWidget()
assert "matplotlib.ft2font" not in sys.modules
sys.setswitchinterval(1e-3)
worker.Worker(parent).run(lambda _: __import__("matplotlib.ft2font").__name__, print)
while "matplotlib.ft2font" not in sys.modules:
    load(*arguments)
while not worker.idle():
    app.processEvents()
"""


def test_a_module_that_wants_the_gil_as_it_loads_does_not_freeze_the_window():
    done = subprocess.run(
        [sys.executable, "-c", RACE], env=environment(), capture_output=True, text=True, timeout=90
    )
    assert (done.returncode, done.stdout) == (0, "matplotlib\n"), done.stderr
