import errno
import os
import sys
from pathlib import Path

import pytest

from engine.errors import InputError
from mgst_desktop.files import disk
from mgst_desktop.files.disk import write_file, writing
from mgst_desktop.files.output import safe_cell


def test_a_write_that_fails_leaves_the_old_file_and_nothing_else(tmp_path):
    path = write_file(tmp_path / "report.pdf", "θ")
    with pytest.raises(InputError, match=r"report\.pdf.*No space"), writing(path) as stream:
        stream.write(b"half")
        raise OSError(errno.ENOSPC, "No space left on device")
    assert path.read_bytes() == "θ".encode() and os.listdir(tmp_path) == [path.name]
    assert write_file(path, b"new").read_bytes() == b"new"


@pytest.mark.parametrize("hard_links", [True, False])
def test_a_name_that_is_taken_during_the_write_is_not_overwritten(
    tmp_path, monkeypatch, hard_links
):
    def unsupported(source, target):
        raise OSError(errno.EPERM, "Operation not permitted")

    if not hard_links:
        monkeypatch.setattr(os, "link", unsupported)
    path = tmp_path / "key"
    with pytest.raises(InputError, match="already exists"), writing(path, overwrite=False):
        write_file(path, b"first", overwrite=False)
    assert path.read_bytes() == b"first" and os.listdir(tmp_path) == [path.name]


def test_folders_read_only_files_and_even_damaged_trials_are_left_alone(tmp_path):
    (tmp_path / "damaged.MGST").write_bytes(b"")
    write_file(tmp_path / "locked.pdf", b"").chmod(0o400)
    for name, message in (("", "folder"), ("damaged.MGST", "trial"), ("locked.pdf", "read-only")):
        with pytest.raises(InputError, match=f"is (a )?{message}"):
            write_file(tmp_path / name, b"new")


@pytest.fixture
def deny(monkeypatch):
    """Makes opening fail as a Windows permission does, which `os.access` does not see."""
    real_open, tries = os.open, []

    def deny(place, number=errno.EACCES):
        def guarded(path, flags, *rest, **named):
            if place in (Path(path), Path(path).parent) and flags & (os.O_WRONLY | os.O_RDWR):
                tries.append(path)
                assert len(tries) < 10, "it keeps trying"
                raise OSError(number, os.strerror(number))
            return real_open(path, flags, *rest, **named)

        monkeypatch.setattr(os, "open", guarded)
        monkeypatch.setattr(os, "access", lambda *_: True)

    return deny


def test_a_folder_that_denies_writing_is_refused_at_once(tmp_path, deny):
    trial = write_file(tmp_path / "trial.mgst", b"")
    assert disk.can_update(trial) and os.listdir(tmp_path) == [trial.name]
    deny(tmp_path)
    assert not disk.can_update(trial)
    with pytest.raises(InputError, match=r"report\.pdf.*folder is read-only"):
        disk.check_output(tmp_path / "report.pdf")
    with pytest.raises(PermissionError), disk.scratch_beside(trial):
        pass


def test_a_file_that_windows_denies_is_read_only(tmp_path, deny, monkeypatch):
    monkeypatch.setattr(disk, "_WINDOWS", True)
    trial = write_file(tmp_path / "trial.mgst", b"")
    assert disk.can_update(trial)
    deny(trial)
    assert disk.can_write_in(tmp_path) and not disk.can_update(trial)


def test_a_full_disk_is_not_called_read_only(tmp_path, deny):
    deny(tmp_path, errno.ENOSPC)
    with pytest.raises(InputError, match="No space"):
        write_file(tmp_path / "report.pdf", b"")


@pytest.mark.parametrize("refusals", [2, 99])
def test_a_file_in_use_is_waited_for_but_not_for_long(tmp_path, monkeypatch, refusals):
    path, real_replace = write_file(tmp_path / "report.pdf", b"old"), os.replace
    in_use = PermissionError(errno.EACCES, "in use")
    in_use.winerror = 32
    errors = [in_use] * refusals

    def replace(source, target):
        if errors:
            raise errors.pop()
        real_replace(source, target)

    monkeypatch.setattr(disk, "_WINDOWS", True)
    monkeypatch.setattr(os, "replace", replace)
    if refusals > 2:
        with pytest.raises(InputError, match="open in another program"):
            disk.check_output(path)
    else:
        assert write_file(path, b"new").read_bytes() == b"new"


@pytest.mark.skipif(sys.platform != "win32", reason="other systems replace a file that is open")
def test_a_report_that_a_viewer_has_open_is_refused_before_any_work(tmp_path):
    path = write_file(tmp_path / "report.pdf", b"old")
    with path.open("rb"), pytest.raises(InputError, match="open in another program"):
        disk.check_output(path)
    assert path.read_bytes() == b"old" and os.listdir(tmp_path) == [path.name]


@pytest.mark.parametrize("text", ["=1+1", "+A1", "-2+3", "@SUM(A1)", " =1", "\t1", "＝1"])
def test_a_cell_that_could_be_a_formula_is_marked_as_text(text):
    assert safe_cell(text) == f"'{text}"


@pytest.mark.parametrize("text", ["-0.5", "-1e-07", "+3%", "a=b", ""])
def test_other_cells_are_unchanged(text):
    assert safe_cell(text) == text
