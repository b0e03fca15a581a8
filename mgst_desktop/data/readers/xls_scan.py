"""A pass over an .xls file for its size, its error values and its per cent formats."""

import io

from mgst_desktop.data.readers.limits import Allowance, check_text
from mgst_desktop.data.readers.sheet_marks import SheetMarks, is_percent_format


def scan_xls(content: bytes, text_limit: int, allowance: Allowance) -> dict[str, SheetMarks]:
    """Hidden sheets count too, since the workbook library loads every sheet of an .xls file."""
    import xlrd

    book = xlrd.open_workbook(
        file_contents=content,
        formatting_info=True,
        on_demand=True,
        ragged_rows=True,
        ignore_workbook_corruption=True,  # a fault of the container that many writers share
        logfile=io.StringIO(),
    )
    codes = {key: entry.format_str or "" for key, entry in book.format_map.items()}
    percent = {x.xf_index for x in book.xf_list if is_percent_format(codes.get(x.format_key, ""))}
    found, text = {}, 0
    for index in range(book.nsheets):
        sheet = book.sheet_by_index(index)
        allowance.keep(sheet.nrows * sheet.ncols)
        marks = found[sheet.name] = SheetMarks()
        for row in range(sheet.nrows):
            cells = zip(sheet.row_types(row), sheet.row_values(row), strict=True)
            for column, (kind, value) in enumerate(cells):
                if kind == xlrd.XL_CELL_TEXT:
                    text += len(value.encode(errors="replace"))
                elif kind == xlrd.XL_CELL_ERROR:
                    marks.fault(row + 1, column, xlrd.error_text_from_code.get(value, "#VALUE!"))
                elif kind == xlrd.XL_CELL_NUMBER and sheet.cell_xf_index(row, column) in percent:
                    marks.percent(row + 1, column)
            check_text(text, text_limit)
        book.unload_sheet(index)
    return found
