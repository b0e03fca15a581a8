import io
import os
import shutil
from contextlib import contextmanager

import pytest
from pypdf import PdfReader

from db.errors import StoreError
from db.store import Store
from engine.errors import InputError
from mgst_desktop.trial.api import Trial
from tests.support.records import folder_state, sql


def text_of(pdf):
    return "".join("".join(p.extract_text() for p in PdfReader(io.BytesIO(pdf)).pages).split())


def test_the_same_record_gives_the_same_bytes_though_each_issue_is_logged(full, tmp_path):
    full.recommend("continue")
    head, copy = full.record().head, shutil.copy(full.path, tmp_path / "copy.mgst")
    first = full.report(tmp_path / "first.pdf")
    again = full.report(tmp_path / "again.pdf")
    other = Trial.open(copy, user="Somebody else")
    other.report(tmp_path / "open.pdf", open_session=True)
    afresh = other.report(tmp_path / "afresh.pdf")
    pdf = first.path.read_bytes()
    assert pdf == again.path.read_bytes() == afresh.path.read_bytes()
    assert first.head == head and head in text_of(pdf)
    assert sql(full.path, "SELECT pdf FROM report WHERE head = ?", head) == [(pdf,)]
    assert [entry.details["sha256"] for entry in full.record().log[-2:]] == [first.sha256] * 2
    assert full.verify(head=head).passed


def test_a_kept_report_can_be_saved_again_after_the_record_has_moved_on(full, full_file, tmp_path):
    full.recommend("continue")
    saved = full.save_kept_report(1, tmp_path / "old.pdf")
    assert saved.path.read_bytes() == full_file.with_name("look-1.pdf").read_bytes()
    with pytest.raises(InputError, match="no report 2"):
        full.save_kept_report(2, tmp_path / "none.pdf")


def test_a_read_only_trial_gives_a_report_and_says_that_it_is_not_kept(trial, tmp_path):
    trial.path.chmod(0o400)
    before = trial.path.read_bytes()
    issued = trial.report(tmp_path / "open.pdf", open_session=True)
    assert not issued.kept and issued.path.read_bytes().startswith(b"%PDF")
    assert trial.path.read_bytes() == before


@pytest.mark.parametrize(
    ("name", "options", "message"),
    [
        ("trial.mgst", {}, "never overwritten"),
        ("copy.pdf", {}, "never overwritten"),
        (os.path.join("absent", "report.pdf"), {}, "does not exist"),
        ("report.pdf", {"look": 2}, "no look 2"),
        ("report.pdf", {"look": 0}, "no look 0"),
        ("report.pdf", {"open_session": True, "coded": True}, "none to code"),
    ],
)
def test_a_refused_report_writes_and_logs_nothing(full, tmp_path, name, options, message):
    shutil.copy(full.path, tmp_path / "copy.pdf")
    before = folder_state(tmp_path)
    with pytest.raises(InputError, match=message):
        full.report(tmp_path / name, **options)
    assert folder_state(tmp_path) == before


@pytest.mark.parametrize("issue", [Trial.report, Trial.export])
@pytest.mark.parametrize("failing", ["rename", "log"])
def test_an_output_is_written_and_logged_or_neither(full, tmp_path, monkeypatch, issue, failing):
    def held_open(*_):
        raise PermissionError(13, "The file is open in another program")

    @contextmanager
    def full_at_commit(*arguments):
        with appending(*arguments) as snapshot:
            yield snapshot
            raise StoreError("the disk is full")

    full.recommend("continue")
    before, appending = folder_state(tmp_path), Store.appending
    if failing == "rename":
        monkeypatch.setattr(os, "replace", held_open)
    else:
        monkeypatch.setattr(Store, "appending", full_at_commit)
    with pytest.raises(InputError, match=r"another program|disk is full"):
        issue(full, tmp_path / "out")
    assert folder_state(tmp_path) == before
