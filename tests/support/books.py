"""A simulated trial with every kind of table, small enough that its figures can be counted."""

import tempfile
from datetime import date, timedelta
from functools import cache
from pathlib import Path

import numpy as np

from mgst_desktop.design.parsing import parse_design
from mgst_desktop.trial.api import Trial
from tests.support import records

ARMS = ("Dummycap", "Zentravil 10 mg")
CUTOFF = date(2025, 1, 1)


def book_design(control, treatment):
    document = records.document(futility="none", n_max=400)
    del document["monitoring"]["beta_spending"]
    document["data"] |= {"control": control, "treatment": treatment}
    document["data"] |= {"entry_date": "entered", "site": "site"}
    document["endpoints"] = [
        {"name": "stroke", "type": "binary", "effect": "log-odds-ratio", "test": "score"}
        | {"label": "Stroke", "column": "stroke", "event_value": "1", "better": "lower"},
        {"name": "pain", "label": "Pain", "unit": "points", "column": "pain", "better": "lower"},
        {"name": "death", "type": "survival", "column": "days", "event_column": "died"}
        | {"label": "Death", "unit": "days", "better": "higher", "role": "secondary"},
    ]
    document["hypothesis"] = {
        "statistic": "stroke + pain",
        "alternative": [0.4, 0.4],
        "covariance": [[10, 0], [0, 2]],
    }
    events = {"term": "term", "group": "system", "serious": "serious"}
    report = {"baseline": ["age", "sex"], "subgroups": ["sex"], "disposition": "reason"}
    return parse_design(document | {"report": report | {"adverse_events": events}})


def write_book(folder, per_arm, strokes=(20, 10), relief=0.5, rashes=(3, 12)):
    """The first `strokes` of each arm have one. Only the second arm's drug is overdosed."""
    noise = np.random.default_rng(5).normal(size=per_arm)
    patients = ["id,arm,entered,site,age,sex,reason,stroke,pain,days,died"]
    events = ["id,term,system,serious"]
    for place, (tag, arm) in enumerate(zip("cd", ARMS, strict=True)):
        for k in range(per_arm):
            stroke = k < strokes[place]
            reason = "Death" if stroke and k < 8 else "Moved away" * (k % 10 == 9)
            cells = (
                *(f"{tag}{k:03}", arm, date(2024, 1, 1) + timedelta(3 * k), f"S{k % 3}"),
                *(40 + k % 20 + place, "FM"[k % 2], reason, int(stroke)),
                *(f"{noise[k] + 5 - place * relief:.4f}", 10 + k, int(reason == "Death")),
            )
            patients.append(",".join(map(str, cells)))
        events += [f"{tag}{k:03},Rash,Skin,N" for k in range(rashes[place]) for _ in range(2)]
    events += ["d001,Zentravil overdose,Injury,Y", "c002,Syncope,Nervous system,Y"]
    events += ["d045,Angioedema,Skin,Y"] * (per_arm > 45)
    paths = [folder / "adsl.csv", folder / "adae.csv"]
    for path, lines in zip(paths, (patients, events), strict=True):
        path.write_text("\n".join(lines) + "\n", encoding="utf-8")
    return paths


@cache
def book_record(mirrored=False, **outcomes):
    """Review 1 of 40 patients an arm, look 1 of 50, and review 2 of 60, each with advice."""
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        design = book_design(*(ARMS[::-1] if mirrored else ARMS))
        trial = Trial.create(folder / "t.mgst", design, user=records.USER)
        trial.review(write_book(folder, 40, **outcomes), cutoff=date(2024, 11, 1))
        trial.recommend("continue", "Rash on the treatment is mild")
        trial.analyse(write_book(folder, 50, **outcomes), cutoff=CUTOFF)
        trial.recommend("modify", "Strokes are fewer")
        trial.annex("For discussion", text="Private remark")
        trial.annex("Sites", text="Public remark", audience="open-session")
        trial.review(write_book(folder, 60, **outcomes), cutoff=date(2025, 3, 1))
        return trial.record()
