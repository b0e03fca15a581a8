"""Reading an audit export in memory and within limits. Nothing is ever extracted to disk."""

import hashlib
import tomllib
import zipfile
import zlib
from collections import Counter
from collections.abc import Iterator, Mapping
from typing import Any

import msgspec

from db.formats import FORMATS
from db.rows import Blob
from db.snapshot import Snapshot
from engine.errors import InputError
from mgst_desktop.record.deviations import with_deviations
from mgst_desktop.record.tables import TrialTables
from mgst_desktop.record.views import TrialRecord
from mgst_desktop.trial.audit import export
from mgst_desktop.version import __version__

MAX_MEMBERS = 20_000
MAX_MEMBER_BYTES = 10**9  # as large as anything that a trial file can hold
MAX_TEXT_BYTES = 10**8
MAX_TOTAL_BYTES = 2 * 10**10
MAX_COMPRESSION = 500  # of the whole archive; real data stay far below this

_Tables = dict[str, tuple[dict[str, str | int | Blob | None], ...]]
_UNREADABLE = (zipfile.BadZipFile, zlib.error, EOFError, RuntimeError, OSError, ValueError)


class Unreadable(Exception):
    """A file of the export is missing or broken; the message says which."""


class _Format(msgspec.Struct):
    format: int


class _Manifest(_Format):
    files: dict[str, Blob]


class Export:
    def __init__(self, archive: zipfile.ZipFile) -> None:
        """Refuses an archive that is not an export, or that is past the limits."""
        self._archive = archive
        self._members = [member for member in archive.infolist() if not _is_folder(member)]
        self._names = Counter(member.filename for member in self._members)
        if export.MANIFEST not in self._names and export.RECORD not in self._names:
            raise InputError("is a zip file, but not an MGST audit export")
        sizes = [member.file_size for member in self._members]
        packed = sum(member.compress_size for member in self._members)
        allowed = min(MAX_TOTAL_BYTES, MAX_TEXT_BYTES + MAX_COMPRESSION * packed)
        if len(sizes) > MAX_MEMBERS or max(sizes) > MAX_MEMBER_BYTES or sum(sizes) > allowed:
            raise InputError(
                f"would unpack to {sum(sizes):,} bytes in {len(sizes):,} files, "
                "which is past the limits of an audit export"
            )
        self._checksums: dict[str, Blob] = {}

    @property
    def size(self) -> int:
        return len(self._names)

    def manifest_problems(self) -> Iterator[str]:
        found = self._decode(export.MANIFEST, _Format).format
        if found > export.EXPORT_FORMAT:
            raise InputError(f"has export format {found}, from a newer MGST; update to verify it")
        listed = self._decode(export.MANIFEST, _Manifest).files
        if found != export.EXPORT_FORMAT:
            yield f"{export.MANIFEST}: its format was edited."
        for name in sorted({*listed, *self._names} - {export.MANIFEST}):
            if self._names[name] > 1:
                yield f"{_quoted(name)}: is in the archive more than once."
            elif name not in listed:
                yield f"{_quoted(name)}: was added; the manifest does not list it."
            else:
                yield from self._mismatch(name, listed[name], "the manifest")

    def tables(self) -> TrialTables:
        snapshot = Snapshot(self._decode(export.RECORD, _Tables))

        def read(blob: Blob) -> bytes:
            for name, found in self._checksums.items():
                if found == blob:
                    return self._read(name, blob.size)
            raise Unreadable(f"The file with checksum {blob.sha256} was edited or deleted.")

        return TrialTables(snapshot, read)

    def record_problems(self, tables: TrialTables, record: TrialRecord) -> Iterator[str]:
        """Anybody can rewrite a manifest, so each file is also checked against the hash chain."""
        stored, derived = export.stored_files(tables, record), export.derived_files(record)
        for name, blob in stored.items():
            yield from self._mismatch(name, blob, "the record")
        earlier = record.log[-1].versions.get("MGST") != __version__
        editions = [derived]
        if tables.snapshot.format == FORMATS[0]:  # whose release found fewer deviations
            editions.append(export.derived_files(with_deviations(record, rules=1)))
        for name in derived:
            found = self._read(name, MAX_TEXT_BYTES)
            if not any(_says_the_same(name, found, each[name], earlier) for each in editions):
                yield f"{name}: was edited; it does not say what the record says."
        own = (export.MANIFEST, export.RECORD, export.README, export.UNLOGGED_REPORT)
        for name in sorted(self._names.keys() - {*stored, *derived, *own}):
            yield f"{_quoted(name)}: was added; the record does not hold it."

    @property
    def has_unlogged_report(self) -> bool:
        return export.UNLOGGED_REPORT in self._names

    def _mismatch(self, name: str, expected: Blob, authority: str) -> Iterator[str]:
        try:
            if name not in self._checksums:
                checksum, size = hashlib.sha256(), 0
                for chunk in self._chunks(name, MAX_MEMBER_BYTES):
                    checksum.update(chunk)
                    size += len(chunk)
                self._checksums[name] = Blob(checksum.hexdigest(), size)
        except Unreadable as error:
            yield str(error)
        else:
            if self._checksums[name] != expected:
                yield f"{_quoted(name)}: was edited; its checksum is not the one in {authority}."

    def _decode(self, name: str, kind: Any) -> Any:
        try:
            return msgspec.json.decode(self._read(name, MAX_TEXT_BYTES), type=kind)
        except (ValueError, RecursionError) as error:
            raise Unreadable(f"{name}: was edited, and cannot be read: {error}") from error

    def _read(self, name: str, limit: int) -> bytes:
        return b"".join(self._chunks(name, limit))

    def _chunks(self, name: str, limit: int) -> Iterator[bytes]:
        """zipfile stops at a member's declared size, so checking that is enough."""
        if name not in self._names:
            raise Unreadable(f"{_quoted(name)}: was deleted from the archive.")
        member = self._archive.getinfo(name)
        if member.file_size > limit:
            raise Unreadable(f"{_quoted(name)}: is larger than it can be.")
        if member.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
            raise Unreadable(f"{_quoted(name)}: was repacked by a method other than deflate.")
        try:
            with self._archive.open(member) as stream:
                while chunk := stream.read(1 << 20):
                    yield chunk
        except _UNREADABLE as error:
            raise Unreadable(f"{_quoted(name)}: is damaged, and cannot be unpacked.") from error


def _is_folder(member: zipfile.ZipInfo) -> bool:
    return member.filename.endswith("/") and not member.file_size


def _quoted(name: str) -> str:
    return name if name.isprintable() and len(name) < 300 else ascii(name[:300])


def _says_the_same(name: str, found: bytes, expected: bytes, earlier: bool) -> bool:
    """Allows for another layout. Only an `earlier` release's JSON may lack keys added since."""
    try:
        if name.endswith(".toml"):
            return tomllib.loads(found.decode()) == tomllib.loads(expected.decode())
        if name.endswith(".json"):
            given, due = msgspec.json.decode(found), msgspec.json.decode(expected)
            return _within(given, due) if earlier else bool(given == due)
    except (ValueError, RecursionError):
        return False
    return found == expected


def _within(found: Any, expected: Any) -> bool:
    if isinstance(found, Mapping) and isinstance(expected, Mapping):
        return all(key in expected and _within(found[key], expected[key]) for key in found)
    if isinstance(found, list) and isinstance(expected, list):
        return len(found) == len(expected) and all(map(_within, found, expected))
    return bool(found == expected)
