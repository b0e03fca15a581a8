"""Zip archives and compressed files, measured before they are unpacked in memory."""

import bz2
import gzip
import io
import lzma
import re
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from zipfile import ZIP_DEFLATED, ZIP_STORED, BadZipFile, ZipFile, ZipInfo

from engine.errors import InputError
from mgst_desktop.data.readers.limits import Allowance
from mgst_desktop.files.source import MEGABYTE
from mgst_desktop.files.text import quoted

BLOCK = 4 * MEGABYTE
_MAX_ENTRIES = 20_000
_ZIP = re.compile(rb"(PK00|PK\x07\x08)?PK(\x03\x04|\x05\x06)")  # some writers mark it as spanned
_COMPRESSIONS = {
    "gzip": re.compile(rb"\x1f\x8b"),
    "bzip2": re.compile(rb"BZh[1-9]1AY&SY"),
    "xz": re.compile(rb"\xfd7zXZ\0"),
    "zlib": re.compile(rb"x(\x01|\x9c|\xda|\^(?![ -~\t\r\n]{8}))"),  # a header may start with x^2
}
_FAILURES = (
    BadZipFile, zlib.error, lzma.LZMAError, SyntaxError, LookupError, ValueError, EOFError, OSError,
    RuntimeError, OverflowError,
)  # fmt: skip


@contextmanager
def refusing_damage() -> Iterator[None]:
    try:
        yield
    except InputError:
        raise
    except _FAILURES as error:
        raise InputError(f"is damaged, or was cut short: {error!s:.200}") from None


def compression_of(content: bytes) -> str | None:
    return next((name for name, start in _COMPRESSIONS.items() if start.match(content)), None)


def decompress(content: bytes, allowance: Allowance) -> bytes:
    """No stream declares its size reliably, so a first pass measures it and keeps nothing."""
    with refusing_damage():
        size = 0
        for block in _decompressed_blocks(content):
            size += len(block)
            if size > allowance.room:
                break
        allowance.unpack(size, at_least=True)
        return _joined(_decompressed_blocks(content))


def _decompressed_blocks(content: bytes) -> Iterator[bytes]:
    kind, source = compression_of(content), io.BytesIO(content)
    if kind == "zlib":
        inflater = zlib.decompressobj()
        while not inflater.eof:
            packed = inflater.unconsumed_tail or source.read(BLOCK)
            block = inflater.decompress(packed, BLOCK)
            if not (packed or block or inflater.eof):
                raise EOFError("the compressed data end too soon")
            yield block
        if inflater.unused_data or source.read(1):
            raise ValueError("something follows the compressed data")
        return
    opener = gzip.open if kind == "gzip" else bz2.open if kind == "bzip2" else lzma.open
    with opener(source, "rb") as stream:
        while block := stream.read(BLOCK):
            yield block


def _joined(blocks: Iterator[bytes]) -> bytes:
    whole = io.BytesIO()  # bytes.join would hold everything twice
    whole.writelines(blocks)
    return whole.getvalue()


def is_zip(content: bytes) -> bool:
    return bool(_ZIP.match(content))


class Archive:
    """A zip's files by path, whichever way its writer turned the slashes."""

    def __init__(self, content: bytes) -> None:
        if content.count(b"PK\x01\x02") > _MAX_ENTRIES:
            raise InputError(f"holds more than {_MAX_ENTRIES:,} files, which is the limit")
        self._content = content
        with refusing_damage():
            self._zip = ZipFile(io.BytesIO(content))
        self._members: dict[str, ZipInfo] = {}
        for member in self._zip.infolist():
            path = _path(member.filename)
            if not path or path.endswith("/"):
                continue
            if self._members.setdefault(path.lower(), member) is not member:
                raise InputError(f"holds two files named {quoted(path)}")

    def __contains__(self, path: str) -> bool:
        return path.lower() in self._members

    @property
    def paths(self) -> list[str]:
        return [_path(member.filename) for member in self._members.values()]

    def size(self, path: str) -> int:
        """As declared. No more than this is ever unpacked, and then the checksum must agree."""
        return self._members[path.lower()].file_size

    def read(self, path: str) -> bytes:
        return _joined(self.blocks(path))

    def blocks(self, path: str) -> Iterator[bytes]:
        member = self._members[path.lower()]
        if member.flag_bits & 1:
            raise InputError("is protected by a password; unpack it, and give the files themselves")
        if member.compress_type not in (ZIP_STORED, ZIP_DEFLATED):
            raise InputError(
                "is compressed by an unusual method; unpack it, and give the files themselves"
            )
        with refusing_damage():
            self._allow_other_slashes(member)
            with self._zip.open(member) as stream:
                while block := stream.read(BLOCK):
                    yield block

    def _allow_other_slashes(self, member: ZipInfo) -> None:
        """A zip names each file twice, and `zipfile` refuses any difference between the two."""
        start = member.header_offset
        length = int.from_bytes(self._content[start + 26 : start + 28], "little")
        local = self._content[start + 30 : start + 30 + length].decode("cp437")
        if _path(local).lower() == _path(member.orig_filename).lower():
            member.orig_filename = local


def _path(name: str) -> str:
    return name.replace("\\", "/").removeprefix("./").lstrip("/")
