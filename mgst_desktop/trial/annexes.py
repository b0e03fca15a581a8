"""The statistician's additions to a meeting's report: commentary, tables and figures."""

import io
import warnings

from db.rows import NewRow
from engine import checks
from engine.errors import InputError
from mgst_desktop.files.disk import PathLike
from mgst_desktop.files.source import DataFile, naming, read_file
from mgst_desktop.record.actions import Action, Pending
from mgst_desktop.record.analyses import link_to
from mgst_desktop.record.stored import to_json
from mgst_desktop.record.text import checked_commentary, checked_line, checked_reason, printable
from mgst_desktop.record.views import AUDIENCES, Annex, Meeting, TrialRecord

MAX_BYTES = 10**7
MAX_PIXELS = 25 * 10**6
MAX_ROWS, MAX_COLUMNS, MAX_CELL = 2000, 12, 500  # what a page can still set


def annexing(
    record: TrialRecord,
    meeting: Meeting,
    title: str,
    audience: str,
    text: str | None,
    table: PathLike | None,
    figure: PathLike | None,
) -> Pending:
    checks.one_of(audience, AUDIENCES, "audience")
    title = checked_line(title, "the annex's title")
    if sum(given is not None for given in (text, table, figure)) != 1:
        raise InputError("an annex is a commentary, a table or a figure; give exactly one")
    values: dict[str, object]
    if text is not None:
        values = {"kind": "commentary", "text": checked_commentary(text)}
    else:
        file = read_file(str(figure if table is None else table), MAX_BYTES)
        values = {"file_name": printable(file.name), "content": file.content}
        if table is None:
            _check_figure(file)
            values["kind"] = "figure"
        else:
            values |= {"kind": "table", "text": to_json(table_rows(file))}
    row = NewRow("annex", {**link_to(meeting), "title": title, "audience": audience, **values})
    number = len(annexes_of(record)) + 1
    summary = f"Added annex {number}, a {values['kind']}, to {meeting.name}."
    return Pending(record.head, Action.ANNEX, summary, (row,), {"audience": audience})


def withdrawing(record: TrialRecord, number: int, reason: str) -> Pending:
    annexes = annexes_of(record)
    if number not in annexes:
        raise InputError(f"there is no annex {number}: the file keeps {len(annexes)}")
    if annexes[number].withdrawal:
        raise InputError(f"annex {number} has already been withdrawn")
    reason = checked_reason(reason, "the reason for withdrawing the annex")
    row = NewRow("annex_withdrawal", {"annex_id": number, "reason": reason})
    return Pending(record.head, Action.WITHDRAW, f"Withdrew annex {number}.", (row,))


def annexes_of(record: TrialRecord) -> dict[int, Annex]:
    return {annex.id: annex for meeting in record.every_meeting for annex in meeting.annexes}


def commentary_from(path: PathLike) -> str:
    file = read_file(str(path), MAX_BYTES)
    with naming(file.name):
        try:
            return file.content.decode("utf-8-sig")
        except UnicodeDecodeError:
            raise InputError("is not plain text in UTF-8; save it as that") from None


def table_rows(file: DataFile) -> tuple[tuple[str, ...], ...]:
    """The headings, and then each row's cells as text."""
    from mgst_desktop.data.preview import preview_file  # the readers are slow to import

    sheets = preview_file(file, rows=MAX_ROWS)
    with naming(file.name):
        if len(sheets) != 1:
            raise InputError(f"holds {len(sheets)} tables, and an annex takes one; save it alone")
        (sheet,) = sheets
        if sheet.n_rows > MAX_ROWS or len(sheet.columns) > MAX_COLUMNS:
            raise InputError(
                f"has {sheet.n_rows:,} rows and {len(sheet.columns):,} columns, but a report's "
                f"table may have at most {MAX_ROWS:,} and {MAX_COLUMNS}"
            )
        rows = (tuple(column.name for column in sheet.columns), *sheet.rows)
        if any(len(cell) > MAX_CELL for row in rows for cell in row):
            raise InputError(f"has a cell of over {MAX_CELL} characters; give that as commentary")
    return tuple(tuple(printable(" ".join(cell.split())) for cell in row) for row in rows)


def _check_figure(file: DataFile) -> None:
    """Its size is read from the header, and only then is it decoded, as each report will."""
    from PIL import Image

    too_large = f"has over {MAX_PIXELS:,} pixels, which is the limit; save it smaller"
    with naming(file.name), warnings.catch_warnings():
        warnings.simplefilter("ignore", Image.DecompressionBombWarning)
        try:
            with Image.open(io.BytesIO(file.content), formats=("PNG", "JPEG")) as image:
                if fits := image.width * image.height <= MAX_PIXELS:
                    image.load()
        except Image.DecompressionBombError:
            fits = False
        except (OSError, SyntaxError, ValueError) as error:
            raise InputError("is not a PNG or JPEG image, or is damaged") from error
        if not fits:
            raise InputError(too_large)
