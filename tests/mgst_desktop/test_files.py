import errno
import os

import pytest

from engine.errors import InputError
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


@pytest.mark.parametrize("text", ["=1+1", "+A1", "-2+3", "@SUM(A1)", " =1", "\t1", "＝1"])
def test_a_cell_that_could_be_a_formula_is_marked_as_text(text):
    assert safe_cell(text) == f"'{text}"


@pytest.mark.parametrize("text", ["-0.5", "-1e-07", "+3%", "a=b", ""])
def test_other_cells_are_unchanged(text):
    assert safe_cell(text) == text
