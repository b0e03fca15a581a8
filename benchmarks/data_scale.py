"""Time and memory from a file of simulated patients to estimates, by format and size.

    python -m benchmarks.data_scale [--patients N ...] [--formats csv xlsx xpt ...]

Each cut has four endpoints (adjusted, change from baseline, binary and survival) and is compared
with a previous cut of half its size. Each is read in a new process, whose peak memory is reported.
Writing a workbook needs openpyxl.
"""

import argparse
import csv
import json
import tempfile
import time
from pathlib import Path
from typing import Any

import numpy as np

from benchmarks.measuring import in_new_process, peak_megabytes, print_table
from mgst_desktop.data.cut import analyse_cut
from mgst_desktop.design.parsing import parse_design
from mgst_desktop.files.source import read_file

DESIGN = {
    "data": {"subject": "subject", "arm": "arm", "control": "Placebo", "treatment": "Active"},
    "endpoints": [
        {"name": "a", "column": "sbp", "better": "lower", "covariates": ["age", "site"]},
        {"name": "b", "column": "ldl", "better": "lower", "baseline": "ldl_0"},
        {"name": "c", "type": "binary", "column": "response", "better": "higher"},
        {"name": "d", "type": "survival", "column": "days", "event_column": "event",
         "better": "higher"},
    ],
    "hypothesis": {"statistic": "a + b + c + d", "alternative": [0.1] * 4, "covariance": np.eye(4)},
    "monitoring": {"alpha": 0.025, "beta": 0.1, "timing": [1],
                   "alpha_spending": {"family": "pocock"}},
}  # fmt: skip
FORMATS = ("csv", "xlsx", "xpt", "json", "rds", "parquet", "sav")
LARGEST_WORKBOOK = 500_000  # a million rows unpack to nearly the size limit


def simulated_patients(n: int) -> dict[str, list[Any]]:
    rng = np.random.default_rng(1)
    treated, frailty = rng.random(n) < 0.5, rng.normal(size=n)
    times, censoring = rng.exponential(900 * np.exp(0.2 * treated - frailty)), rng.random(n) * 1500
    columns = {
        "subject": np.char.add("S-", np.arange(n).astype(str)),
        "arm": np.where(treated, "Active", "Placebo"),
        "site": rng.choice(list("ABCDEFGH"), n),
        "age": rng.integers(40, 85, n),
        "sbp": (140 + 8 * frailty + rng.normal(0, 10, n)).round(4),
        "ldl_0": rng.normal(130, 25, n).round(4),
        "ldl": (120 + 10 * frailty + rng.normal(0, 20, n)).round(4),
        "response": np.where(frailty + rng.normal(size=n) < 0.2 * treated, "Yes", "No"),
        "days": np.minimum(times, censoring).round(4),
        "event": (times < censoring).astype(int),
    }
    return {name: values.tolist() for name, values in columns.items()}


def write(path: Path, columns: dict[str, list[Any]]) -> None:
    if path.suffix == ".csv":
        with path.open("w", encoding="utf-8", newline="") as stream:
            csv.writer(stream).writerows([columns, *zip(*columns.values(), strict=True)])
        return
    if path.suffix == ".json":
        path.write_text(json.dumps(dataset_json(columns)), encoding="utf-8")
        return
    import pandas
    import pyreadstat
    import rdata
    from arro3.core import Array, DataType, Table
    from arro3.io import write_parquet

    frame = pandas.DataFrame(columns)
    if path.suffix == ".xpt":
        pyreadstat.write_xport(frame, path, file_format_version=5)
    elif path.suffix == ".sav":
        pyreadstat.write_sav(frame, path)
    elif path.suffix == ".rds":
        rdata.write_rds(path, frame.astype(dict.fromkeys(frame.select_dtypes("str"), object)))
    elif path.suffix == ".parquet":
        kinds = {str: DataType.string(), int: DataType.int64(), float: DataType.float64()}
        arrays = {name: Array(values, kinds[type(values[0])]) for name, values in columns.items()}
        write_parquet(Table.from_pydict(arrays), path, compression="snappy")
    else:
        frame.to_excel(path, index=False)


def dataset_json(columns: dict[str, list[Any]]) -> dict[str, Any]:
    kinds = {str: "string", int: "integer", float: "double"}
    rows = list(zip(*columns.values(), strict=True))
    return {
        "datasetJSONVersion": "1.1.0",
        "records": len(rows),
        "columns": [{"name": name, "dataType": kinds[type(v[0])]} for name, v in columns.items()],
        "rows": rows,
    }


def prepare(path: Path, n: int) -> None:
    """Write the cut, and beside it the stored rows of its first half."""
    columns, half = simulated_patients(n), path.with_name("half.csv")
    write(path, columns)
    write(half, {name: values[: n // 2] for name, values in columns.items()})
    path.with_name("rows").write_bytes(analyse_cut(parse_design(DESIGN), [read_file(half)]).rows)


def measure(path: Path) -> tuple[float, float]:
    """Seconds, and peak megabytes."""
    design, previous = parse_design(DESIGN), path.with_name("rows").read_bytes()
    start = time.perf_counter()
    analyse_cut(design, [read_file(path)], previous_rows=previous)
    return time.perf_counter() - start, peak_megabytes()


def table_row(kind: str, n: int) -> list[str]:
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / f"cut.{kind}"
        in_new_process(prepare, path, n)
        seconds, peak = in_new_process(measure, path)
        size = path.stat().st_size / 1e6
    times = (f"{seconds:.2f}", f"{seconds * 1e5 / n:.2f}")
    return [kind, f"{n:,}", f"{size:.1f}", *times, f"{peak:.0f}"]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--patients", type=int, nargs="+", default=[10**4, 10**5, 10**6])
    parser.add_argument("--formats", nargs="+", choices=FORMATS, default=["csv"])
    options = parser.parse_args()
    print_table(
        "From a patient file to estimates",
        ["Format", "Patients", "File (MB)", "Seconds", "Seconds per 100,000", "Peak memory (MB)"],
        (
            table_row(kind, n)
            for kind in options.formats
            for n in options.patients
            if kind != "xlsx" or n <= LARGEST_WORKBOOK
        ),
    )


if __name__ == "__main__":
    main()
