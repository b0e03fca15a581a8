"""What SAS, Stata and SPSS files share: the ReadStat library, and the limits on what it reads."""

import io
from collections.abc import Callable, Sequence
from typing import Any

from engine.errors import InputError
from mgst_desktop.data.readers.limits import check_text
from mgst_desktop.files.source import MAX_UNPACKED_BYTES, MEGABYTE
from mgst_desktop.files.text import WINDOWS_CODE_PAGE, unmarked_encoding

BYTE_FOR_BYTE = "ISO-8859-1"
"""For a format that records no encoding: it keeps every byte, to be `decoded` afterwards."""

_PROBE_BYTES = 100 * MEGABYTE
_MAX_PROBES = 100


def read_with(
    function: str, content: bytes, encodings: Sequence[str | None], **options: Any
) -> tuple[Any, Any, str | None]:
    """Columns, metadata and the first encoding that worked. None is the file's own."""
    import pyreadstat  # slow to import, and most trials never need it

    options |= {"output_format": "dict", "disable_datetime_conversion": True}
    for encoding in encodings:
        try:
            read = getattr(pyreadstat, function)
            columns, about = read(io.BytesIO(content), encoding=encoding, **options)
        except Exception as error:  # damaged metadata also raises built-in errors
            cause = str(error)
            continue
        if not set(options.get("usecols", ())) <= set(columns):
            raise InputError("is damaged, or has two columns of the same name")
        return columns, about, encoding
    raise InputError(f"is damaged, or is in an encoding that `data.encoding` must name: {cause}")


def own_or(code_page: str | None) -> tuple[str | None, ...]:
    return (None, code_page or WINDOWS_CODE_PAGE)


def decoded(
    texts: Sequence[str], code_page: str | None, errors: str = "backslashreplace"
) -> tuple[list[str], str | None]:
    """Texts that were read byte for byte, and their code page, which is None for UTF-8."""
    raw = [text.encode(BYTE_FOR_BYTE) for text in texts]
    encoding = unmarked_encoding(b"\n".join(raw), code_page)
    return [
        text.decode(encoding, errors) for text in raw
    ], None if encoding == "utf-8" else encoding


def check_strings(read: Callable[..., Any], rows: int, width: int) -> None:
    """Compression can hide a great deal of text, but most wide columns hold only padding.

    So if `rows` of `width` bytes could pass the limit, their text is measured a piece at a time.
    `read` takes ReadStat's options and gives the columns.
    """
    if rows * width <= MAX_UNPACKED_BYTES:
        return
    step, size = max(_PROBE_BYTES // width, 1), 0
    if rows > step * _MAX_PROBES:
        check_text(rows * width)
    for start in range(0, rows, step):
        columns = read(row_offset=start, row_limit=step).values()
        size += sum(len(v) for column in columns for v in column if isinstance(v, str))
        check_text(size)
        del columns
