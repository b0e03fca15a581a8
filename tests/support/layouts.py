"""Simulated cuts in layouts that are easily misread."""

import hashlib
import json
import re
import tomllib
from pathlib import Path

import msgspec

from engine.rules import RULES
from mgst_desktop.data.cut import analyse_cut
from mgst_desktop.design.parsing import parse_design
from mgst_desktop.files.source import DataFile

LAYOUTS = Path(__file__).parents[1] / "mgst_desktop" / "data" / "files" / "layouts"
FIRST_EDITION = LAYOUTS / "first-edition.json"

# Cuts that the first edition of the rules accepted, where the second has a rule of its own.
REREAD = {
    "CNSR as the event": ("cnsr-as-event", {}),
    "an event column called censor": (
        "cnsr-as-event",
        {"event_column": "censor", "edit": ("adtte.csv", "CNSR", "censor")},
    ),
    "NA listed as no event": ("nri-na", {}),
    "an empty cell listed as no event": (
        "nri-na",
        {"non_event_values": ["N", ""], "edit": ("adrs.csv", ",NA", ",")},
    ),
    "a date as the time": ("sas-date-as-time", {}),
    "patients without a row, left out": ("trtp-absent-cov", {"data": {"ignore_arms": [""]}}),
    "a covariate on some rows only": (
        "redcap-covariate",
        {"edit": ("export.csv", r",(.),(.*\n\d*[1-8],week_12_arm_1,,)", r",\1,\2\1")},
    ),
}


def expected(folder):
    return json.loads((LAYOUTS / folder / "expected.json").read_text(encoding="utf-8"))


def layout_cut(folder, *, data=(), edit=None, rules=RULES, **endpoint):
    """`data` and `endpoint` change design keys, and `edit` replaces a pattern in one file."""
    document = tomllib.loads((LAYOUTS / folder / "design.toml").read_text(encoding="utf-8"))
    document["data"].update(data)
    document["endpoints"][0].update(endpoint)
    contents = {name: (LAYOUTS / folder / name).read_bytes() for name in expected(folder)["files"]}
    if edit:
        name, old, new = edit
        contents[name], count = re.subn(old.encode(), new.encode(), contents[name])
        assert count
    files = [DataFile(*file) for file in contents.items()]
    return analyse_cut(parse_design(document), files, rules=rules)


def reading(cut):
    return {
        "rows": hashlib.sha256(cut.rows).hexdigest(),
        "summary": json.loads(msgspec.json.encode(cut.summary)),
    }
