"""Refusals about a trial file that a caller may want to tell apart."""

from collections.abc import Sequence

from engine.errors import InputError


class PassphraseNeeded(InputError):
    """The file is encrypted, and no passphrase was given."""


class WrongPassphrase(InputError):
    """The passphrase does not open the trial file or the signing key."""


class TrialChanged(InputError):
    """Somebody recorded something between a computation and its recording."""


class TamperedError(InputError):
    """The file fails its hash check. `problems` names each thing that is wrong."""

    def __init__(self, cause: str, problems: Sequence[str] = ()) -> None:
        super().__init__(cause)
        self.problems = tuple(problems)


def tampered(problems: Sequence[str], file: object = None) -> TamperedError:
    more = f" Verification lists all {len(problems)} problems." if len(problems) > 1 else ""
    cause = (
        f"fails its hash check, so it was changed outside MGST or is damaged. {problems[0]}{more} "
        "Restore it from a backup."
    )
    return TamperedError(f"{file}: {cause}" if file else cause, problems)
