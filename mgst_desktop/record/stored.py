"""How results are written into a trial file. Whatever is written here must stay readable.

A result's type may gain a field that has a default. Any other change needs a new version, and a
reader for the old one.
"""

import io
import zipfile
from collections.abc import Mapping
from typing import Any, TypeVar

import msgspec
import numpy as np

from engine.arrays import Array
from engine.errors import InputError, NumericalError

JSON_VERSION = 1
GRID_VERSION = 1

T = TypeVar("T")


class _Envelope(msgspec.Struct):
    version: int
    content: msgspec.Raw


def to_json(value: Any) -> str:
    """Versioned JSON, refused unless it can be read back (a NaN cannot)."""
    content = msgspec.json.encode(value, enc_hook=_plain_number)
    text = msgspec.json.encode(_Envelope(JSON_VERSION, msgspec.Raw(content))).decode()
    try:
        from_json(text, type(value))
    except msgspec.ValidationError as error:
        raise NumericalError(f"the result is not finite, so it was not stored: {error}") from error
    return text


def from_json(text: str, kind: type[T]) -> T:
    envelope = msgspec.json.decode(text, type=_Envelope)
    _check_version(envelope.version, JSON_VERSION)
    return msgspec.json.decode(envelope.content, type=kind)


def pack_grid(arrays: Mapping[str, Array]) -> bytes:
    stream = io.BytesIO()
    with zipfile.ZipFile(stream, "w") as archive:
        for name, array in arrays.items():
            with archive.open(zipfile.ZipInfo(f"{name}.npy"), "w", force_zip64=True) as member:
                np.lib.format.write_array(member, np.asarray(array), allow_pickle=False)
    return stream.getvalue()


def unpack_grid(content: bytes, version: int) -> dict[str, Array]:
    _check_version(version, GRID_VERSION)
    try:
        with np.load(io.BytesIO(content), allow_pickle=False) as archive:
            if sum(member.file_size for member in archive.zip.infolist()) > len(content):
                raise ValueError("it is compressed")
            return {name: archive[name] for name in archive.files}
    except (ValueError, TypeError, OSError, EOFError, MemoryError, zipfile.BadZipFile) as error:
        raise InputError(f"the stored grid is not a set of plain arrays: {error}") from error


def _check_version(found: int, known: int) -> None:
    if found != known:
        raise InputError(f"holds results of version {found}, from a newer MGST; update to read it")


def _plain_number(value: Any) -> Any:
    if isinstance(value, np.generic):
        return value.item()
    raise NotImplementedError(f"{type(value).__name__} cannot be stored as JSON")
