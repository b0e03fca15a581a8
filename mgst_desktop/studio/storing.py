"""Putting a design on record: draft versions in a trial file, locking, and the design report."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from engine.progress import Progress
from mgst_desktop.design.model import TrialDesign
from mgst_desktop.files import disk
from mgst_desktop.record.views import DesignVersion
from mgst_desktop.render.reports import design_report
from mgst_desktop.studio.results import PlannedDesign
from mgst_desktop.trial.api import Trial


@dataclass(frozen=True)
class DraftFile:
    """A trial file whose design is still a draft, with the versions saved in it so far.

    `problems` is what its hash check found. A file with any refuses every write.
    """

    trial: Trial
    versions: tuple[DesignVersion, ...]
    problems: tuple[str, ...] = ()

    @classmethod
    def of(cls, trial: Trial) -> "DraftFile":
        record = trial.record()
        return cls(trial, record.design_versions, record.problems)

    @classmethod
    def create(
        cls, path: Path, design: TrialDesign, user: str | None, progress: Progress
    ) -> "DraftFile":
        return cls.of(Trial.create(path, design, draft=True, user=user, progress=progress))

    @property
    def document(self) -> Mapping[str, Any]:
        return self.versions[-1].design.document

    def with_draft(self, design: TrialDesign, progress: Progress) -> "DraftFile":
        """Saving what is already the latest version adds none."""
        if design.document == self.document:
            return self
        return DraftFile(self.trial, self.trial.save_draft(design).design_versions)

    def lock(self, design: TrialDesign, passphrase: str | None, progress: Progress) -> Trial:
        """Encrypts first, so that a locked trial is never left without the passphrase asked for."""
        if passphrase is not None:
            self.trial.set_passphrase(passphrase)
        self.trial.lock(design, progress=progress)
        return self.trial


def write_report(
    path: Path, planned: PlannedDesign, findings: Mapping[str, Any], progress: Progress
) -> Path:
    disk.check_replaceable(path, ".pdf")
    report = design_report(planned.design, planned.plan, **findings, progress=progress)
    return disk.write_file(path, report)
