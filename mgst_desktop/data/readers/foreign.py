"""Files that are not tables of patients, named for what they are."""

import re
from typing import NoReturn

from engine.errors import InputError
from mgst_desktop.data.readers.archives import Archive
from mgst_desktop.files.source import FORMAT_NAMES

_OTHER_FORMAT = f"patient data must be {FORMAT_NAMES}"
_SAVE_AGAIN = "open it in a spreadsheet, and save it as .xlsx or CSV"
_UNPACK = "unpack it, and give the files themselves or a zip of them"

_BY_BYTES = (
    (rb"\*\*COMPRESSED\*\*", "a SAS CPORT file", "export it with the XPORT engine instead"),
    (rb"\0{12}\xc2\xea\x81\x63", "a SAS catalog", "give the data set, not its formats"),
    (rb"%PDF", "a PDF", _OTHER_FORMAT),
    (rb"\{\\rtf", "a Word (RTF) document", _OTHER_FORMAT),
    (rb"SQLite format 3", "a database or a trial file", _OTHER_FORMAT),
    (rb".{4}Standard (Jet|ACE) DB", "an Access database", _OTHER_FORMAT),
    (rb".{40,220}SPSS PORT FILE", "an SPSS portable file", "save it as .sav"),
    (rb"(RD[AB][23]\r?\n)?(A\r?\n[23]\r?\n\d{6}\r?\n|B\n[23\x02\x03]\0\0\0)",
     "an R file in text or native form", "save it again with R's default settings"),
    (rb"ARROW1|FEA1", "an Arrow (Feather) file", "save it as Parquet"),
    (rb"PARE.*\0", "an encrypted Parquet file", "save a copy without encryption"),
    (rb"\x89HDF|MATLAB \d", "an HDF5 or MATLAB file", _OTHER_FORMAT),
    (rb"\x80[\x02-\x05]", "a Python pickle, which could run code", _OTHER_FORMAT),
    (rb"\x89PNG|\xff\xd8\xff|GIF8[79]a|II\*\0|MM\0\*", "a picture", _OTHER_FORMAT),
    (rb"7z\xbc\xaf", "a 7-Zip archive", _UNPACK),
    (rb"Rar!\x1a", "a RAR archive", _UNPACK),
    (rb"\x28\xb5\x2f\xfd", "a Zstandard archive", _UNPACK),
    (rb".{257}ustar[\0 ]", "a tar archive", _UNPACK),
    (rb"-----BEGIN PGP|age-encryption\.org|Salted__", "encrypted", "decrypt it first"),
    (rb"MZ.\0|\x7fELF", "a program", _OTHER_FORMAT),
    (rb"L\0\0\0\x01\x14\x02\0", "a Windows shortcut", "give the file that it points to"),
)  # fmt: skip
_BY_TEXT = (
    (r"(<\?[^>]*>\s*)*<(\w+:)?Workbook\b", "an XML spreadsheet", _SAVE_AGAIN),
    (r"(<.*)?<(!DOCTYPE html|html|head|body|table|meta|div|style)\b", "a web page", _SAVE_AGAIN),
    (r"MIME-Version:", "a web page or an e-mail", _SAVE_AGAIN),
    (r"<\?xml|<!DOCTYPE|<ODM\b", "an XML file", _OTHER_FORMAT),
    (r"ID;P(WXL|CALC|SCALC)", "a SYLK spreadsheet", _SAVE_AGAIN),
    (r"version https://git-lfs", "a Git LFS pointer", "fetch the file that it stands for"),
)
_BY_ZIP_MEMBER = (
    ("word/document.xml", "a Word document", _OTHER_FORMAT),
    ("ppt/presentation.xml", "a PowerPoint presentation", _OTHER_FORMAT),
    ("xl/workbook.bin", "an Excel binary workbook (.xlsb)", _SAVE_AGAIN),
    ("META-INF/manifest.xml", "an OpenDocument file, such as .ods", _SAVE_AGAIN),
    ("Index/Document.iwa", "an Apple Numbers or Pages file", "export it as .xlsx or CSV"),
)
_BY_COMPOUND_STREAM = (
    ("EncryptedPackage", "protected by a password", "save a copy without one"),
    ("__substg1.0_", "an Outlook message", "save its attachment, and give that"),
    ("WordDocument", "a Word document", _OTHER_FORMAT),
    ("PowerPoint Document", "a PowerPoint presentation", _OTHER_FORMAT),
)
_BY_SUFFIX = {
    (".xpt", ".sas7bdat"): "a SAS file",
    (".rds", ".rda", ".rdata"): "an R data file",
    (".dta",): "a Stata file",
    (".sav", ".zsav"): "an SPSS file",
    (".parquet",): "a Parquet file",
}


def refuse_foreign(name: str, content: bytes, start: str) -> None:
    """For content that no binary reader took. `start` is its beginning, as text."""
    for signature, kind, advice in _BY_BYTES:
        if re.match(signature, content[:600], re.DOTALL):
            _refuse(kind, advice)
    for pattern, kind, advice in _BY_TEXT:
        if re.match(pattern, start, re.DOTALL | re.IGNORECASE):
            _refuse(kind, advice)
    for suffixes, kind in _BY_SUFFIX.items():
        if name.lower().endswith(suffixes):
            raise InputError(f"is not {kind}, or its start is damaged")
    if "\0" in start:
        _refuse(
            "neither text nor in a known format, or is damaged: it holds zero bytes", _OTHER_FORMAT
        )


def refuse_foreign_zip(archive: Archive) -> None:
    for path, kind, advice in _BY_ZIP_MEMBER:
        if path in archive:
            _refuse(kind, advice)


def refuse_foreign_compound_file(content: bytes) -> None:
    """Older Office files share one container, whose directory names its streams in UTF-16."""
    for stream, kind, advice in _BY_COMPOUND_STREAM:
        if stream.encode("utf-16-le") in content:
            _refuse(kind, advice)


def _refuse(kind: str, advice: str) -> NoReturn:
    raise InputError(f"is {kind}; {advice}")
