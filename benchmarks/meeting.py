"""How long a meeting's tables and reports take, for simulated patients and adverse events."""

import tempfile
from datetime import date
from pathlib import Path

import msgspec
import numpy as np

from benchmarks.data_scale import DESIGN, simulated_patients
from benchmarks.measuring import duration, print_table, print_target, timed
from mgst_desktop.data.conduct.meeting import meeting_tables
from mgst_desktop.design.model import TrialDesign
from mgst_desktop.design.parsing import parse_design
from mgst_desktop.files.source import DataFile
from mgst_desktop.trial.api import Trial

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
    _reports(*sizes[0])
    name, seconds = f"A meeting's tables for {sizes[0][0]:,} patients", results[0][0]
    return print_target(name, duration(seconds), duration(_TARGET), seconds <= _TARGET)


def _reports(n: int, events: int) -> None:
    design, files = _trial(n, events)
    with tempfile.TemporaryDirectory() as name:
        paths = [Path(name, file.name) for file in files]
        for path, file in zip(paths, files, strict=True):
            path.write_bytes(file.content)
        trial = Trial.create(Path(name, "trial.mgst"), design, user="benchmark")
        trial.review(paths, cutoff=date(2025, 1, 1))
        trial.analyse(paths, cutoff=date(2025, 1, 1))
        out = Path(name, "report.pdf")
        kinds = {
            "Closed, of a look": lambda: trial.report(out, look=1),
            "Coded, of a review": lambda: trial.report(out, review=1, coded=True),
        }
        rows = [[kind, duration(timed(write)[0])] for kind, write in kinds.items()]
    print_table(f"Reports for {n:,} patients and {events:,} events", ("Report", "Time"), rows)


def _measure(n: int, events: int) -> tuple[float, int]:
    design, files = _trial(n, events)
    seconds, tables = timed(lambda: meeting_tables(design, files, date(2025, 1, 1), efficacy=True))
    return seconds, len(msgspec.json.encode(tables))


def _trial(n: int, events: int) -> tuple[TrialDesign, list[DataFile]]:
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
    return parse_design({**DESIGN, "data": layout, "report": _REPORT}), files


def _csv(name: str, columns: dict[str, list[object]]) -> DataFile:
    rows = (columns, *zip(*columns.values(), strict=True))
    return DataFile(name, "\n".join(",".join(map(str, row)) for row in rows).encode())
