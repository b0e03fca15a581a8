"""Readers of each format. They work on bytes in memory, so no plain copy reaches the disk."""

from engine.errors import InputError
from engine.progress import Progress, silent
from mgst_desktop.data.cells.table import Request, Table
from mgst_desktop.data.readers.delimited import read_delimited
from mgst_desktop.data.readers.sas import is_sas, read_sas
from mgst_desktop.data.readers.workbook import is_workbook, read_workbook
from mgst_desktop.files.source import MAX_FILE_BYTES, DataFile, check_size, naming

_OTHER_FORMATS = {
    b"**COMPRESSED**": "a SAS CPORT file",
    b"\x1f\x8b": "a compressed (gzip or R) file",
    b"%PDF": "a PDF",
    b"SQLite format 3": "a database or a trial file",
    b"$FL2": "an SPSS file",
    b"<stata_dta>": "a Stata file",
    b"PAR1": "a Parquet file",
    b"<?xml": "an XML file",
    b"<html": "a web page",
    b"<!DOCTYPE": "a web page",
}


def read_tables(
    file: DataFile,
    request: Request,
    progress: Progress = silent,
) -> list[Table]:
    """The file's table, or one for each sheet. The content, not the suffix, tells the format."""
    with naming(file.name):
        check_size(len(file.content), MAX_FILE_BYTES)
        if is_workbook(file.content):
            return read_workbook(file, request, progress)
        if is_sas(file.content):
            return [read_sas(file, request)]
        for start, kind in _OTHER_FORMATS.items():
            if file.content.startswith(start):
                raise InputError(
                    f"is {kind}; patient data must be CSV, TSV, Excel, SAS transport (XPORT) or "
                    "sas7bdat"
                )
        if file.name.lower().endswith((".xpt", ".sas7bdat")):
            raise InputError("is not a SAS file, or its start is damaged")
        if file.name.lower().endswith(".json"):
            raise InputError("is JSON, not a table of patients; load it as estimates instead")
        return [read_delimited(file, request, progress)]
