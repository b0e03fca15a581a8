"""Runs `mgst` in this process or in one of its own."""

import io
import json
import os
import subprocess
import sys
from contextlib import redirect_stderr, redirect_stdout
from pathlib import Path
from typing import NamedTuple

from mgst_desktop.cli.main import main
from mgst_desktop.design.toml_file import design_to_toml

ROOT = Path(__file__).parents[2]
COMMAND = [sys.executable, "-m", "mgst_desktop"]


class Ended(NamedTuple):
    status: int
    out: str
    err: str

    def json(self, status=0):
        assert self.status == status, self.err
        return json.loads(self.out, parse_constant=_not_strict)

    def text(self, status=0):
        """The output with its wrapping undone."""
        assert self.status == status, self.err
        return " ".join(self.out.split())

    def refusal(self):
        assert (self.status, self.out) == (2, ""), self
        assert self.err.startswith("mgst: ")
        assert self.err.count("\n") == 1
        return self.err


def _not_strict(constant):
    raise AssertionError(f"{constant} is not JSON")


def mgst(*arguments):
    with redirect_stdout(io.StringIO()) as out, redirect_stderr(io.StringIO()) as err:
        status = main([str(argument) for argument in arguments])
    return Ended(status, out.getvalue(), err.getvalue())


def environment(**changes):
    return {**os.environ, "PYTHONPATH": str(ROOT), "PYTHONIOENCODING": "utf-8", **changes}


def mgst_process(*arguments, **variables):
    done = subprocess.run(
        [*COMMAND, *map(str, arguments)],
        env=environment(**variables),
        stdin=subprocess.DEVNULL,
        capture_output=True,
        encoding="utf-8",
        errors="replace",
        timeout=300,
    )
    return Ended(done.returncode, done.stdout, done.stderr)


def write_design(document, path="design.toml"):
    Path(path).write_text(design_to_toml(document), encoding="utf-8")
    return path


def write_estimates(theta, sigma, path="look.json"):
    Path(path).write_text(json.dumps({"theta": theta, "sigma": sigma}), encoding="utf-8")
    return path
