"""How long a meeting's tables take, from CSV files of simulated patients and adverse events."""

from datetime import date

import msgspec
import numpy as np

from benchmarks.data_scale import DESIGN, simulated_patients
from benchmarks.measuring import duration, print_table, print_target, timed
from mgst_desktop.data.conduct.meeting import meeting_tables
from mgst_desktop.design.parsing import parse_design
from mgst_desktop.files.source import DataFile

_TARGET = 5.0  # seconds, for the first row
_REPORT = {
    "baseline": ["age", "ldl_0", "site"],
    "subgroups": ["age", "site"],
    "adverse_events": {
        "term": "term",
        "group": "system",
        "serious": "serious",
        "severity": "grade",
    },
}


def run(quick: bool) -> bool:
    sizes = [(500, 5000)] if quick else [(5000, 100_000), (50_000, 1_000_000)]
    results = [_measure(*size) for size in sizes]
    print_table(
        "Every table of a meeting, with four endpoints, ten subgroups and 2,000 terms",
        ("Patients", "Adverse events", "Time", "JSON"),
        (
            [f"{n:,}", f"{events:,}", duration(seconds), f"{size / 1e6:.1f} MB"]
            for (n, events), (seconds, size) in zip(sizes, results, strict=True)
        ),
    )
    name, seconds = f"A meeting's tables for {sizes[0][0]:,} patients", results[0][0]
    return print_target(name, duration(seconds), duration(_TARGET), seconds <= _TARGET)


def _measure(n: int, events: int) -> tuple[float, int]:
    rng, patients = np.random.default_rng(1), simulated_patients(n)
    patients["entered"] = (np.datetime64("2018-01-01") + rng.integers(0, 1000, n)).tolist()
    terms = (2000 * rng.random(events) ** 3).astype(int)
    adverse = {
        "subject": rng.choice(patients["subject"], events).tolist(),
        "term": [f"Term {k}" for k in terms],
        "system": [f"System {k % 25}" for k in terms],
        "serious": rng.choice(["Y", "N"], events, p=[0.03, 0.97]).tolist(),
        "grade": rng.integers(1, 5, events).tolist(),
    }
    files = [_csv("adsl.csv", patients), _csv("adae.csv", adverse)]
    layout = {**DESIGN["data"], "entry_date": "entered", "site": "site"}
    design = parse_design({**DESIGN, "data": layout, "report": _REPORT})
    seconds, tables = timed(lambda: meeting_tables(design, files, date(2025, 1, 1), efficacy=True))
    return seconds, len(msgspec.json.encode(tables))


def _csv(name: str, columns: dict[str, list[object]]) -> DataFile:
    rows = (columns, *zip(*columns.values(), strict=True))
    return DataFile(name, "\n".join(",".join(map(str, row)) for row in rows).encode())
