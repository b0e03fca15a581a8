"""Apache Parquet files."""

import io
from typing import Any

import numpy as np

from engine.arrays import Array
from mgst_desktop.data.cells.table import Request, Table, cell_array
from mgst_desktop.data.readers.limits import Allowance, check_shape, check_text
from mgst_desktop.data.readers.native import guarded
from mgst_desktop.data.readers.parquet_scan import scan_parquet
from mgst_desktop.data.readers.typed import Kind, Variable, typed_cell, typed_table, wanted
from mgst_desktop.files.source import MEGABYTE, DataFile

_BATCH_BYTES = 200 * MEGABYTE
_BATCH_ROWS = 20_000


def is_parquet(content: bytes) -> bool:
    return content.startswith(b"PAR1") and not content[4:5].isalnum() and b"\0" in content[:2000]


def read_parquet(file: DataFile, request: Request, allowance: Allowance) -> Table:
    from arro3.io import read_parquet as open_parquet

    with guarded("a Parquet file"):
        sizes = scan_parquet(file.content)
        allowance.unpack(sizes.unpacked)
        check_text(sizes.longest_row)
        step = min(max(_BATCH_BYTES // sizes.longest_row, 1), _BATCH_ROWS)
        reader = open_parquet(io.BytesIO(file.content), batch_size=step)
        schema = reader.schema
        variables = [
            Variable(name, kind=_kind(kind))
            for name, kind in zip(schema.names, schema.types, strict=True)
        ]
        parts: dict[int, list[Array]] = {k: [cell_array([])] for k in wanted(variables, request)}
        check_shape(sizes.rows, len(variables), len(parts))
        count = size = 0
        for batch in reader:
            count, size = count + batch.num_rows, size + batch.nbytes
            check_shape(count, len(variables), len(parts))
            check_text(size)
            for k, part in parts.items():
                part.append(cell_array(list(map(typed_cell, batch.column(k).to_pylist()))))
    cells = {k: np.concatenate(part) for k, part in parts.items()}
    return typed_table(file.name, variables, cells, sizes.rows, ["Parquet file."])


def _kind(declared: Any) -> Kind:
    from arro3.core import DataType

    if DataType.is_date(declared) or DataType.is_timestamp(declared):
        return "date"
    categories = (
        DataType.is_dictionary,  # how R's factors and pandas's categories are stored
        DataType.is_string,
        DataType.is_large_string,
        DataType.is_string_view,
    )
    return "text" if any(test(declared) for test in categories) else "number"
