"""Runs Windows programs under Wine, and makes up for what Wine 8 lacks.

`adapt` changes files, so it is only ever given a copy that is never shipped.
"""

import os
import re
import subprocess
import sys
import tempfile
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from runtime import COMPILER, HERE, binaries, call, imports

_MATHS = "api-ms-win-crt-math-l1-1-0.dll"
_MATHS_STAND_IN = "mgst-wine-complex-maths-00.dll"  # as long as the name that it overwrites
_COMPLEX = re.compile(
    r"c(abs|arg|a?(cos|sin|tan)h?|exp|imag|log|log10|onj|pow|proj|real|sqrt)[fl]?"
)


def adapt(python: Path) -> list[str]:
    """Makes the Python in this folder run under Wine 8, and lists every difference."""
    needs = {binary: imports(binary) for binary in binaries(python)}
    changed = [
        file for file, used in needs.items() if any(map(_COMPLEX.fullmatch, used.get(_MATHS, ())))
    ]
    for file in changed:
        pattern = re.compile(re.escape(_MATHS.encode()), re.IGNORECASE)
        file.write_bytes(pattern.sub(_MATHS_STAND_IN.encode(), file.read_bytes()))
    maths = {name for file in changed for name in needs[file][_MATHS]}
    icu, colour = (
        {name for used in needs.values() for name in used.get(library, ())}
        for library in ("icuuc.dll", "mscms.dll")
    )
    stand_ins = {
        # The complex functions come from MinGW's library, and the rest from Wine as before.
        _MATHS_STAND_IN: [n if _COMPLEX.fullmatch(n) else f"{n} = ucrtbase.{n}" for n in maths],
        "icuuc.dll": ["ucnv_open", *(f"{name} = nothing" for name in icu - {"ucnv_open"})],
        "mscms.dll": [f"{name} = nothing" for name in colour],
        "bcryptprimitives.dll": ["ProcessPrng"],
    }
    for name, exports in stand_ins.items():
        _link(python / name, exports)
    return [
        *(f"added {name}" for name in stand_ins),
        *(f"{file.relative_to(python)} imports {_MATHS_STAND_IN}" for file in changed),
    ]


def _link(library: Path, exports: list[str]) -> None:
    with tempfile.TemporaryDirectory() as scratch:
        definitions = Path(scratch, "exports.def")
        definitions.write_text("\n".join(["EXPORTS", *sorted(exports), ""]))
        sources = (HERE / "wine").glob(f"{library.stem}.c")
        call(COMPILER, "-shared", "-static", "-o", library, definitions, *sources, "-lbcrypt")


def windows_path(path: Path) -> str:
    return "Z:" + str(path.resolve()).replace("/", "\\")


class Wine:
    """One Wine prefix, which is a Windows installation of its own."""

    def __init__(self, prefix: Path, display: str) -> None:
        inherited = {k: v for k, v in os.environ.items() if not k.startswith(("PYTHON", "QT_"))}
        self.environment = inherited | {
            "WINEPREFIX": str(prefix),
            "DISPLAY": display,
            "WINEDEBUG": os.environ.get("WINEDEBUG", "-all"),
            # No offer to download Mono or Gecko, no entries in the user's menus, no crash dialog.
            "WINEDLLOVERRIDES": "mscoree,mshtml,winemenubuilder.exe,winedbg.exe=;mscms=n,b",
            "LC_ALL": "C.UTF-8",
        }

    def start(self, *command: str | Path, cwd: Path | None = None) -> "subprocess.Popen[bytes]":
        """Output goes through a pipe, because Windows' Python cannot use a Linux file for it."""
        return subprocess.Popen(
            ["wine", *command],
            cwd=cwd,
            env=self.environment,
            stdin=subprocess.DEVNULL,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
        )

    def run(self, *command: str | Path, seconds: float, cwd: Path | None = None) -> int:
        """Shows the output as it comes, and returns the exit status."""
        process = self.start(*command, cwd=cwd)
        relay = threading.Thread(target=_relay, args=(process,), daemon=True)
        relay.start()
        try:
            status = process.wait(seconds)
        except subprocess.TimeoutExpired:
            sys.exit(f"Not finished after {seconds:g} s: {' '.join(map(str, command))}")
        relay.join(1)  # no longer, since Wine's own services may keep the pipe open
        return status

    def stop(self) -> None:
        """Ends every program in this prefix, and no other."""
        for flag in ("--kill", "--wait"):
            subprocess.call(["wineserver", flag], env=self.environment)


def _relay(process: "subprocess.Popen[bytes]") -> None:
    assert process.stdout
    while chunk := os.read(process.stdout.fileno(), 65536):
        print(chunk.decode("cp1252", "replace").replace("\r\n", "\n"), end="", flush=True)


@contextmanager
def windows_10(prefix: Path, display: str = "") -> Iterator[Wine]:
    """Wine 8 calls itself Windows 7 unless told otherwise, but its pipes behave as Windows 10's.

    Python believes the name, loses an empty message, and a pool of processes waits for ever.
    """
    wine = Wine(prefix, display)
    try:
        if wine.run("winecfg", "-v", "win10", seconds=300):
            sys.exit(f"Wine could not set up {prefix}.")
        yield wine
    finally:
        wine.stop()
