#!/usr/bin/env python3
"""Run the test suite on Windows' Python under Wine. Further arguments go to pytest."""

import argparse
import hashlib
import sys
from pathlib import Path

import runtime
import wine
from runtime import HERE, PINS, ROOT


def prepare(archive: Path, work: Path) -> Path:
    """The Python for the tests. It is made again whenever something that went into it changes."""
    python = work / "test-python"
    modules = runtime.qt_modules(ROOT / "mgst_desktop", ROOT / "tests") | {"QtTest"}
    digest = hashlib.sha256(" ".join(sorted(modules)).encode())
    sources = [HERE / "runtime.py", *sorted([*HERE.glob("wine*.py"), *HERE.glob("wine/*.c")])]
    for file in (archive, PINS, ROOT / "pyproject.toml", *sources):
        digest.update(file.read_bytes())
    done = python / f"made-{digest.hexdigest()[:16]}"
    if not done.exists():
        runtime.say(f"Making a Windows Python in {python}.")
        version = runtime.unpack_python(archive, python)
        uv = runtime.load_tools(work)
        runtime.install(uv, python, version, "--requirements", "pyproject.toml", "--extra", "test")
        runtime.trim(python, modules)
        # This file makes Python ignore PYTHONPATH and its like, which the tests set.
        next(python.glob("*._pth")).unlink()
        done.write_text("\n".join(wine.adapt(python)))
    runtime.say(f"Changed for Wine:\n{done.read_text()}")
    return python / "python.exe"


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, allow_abbrev=False)
    runtime.add_arguments(parser)
    parser.add_argument("--minutes", type=float, default=90, help="the limit on the whole run")
    options, for_pytest = parser.parse_known_args()
    runtime.require("wine", runtime.COMPILER)
    work = options.work.resolve()
    python = prepare(options.python, work)
    with wine.windows_10(work / "test-prefix") as windows:
        windows.environment |= {
            "PYTHONPATH": wine.windows_path(ROOT),
            "PYTHONUNBUFFERED": "1",
            "OPENBLAS_NUM_THREADS": "1",
        }
        # Skips are listed with their reasons, and a test that stalls shows where.
        report = ("-rsfE", "-o", "faulthandler_timeout=300", "-p", "no:cacheprovider")
        return windows.run(
            python, "-m", "pytest", *report, *for_pytest, seconds=60 * options.minutes, cwd=ROOT
        )


if __name__ == "__main__":
    sys.exit(main())
