"""`mgst design` from a cold start, and the heavy libraries that it must leave unloaded."""

import subprocess
import sys

from benchmarks.measuring import duration, print_table, print_target, timed
from mgst_desktop.examples.catalogue import DEFAULT_EXAMPLE, EXAMPLES

_HEAVY = {"PySide6", "matplotlib", "reportlab"}


def run(quick: bool) -> bool:
    command = ["-m", "mgst_desktop", "design", str(EXAMPLES[DEFAULT_EXAMPLE].design_path), "--json"]
    seconds, _ = timed(lambda: _python(*command), budget=0 if quick else 5)
    print_table(
        "The command line, from starting Python to the last line",
        ("Command", "Time"),
        [("`mgst design` on the paper's example", duration(seconds))],
    )
    imports = _python("-X", "importtime", *command).splitlines()
    loaded = _HEAVY & {line.rpartition("|")[2].strip().partition(".")[0] for line in imports}
    name = "Of Qt, matplotlib and ReportLab it imports"
    return print_target(name, ", ".join(sorted(loaded)) or "none", "none", not loaded)


def _python(*arguments: str) -> str:
    """What a new interpreter writes to standard error."""
    finished = subprocess.run([sys.executable, *arguments], capture_output=True, check=True)
    return finished.stderr.decode(errors="replace")
