"""Passphrases come from a file, the environment or a prompt.

Never from an argument, which other users and the shell's history could read.
"""

import os
import sys
from collections.abc import Callable
from dataclasses import dataclass
from functools import wraps
from pathlib import Path
from typing import Any

import click

import mgst_desktop as mgst
from engine.errors import InputError
from mgst_desktop.cli.options import PATH, Output, path_argument, user
from mgst_desktop.cli.terminal import is_terminal, printable

_FILE_LIMIT = 10_000


@dataclass(frozen=True)
class Passphrase:
    """One of the passphrases that a command may need, with the flag and variable that give it."""

    name: str
    flag: str
    variable: str

    @property
    def option(self) -> Callable[[Any], Any]:
        explanation = f"A file whose first line is the {self.name}. Or set {self.variable}."
        return click.option(self.flag, type=PATH, help=explanation)

    def supplied(self, file: Path | None) -> str | None:
        if file is None:
            return os.environ.get(self.variable) or None
        from mgst_desktop.files.disk import refusing_os_errors
        from mgst_desktop.files.source import naming
        from mgst_desktop.files.text import decode

        with refusing_os_errors(file, "read"), file.open("rb") as stream:  # it may be a pipe
            content = stream.read(_FILE_LIMIT)
        with naming(str(file)):
            first = decode(content)[0].split("\n")[0].rstrip("\r") if content else ""
            if not first:
                raise InputError(f"has no {self.name} on its first line")
        return first

    def needed(self, file: Path | None, subject: Path, *, new: bool = False) -> str:
        """A `new` passphrase is typed twice."""
        if supplied := self.supplied(file):
            return supplied
        if not is_terminal(sys.stdin):
            raise InputError(
                f"{subject}: needs a {self.name}; give {self.flag}, set {self.variable}, "
                "or run this in a terminal"
            )
        question = printable(f"{self.name.capitalize()} for {subject}", sys.stderr)
        return str(click.prompt(question, hide_input=True, confirmation_prompt=new, err=True))


TRIAL = Passphrase("passphrase", "--passphrase-file", "MGST_PASSPHRASE")
NEW = Passphrase("new passphrase", "--new-passphrase-file", "MGST_NEW_PASSPHRASE")
KEY = Passphrase("key passphrase", "--key-passphrase-file", "MGST_KEY_PASSPHRASE")


def passphrase_for(path: Path, file: Path | None) -> str | None:
    """None if the file is not encrypted."""
    from mgst_desktop.trial.api import is_encrypted

    return TRIAL.needed(file, path) if is_encrypted(path) else None


def with_trial(function: Callable[..., Output]) -> Callable[..., Output]:
    """Give a command the argument TRIAL, which it receives as an open `Trial`."""

    @path_argument("path", "TRIAL")
    @TRIAL.option
    @wraps(function)
    def run(path: Path, passphrase_file: Path | None, **arguments: Any) -> Output:
        passphrase = passphrase_for(path, passphrase_file)
        return function(mgst.Trial.open(path, passphrase=passphrase, user=user()), **arguments)

    return run
