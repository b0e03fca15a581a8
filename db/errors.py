"""Why a trial file could not be read or written. Messages leave the file's name to the caller."""

from collections.abc import Sequence


class StoreError(Exception):
    """The file was left as it was."""


class KeyNeeded(StoreError):
    """The file is encrypted."""


class WrongKey(StoreError):
    """The passphrase does not decrypt the file."""


class Damaged(StoreError):
    """SQLite cannot make sense of some of the file's pages."""


class Tampered(StoreError):
    """The content and the audit log disagree."""

    def __init__(self, problems: Sequence[str]) -> None:
        super().__init__(problems)
        self.problems = tuple(problems)
