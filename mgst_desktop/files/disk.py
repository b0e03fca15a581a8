"""Writing that is atomic and owner-only, and that never replaces a trial file."""

import errno
import os
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import BinaryIO

from db.header import FileKind, kind_of, read_header
from engine.errors import InputError

PathLike = str | os.PathLike[str]
TRIAL_SUFFIX = ".mgst"

_WINDOWS = sys.platform == "win32"
_DENIALS = (errno.EACCES, errno.EPERM, errno.EROFS)
_SHARING_VIOLATION = 32  # Windows' error for a file that another program has open
_PAUSES = (0.05, 0.1, 0.2, 0.4, 0.8)  # seconds between tries to rename a file that is in use


@contextmanager
def refusing_os_errors(path: PathLike, action: str) -> Iterator[None]:
    """Turns an operating system error into the refusal "PATH: cannot be `action`: why"."""
    try:
        yield
    except OSError as error:
        raise InputError(f"{path}: cannot be {action}: {error.strerror or error}") from error


def check_input(path: PathLike) -> Path:
    source = Path(path)
    with refusing_os_errors(source, "read"):
        if not source.is_file():
            cause = "is not an ordinary file" if source.exists() else "there is no such file"
            raise InputError(f"{source}: {cause}")
    return source


def check_output(path: PathLike, *, overwrite: bool = True) -> Path:
    """Refuses a place where `writing` would refuse, so that long work need not come first."""
    target = Path(path)
    with refusing_os_errors(target, "written"):
        if not target.parent.is_dir():
            raise InputError(f"{target}: the folder {target.parent} does not exist")
        if not overwrite and os.path.lexists(target):
            raise _taken(target)
        if not can_write_in(target.parent):
            raise InputError(
                f"{target}: cannot be written: the folder is read-only; choose another folder"
            )
        if not target.exists():
            return target
        if not target.is_file():
            raise InputError(f"{target}: is a folder or a device; give the name of a file")
        named_as_trial = target.suffix.lower() == TRIAL_SUFFIX
        if named_as_trial or kind_of(read_header(target)) is not FileKind.OTHER:
            raise InputError(
                f"{target}: is a trial file or another database, which is never overwritten; "
                "choose another name"
            )
        if _held_open(target):
            raise InputError(
                f"{target}: is open in another program; close it there, or choose another name"
            )
        if is_read_only(target):
            raise InputError(f"{target}: is read-only; choose another name")
    return target


def check_replaceable(path: PathLike, suffix: str) -> Path:
    """As `check_output`, but a slip of the hand cannot put a report in place of data or a key."""
    target = check_output(path)
    if target.suffix.lower() not in (suffix, "") and target.exists():
        raise InputError(
            f"{target}: already exists, and only a {suffix} file is replaced; choose another name"
        )
    return target


def is_read_only(path: Path) -> bool:
    """Honours a file's read-only mark even for an administrator, whom the system would let by."""
    if not path.stat().st_mode & 0o222:
        return True
    if not _WINDOWS:  # where closing a file would drop the locks that SQLite holds on it
        return not os.access(path, os.W_OK)
    return not _may_open(path, os.O_RDWR)  # `os.access` ignores Windows' permissions


def can_write_in(folder: Path) -> bool:
    """Whether a file can be made in `folder` and removed again, found by trying it."""
    probe = _scratch_name(folder)
    try:
        # With O_TEMPORARY, Windows makes the file only if it may also be deleted.
        return _may_open(
            probe, os.O_WRONLY | os.O_CREAT | os.O_EXCL | getattr(os, "O_TEMPORARY", 0)
        )
    finally:
        with suppress(OSError):
            probe.unlink()


def can_update(path: Path) -> bool:
    """Whether a trial file can be added to. SQLite writes a journal beside it meanwhile."""
    return not is_read_only(path) and can_write_in(path.parent)


def _may_open(path: Path, flags: int) -> bool:
    """Only a denial counts: a full disk, say, is left for the write itself to report."""
    try:
        os.close(os.open(path, flags, 0o600))
    except OSError as error:
        return error.errno not in _DENIALS
    return True


def _held_open(path: Path) -> bool:
    """Windows does not replace a file that a viewer has open. A rename onto itself finds out."""
    if _WINDOWS:
        try:
            _rename(path, path)
        except PermissionError as error:
            return getattr(error, "winerror", None) == _SHARING_VIOLATION
    return False


def _rename(source: Path, target: Path) -> None:
    """Patient on Windows, where a virus scanner or an indexer holds a new file for a moment."""
    for pause in _PAUSES if _WINDOWS else ():
        with suppress(PermissionError):
            return os.replace(source, target)
        time.sleep(pause)
    return os.replace(source, target)


def _scratch_name(folder: Path) -> Path:
    return folder / f".mgst-{os.urandom(6).hex()}.part"


@contextmanager
def staging(path: PathLike, *, overwrite: bool = True) -> Iterator[Path]:
    """Yields an empty owner-only file, which takes the name `path` if the block succeeds."""
    target = check_output(path, overwrite=overwrite)
    with refusing_os_errors(target, "written"), scratch_beside(target) as staged:
        yield staged
        if overwrite:
            _rename(staged, check_output(target))
        else:
            _claim(staged, target)
        sync_folder(target.parent)


@contextmanager
def scratch_beside(target: Path) -> Iterator[Path]:
    """An empty owner-only file on the same disk as `target`, removed afterwards."""
    # Not `tempfile.mkstemp`: on Windows it answers a denial by trying other names, without end.
    name = _scratch_name(target.parent)
    name.touch(mode=0o600, exist_ok=False)
    try:
        yield name
    finally:
        for leftover in (name, f"{name}-journal"):
            with suppress(OSError):
                os.unlink(leftover)


@contextmanager
def writing(path: PathLike, *, overwrite: bool = True) -> Iterator[BinaryIO]:
    """A binary stream whose content appears at `path` whole or not at all."""
    with staging(path, overwrite=overwrite) as staged, staged.open("wb") as stream:
        yield stream
        stream.flush()
        os.fsync(stream.fileno())


def write_file(path: PathLike, content: bytes | str, *, overwrite: bool = True) -> Path:
    with writing(path, overwrite=overwrite) as stream:
        stream.write(content.encode("utf-8") if isinstance(content, str) else content)
    return Path(path)


def sync_folder(folder: Path) -> None:
    """Makes a new name survive a power cut. Windows neither needs nor allows this."""
    with suppress(OSError):
        handle = os.open(folder, os.O_RDONLY)
        try:
            os.fsync(handle)
        finally:
            os.close(handle)


def _claim(staged: Path, target: Path) -> None:
    """Takes the name only if it is free, even when another process races for it."""
    try:
        try:
            os.link(staged, target)
        except FileExistsError:
            raise
        except OSError:  # FAT and some network drives have no hard links
            target.touch(mode=0o600, exist_ok=False)
            _rename(staged, target)
    except FileExistsError:
        raise _taken(target) from None


def _taken(target: Path) -> InputError:
    return InputError(f"{target}: already exists, and is never overwritten; choose another name")
