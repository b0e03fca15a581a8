"""SAS transport (XPORT versions 5 and 8) and sas7bdat files."""

import io
import re
from datetime import datetime
from typing import Any

import numpy as np

from engine.errors import InputError
from mgst_desktop.data.cells.dates import date_cell
from mgst_desktop.data.cells.table import Cell, Request, Table, cell_array
from mgst_desktop.data.readers.grid import check_shape
from mgst_desktop.files.source import DataFile
from mgst_desktop.files.text import WINDOWS_CODE_PAGE, tidy

_XPORT = b"HEADER RECORD*******LIB"
_SAS7BDAT = bytes(12) + bytes.fromhex("c2ea8160b31411cfbd92080009c7318c181f1011")
_RECORD = 80
_EPOCH = datetime(1960, 1, 1)
# A format's name, without its width, says whether a number counts days or seconds from 1960.
_SECONDS_FORMAT = re.compile(
    r"DATETIME|DATEAMPM|MDYAMPM|DT(DATE|MONYY|WKDATX|YEAR|YYQC)|[BE]8601(D[NTXZ]|LX)|IS8601D[NTZ]"
    r"|NLDATM\w*|[A-Z]{3}DFDT"
)
_DAYS_FORMAT = re.compile(
    r"DATE|DAY|(DDMMYY|MMDDYY|YYMMDD|MMYY|YYMM|YYQR?)[BCDNPS]?|([BE]|IS)8601DA|DOWNAME|JULDAY|JULIAN"
    r"|MONNAME|MONTH|MONYY|QTRR?|WEEKDA(TE|TX|Y)|WEEK[UVW]|WORDDAT[EX]|YEAR|YYMON|NLDATE\w*|MINGUO"
    r"|NENGO|[A-Z]{3}DF(DD|DE|DN|DWN|MN|MY|WDX|WKX)"
)


def is_sas(content: bytes) -> bool:
    return content.startswith((_XPORT, _SAS7BDAT))


def read_sas(file: DataFile, request: Request) -> Table:
    transport = file.content.startswith(_XPORT)
    _, about, _ = _read(file.content, request.code_page, metadataonly=True)
    header = tuple(name or "" for name in about.column_names)
    rows = _transport_rows(file.content, about) if transport else about.number_rows or 0
    kept = request.positions(header)
    check_shape(rows, len(header), len(kept))
    columns, _, encoding = _read(
        file.content, request.code_page, usecols=[header[k] for k in kept] or list(header[:1])
    )
    count = len(next(iter(columns.values()), ()))
    if count < rows:
        raise InputError(f"is damaged: only {count:,} of its {rows:,} rows can be read")
    types = about.readstat_variable_types
    formats = about.original_variable_types
    units = {
        k: in_days
        for k in kept
        if request.rules >= 2
        and types[header[k]] != "string"
        and (in_days := _counts_days(formats.get(header[k]))) is not None
    }
    kind = "SAS transport file" if transport else "SAS data set"
    return Table(
        file.name,
        header,
        {k: cell_array(_cells(columns.pop(header[k]), units.get(k))) for k in kept},
        np.arange(1, count + 1),
        labels=tuple(tidy(label or "") for label in about.column_labels),
        text_columns=frozenset(k for k in kept if types[header[k]] == "string"),
        date_columns=frozenset(units),
        encoding=encoding,
        notes=(f"{kind}, read as {encoding.upper()}." if encoding else f"{kind}.",),
    )


def _counts_days(display_format: str | None) -> bool | None:
    """True for a date, False for a date-time, and None for any other number."""
    name = (display_format or "").upper().rstrip("0123456789.")
    if _DAYS_FORMAT.fullmatch(name):
        return True
    return False if _SECONDS_FORMAT.fullmatch(name) else None


def _cells(values: list[Any], in_days: bool | None) -> list[Cell]:
    cells = ["" if v is None or v != v else v for v in values]
    if in_days is None:
        return cells
    return [v if isinstance(v, str) else date_cell(v, _EPOCH, in_days=in_days) for v in cells]


def _read(content: bytes, code_page: str | None, **options: Any) -> tuple[Any, Any, str | None]:
    """Columns, metadata and any code page used. A transport file does not record its own."""
    import pyreadstat  # slow to import, and most trials never need it

    read: Any = pyreadstat.read_xport if content.startswith(_XPORT) else pyreadstat.read_sas7bdat
    options |= {"output_format": "dict", "disable_datetime_conversion": True}
    for encoding in (None, code_page or WINDOWS_CODE_PAGE):
        try:
            columns, about = read(io.BytesIO(content), encoding=encoding, **options)
            return columns, about, encoding
        except Exception as error:  # damaged metadata also raises built-in errors
            cause = str(error)
    raise InputError(f"is damaged, or is in an encoding that `data.encoding` must name: {cause}")


def _transport_rows(content: bytes, about: Any) -> int:
    """The format has no row count, and its reader ignores a partial row without a word."""
    if content.count(b"HEADER RECORD*******MEMB") > 1:
        raise InputError("holds several data sets; export each to a transport file of its own")
    start = re.search(rb"HEADER RECORD\*{7}OBS", content)
    width = sum(about.variable_storage_width.values())
    if start is None or width == 0 or len(content) % _RECORD:
        raise InputError("was cut short, or was altered in transfer: it is not whole records")
    size = len(content) - start.start() - _RECORD
    rows, rest = divmod(size, width)
    if rest >= _RECORD or content[len(content) - rest :].strip(b" \0"):
        raise InputError(f"was cut short in row {rows + 1}")
    padding = _RECORD - len(content[-_RECORD:].rstrip(b" "))
    return min(rows, -(-(size - padding) // width))
