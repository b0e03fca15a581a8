"""Reading a design with the pilot data that it names, whose estimates then stand in for them."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from engine.errors import InputError
from engine.estimators.planning import summarise_pilot
from mgst_desktop.design.endpoints import parse_endpoints, parse_layout
from mgst_desktop.design.model import TrialDesign, primaries
from mgst_desktop.design.parsing import parse_design, top_table
from mgst_desktop.design.settings import Settings
from mgst_desktop.design.toml_file import read_toml
from mgst_desktop.files.source import MAX_FILES, DataFile, naming, read_files

_DIGITS = 6


def read_design(path: str | Path) -> TrialDesign:
    return parse_design(read_document(path), source=str(path))


def read_document(path: str | Path) -> dict[str, Any]:
    """The file's content, with the estimates from any pilot data in place of their file's name."""
    document = read_toml(path)
    with naming(str(path)):
        hypothesis = document.get("hypothesis")
        if not isinstance(hypothesis, dict) or "pilot" not in hypothesis:
            return document
        table = Settings(hypothesis, "hypothesis")
        several = isinstance(hypothesis["pilot"], list)
        names = table.texts("pilot") if several else (table.text("pilot") or "",)
        if not 1 <= len(names) <= MAX_FILES:
            raise table.refusal("pilot", f"must name 1 to {MAX_FILES} files, not {len(names)}")
        try:
            files = read_files([Path(path).parent / name.replace("\\", "/") for name in names])
        except InputError as error:
            raise table.refusal("pilot", str(error)) from None
        return with_pilot(document, files)


def with_pilot(document: Mapping[str, Any], files: Sequence[DataFile]) -> dict[str, Any]:
    """A copy of the document with the planning inputs that it leaves out taken from `files`.

    The files are read as the trial's own will be, except that the treatment arm may be absent.
    """
    from mgst_desktop.data.patients.matching import MatchedFiles  # the readers are slow to import

    top = top_table({"hypothesis": {}, **document})
    filled = dict(top.entries)
    if "covariance" in top.table("hypothesis", None):
        cause = "cannot be given together with `covariance`, which it would replace"
        raise InputError(cause, "hypothesis.pilot")
    hypothesis, every = filled["hypothesis"], parse_endpoints(top)
    tables = [t for t, one in zip(filled["endpoints"], every, strict=True) if one.is_primary]
    endpoints = primaries(every)
    rows = MatchedFiles(parse_layout(top), every, files).rows.in_any_population()
    pilot = summarise_pilot(rows.treated, rows.outcomes(endpoints))
    for table, endpoint, found in zip(tables, endpoints, pilot.endpoints, strict=True):
        key = endpoint.estimator.planning_key
        if key not in table and endpoint.median is None:
            table[key] = _rounded(found.control)
            if key == "sd" and found.treatment is not None:
                table.setdefault("sd_treatment", _rounded(found.treatment))
        if found.dispersion is not None:
            table.setdefault("dispersion", _rounded(found.dispersion))
        if found.missing_rate:
            table.setdefault("missing_rate", _rounded(found.missing_rate))
    if len(endpoints) > 1:
        hypothesis.setdefault("correlation", [list(map(_rounded, r)) for r in pilot.correlation])
    hypothesis.pop("pilot", None)
    hypothesis["estimated_from"] = [{"file": file.name, "sha256": file.sha256} for file in files]
    return filled


def _rounded(value: float) -> float:
    return float(f"{value:.{_DIGITS}g}")
