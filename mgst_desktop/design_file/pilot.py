"""Planning inputs estimated from pilot data, written into the design so that it stands alone."""

from collections.abc import Mapping, Sequence
from typing import Any

from engine.errors import InputError
from engine.estimators.pilot import summarise_pilot
from mgst_desktop.data.source import DataFile
from mgst_desktop.design_file import keys
from mgst_desktop.design_file.endpoints import parse_endpoints, parse_layout
from mgst_desktop.design_file.parsing import top_table

_DIGITS = 6


def with_pilot(document: Mapping[str, Any], files: Sequence[DataFile]) -> dict[str, Any]:
    """A copy of the document with the planning inputs that it leaves out taken from `files`.

    The files are read as the trial's own will be, except that the treatment arm may be absent.
    """
    from mgst_desktop.data.extraction import extract  # the readers are slow to import

    top = top_table({"hypothesis": {}, **document})
    filled = dict(top.entries)
    if "covariance" in top.table("hypothesis", keys.HYPOTHESIS_KEYS):
        cause = "cannot be given together with `covariance`, which it would replace"
        raise InputError(cause, "hypothesis.pilot")
    hypothesis, endpoints = filled["hypothesis"], parse_endpoints(top)
    rows = extract(parse_layout(top), endpoints, files).rows
    pilot = summarise_pilot(rows.treated, rows.outcomes(endpoints))
    for table, endpoint, found in zip(filled["endpoints"], endpoints, pilot.endpoints, strict=True):
        key = keys.PLANNING_KEY_BY_TYPE[endpoint.type]
        if key not in table:
            table[key] = _rounded(found.control)
            if key == "sd" and found.treatment is not None:
                table.setdefault("sd_treatment", _rounded(found.treatment))
        if found.missing_rate:
            table.setdefault("missing_rate", _rounded(found.missing_rate))
    if len(endpoints) > 1:
        hypothesis.setdefault("correlation", [list(map(_rounded, r)) for r in pilot.correlation])
    hypothesis.pop("pilot", None)
    hypothesis["estimated_from"] = [{"file": file.name, "sha256": file.sha256} for file in files]
    return filled


def _rounded(value: float) -> float:
    return float(f"{value:.{_DIGITS}g}")
