"""What the verification of a trial file or an export found."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Finding:
    """One check of a verification: what was examined, and what is wrong with it, if anything.

    `corrections` say what a rule that has since been corrected would change. Neither they nor the
    `notes` fail the check.
    """

    check: str
    detail: str
    problems: tuple[str, ...] = ()
    corrections: tuple[str, ...] = ()
    notes: tuple[str, ...] = ()


@dataclass(frozen=True, kw_only=True)
class Verification:
    """`head` is the hash of the newest log entry, or None if the log cannot be read."""

    subject: str
    head: str | None
    findings: tuple[Finding, ...]
    deviations: tuple[str, ...] = ()
    not_checked: tuple[str, ...] = ()

    @property
    def corrections(self) -> tuple[str, ...]:
        return tuple(text for finding in self.findings for text in finding.corrections)

    @property
    def problems(self) -> tuple[str, ...]:
        return tuple(problem for finding in self.findings for problem in finding.problems)

    @property
    def passed(self) -> bool:
        return not self.problems
