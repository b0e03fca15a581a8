"""Writing that is atomic and owner-only, and that never replaces a trial file."""

import os
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import BinaryIO

from db.header import FileKind, kind_of, read_header
from engine.errors import InputError

PathLike = str | os.PathLike[str]
TRIAL_SUFFIX = ".mgst"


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
    return not (path.stat().st_mode & 0o222 and os.access(path, os.W_OK))


@contextmanager
def staging(path: PathLike, *, overwrite: bool = True) -> Iterator[Path]:
    """Yields an empty owner-only file, which takes the name `path` if the block succeeds."""
    target = check_output(path, overwrite=overwrite)
    with refusing_os_errors(target, "written"), scratch_beside(target) as staged:
        yield staged
        if overwrite:
            staged.replace(check_output(target))
        else:
            _claim(staged, target)
        sync_folder(target.parent)


@contextmanager
def scratch_beside(target: Path) -> Iterator[Path]:
    """An empty owner-only file on the same disk as `target`, removed afterwards."""
    handle, name = tempfile.mkstemp(dir=target.parent, prefix=".mgst-", suffix=".part")
    os.close(handle)
    try:
        yield Path(name)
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
            staged.replace(target)
    except FileExistsError:
        raise _taken(target) from None


def _taken(target: Path) -> InputError:
    return InputError(f"{target}: already exists, and is never overwritten; choose another name")
