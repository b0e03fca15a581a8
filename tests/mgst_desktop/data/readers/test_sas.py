"""SAS files as other writers pad them, and as SAS itself leaves them."""

import struct

import pytest

from engine.errors import InputError
from mgst_desktop.files.source import DataFile
from tests.support.file_formats import cells_of, readstat_file, table_of
from tests.support.patient_files import FILES


def transport(folder, rows, **options):
    """Rows of 11 bytes that end in the number 0, which is eight zero bytes."""
    values = {"ID": [f"é{k % 10}" for k in range(rows)], "Y": [0.0] * rows}
    file = readstat_file(folder / "a.xpt", values, file_format_version=5, **options)
    return file.content, values


@pytest.mark.parametrize("rows", [1, 7, 8, 80])
def test_zero_padding_adds_no_row_and_takes_none(rows, tmp_path):
    content, values = transport(tmp_path, rows)
    padded = content.rstrip(b" ").ljust(len(content), b"\0")
    assert cells_of(table_of(DataFile("a.xpt", padded))) == values


def test_a_block_of_zeros_is_padding_only_after_a_proper_end(tmp_path):
    content, values = transport(tmp_path, 30)
    assert cells_of(table_of(DataFile("a.xpt", content + bytes(512)))) == values
    with pytest.raises(InputError, match="zero bytes, as a copy does that was interrupted"):
        table_of(DataFile("a.xpt", content[:-200] + bytes(200)))


def test_a_label_cut_inside_a_character_does_not_garble_the_values(tmp_path):
    content, values = transport(tmp_path, 3, column_labels=["x" * 40, "Y"])
    table = table_of(DataFile("a.xpt", content.replace(b"x" * 40, ("日" * 14).encode()[:40])))
    assert cells_of(table) == values
    assert table.labels == ("日" * 13, "Y")


def test_rows_deleted_in_sas_are_not_read():
    """SAS leaves such a row in place, and flags it in a bitmap after the page's rows."""
    content = bytearray((FILES / "simulated.sas7bdat").read_bytes())
    whole = cells_of(table_of(DataFile("a.sas7bdat", bytes(content))))["subject"]
    sizes, page = content.index(b"\xf7" * 4, 8192), 12288
    (width,) = struct.unpack_from("<Q", content, sizes + 40)
    struct.pack_into("<Q", content, sizes + 56, 1)
    content[page + 32] |= 0x80
    content[page + 40 + 30 * width] = 0b0100_0000
    table = table_of(DataFile("a.sas7bdat", bytes(content)))
    assert cells_of(table)["subject"] == [whole[0], *whole[2:]]
