"""The simulated pain trial, with dates of entry and adverse events."""

from datetime import date, timedelta

from mgst_desktop.design.parsing import parse_design
from tests.support import records


def reported_design():
    document = records.document()
    document["data"]["entry_date"] = "entered"
    events = {"term": "term", "serious": "serious"}
    return parse_design(document | {"report": {"baseline": ["age"], "adverse_events": events}})


def write_safety(folder, per_arm, rashes=2, serious="N"):
    """The patients of `write_cut` without their endpoint. One control has a rash, twice."""
    patients = ["id,arm,entered,age"]
    for k in range(per_arm):
        day = date(2024, 1, 1) + timedelta(2 * k)
        patients += [f"{arm[0]}{k:05},{arm},{day},{40 + k}" for arm in ("Placebo", "Active")]
    events = ["id,term,serious", "P00000,Rash,N", f"P00000,Rash,{serious}"]
    events += [f"A{k:05},Rash,N" for k in range(rashes)]
    paths = [folder / "adsl.csv", folder / "adae.csv"]
    for path, lines in zip(paths, (patients, events), strict=True):
        path.write_text("\n".join(lines) + "\n", encoding="utf-8")
    return paths
