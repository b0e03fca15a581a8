"""Tries the portable zip under Wine as a user would, on a copy that is then thrown away."""

import shutil
import subprocess
import sys
import time
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import wine
from runtime import call, say

PROGRAMS = ("wine", "Xvfb", "xdotool")
_PATIENCE = 900  # seconds for one command


def try_zip(archive: Path, work: Path) -> None:
    home = work / "trial-run" / "José Ángel"  # accents and a space, as a user's folder may have
    shutil.rmtree(home.parent, ignore_errors=True)
    with zipfile.ZipFile(archive) as package:
        package.extractall(home)
    (folder,) = home.iterdir()
    call("sha256sum", "--check", "--quiet", "SHA256SUMS.txt", cwd=folder)
    say("\n  ".join(["Changed for Wine, in the copy only:", *wine.adapt(folder / "python")]))
    with _display() as display, wine.windows_10(work / "trial-prefix", display) as windows:

        def mgst(*arguments: str, status: int = 0) -> None:
            say(f"\n> mgst {' '.join(arguments)}")
            ended = windows.run(folder / "mgst.exe", *arguments, seconds=_PATIENCE, cwd=home)
            if ended != status:
                sys.exit(f"mgst {arguments[0]} ended with {ended}, not {status}.")

        mgst("demo", "my démo")
        trial = next(home.glob("my démo/*.mgst")).relative_to(home)
        mgst("verify", str(trial))
        mgst("verify", "absent.mgst", status=2)
        mgst("qualify", "qualification.pdf")
        mgst("simulate", str(trial.with_suffix(".toml")), "--trials", "1000", "--workers", "2")
        _open_window(windows, folder / "MGST Desktop.exe", home / trial)
    shutil.rmtree(home.parent)
    say("\nThe copy ran the demo, verified it, qualified, simulated and opened the window.")


def _open_window(windows: wine.Wine, launcher: Path, trial: Path) -> None:
    say(f"\n> {launcher.name} {trial.name}")
    process = windows.start(launcher, wine.windows_path(trial))
    # The title names the trial once its file has been read and shown.
    search = ["xdotool", "search", "--onlyvisible", "--name", "Blood pressure"]
    deadline = time.monotonic() + 180
    while subprocess.call(search, env=windows.environment, stdout=subprocess.DEVNULL):
        if process.poll() is not None or time.monotonic() > deadline:
            sys.exit("The window did not show the trial.")
        time.sleep(1)


@contextmanager
def _display() -> Iterator[str]:
    command = ["Xvfb", "-displayfd", "1", "-screen", "0", "1440x900x24", "-nolisten", "tcp"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as server:
        assert server.stdout
        try:
            yield f":{server.stdout.readline().strip()}"
        finally:
            server.terminate()
