"""What a draft can learn from data files: where its endpoints are, and its planning inputs."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from mgst_desktop.data.pilot import with_pilot
from mgst_desktop.design import keys
from mgst_desktop.design.model import TrialDesign
from mgst_desktop.design.parsing import parse_design
from mgst_desktop.files.source import read_files
from mgst_desktop.studio.documents import from_document, to_document
from mgst_desktop.studio.draft import Draft, Entry, FieldId
from mgst_desktop.studio.edits import FROM_PILOT, NEW_DESIGN, SOURCES
from mgst_desktop.studio.endpoint_fields import COLUMN_KEYS
from mgst_desktop.studio.outline import outline
from mgst_desktop.studio.presets import apply_presets

_COLUMNS = (
    *(f"data.{name}" for name in keys.fields_under("data")),
    *(f"endpoints.{name}" for name in (*COLUMN_KEYS, "better")),
)


def endpoints_only(draft: Draft) -> tuple[TrialDesign, dict[str, Any]]:
    """The draft's endpoints in a dummy design, and that design's document with its columns.

    Columns can so be chosen while the rest is unfinished, as it is when a pilot is to fill it in.
    """
    document = to_document(draft)
    planned = (*keys.PLANNING_KEYS, *keys.CALENDAR_KEYS, "target", "harm")
    endpoints = [
        {key: value for key, value in table.items() if key not in planned}
        for table in document["endpoints"]
    ]
    bare = [{k: v for k, v in table.items() if k not in keys.MAPPING_KEYS} for table in endpoints]
    names = [table.get("name", "blank") for table in bare if table.get("role") != "secondary"]
    hypothesis = {
        "statistic": next(iter(names), "blank"),
        "alternative": [0.5] * len(names),
        "covariance": np.eye(len(names)).tolist(),
    }
    stand_in = {**NEW_DESIGN, "endpoints": bare, "hypothesis": hypothesis}
    mapped = {**stand_in, "endpoints": endpoints, "data": document.get("data", {})}
    return parse_design(stand_in), mapped


def with_columns(draft: Draft, mapped: Mapping[str, Any]) -> Draft:
    return _taking(draft, mapped, _COLUMNS)


def with_pilot_inputs(draft: Draft, mapped: Mapping[str, Any], paths: Sequence[Path]) -> Draft:
    """With the columns of `mapped`, and all planning inputs estimated from the files."""
    hypothesis = {key: value for key, value in mapped["hypothesis"].items() if key != "covariance"}
    filled = with_pilot({**mapped, "hypothesis": hypothesis}, read_files(paths))
    by_inputs: dict[FieldId, Entry] = {
        ("studio.planning",): Entry(),
        ("studio.pairs",): Entry("each", "each"),
    }
    draft = replace(draft, inapplicable=frozenset()).with_entries(by_inputs)
    return _taking(draft, filled, (*_COLUMNS, *FROM_PILOT, *SOURCES))


def _taking(draft: Draft, document: Mapping[str, Any], taken: Collection[str]) -> Draft:
    source = from_document(document)
    found = {field.path: source.entry(field.id) for field in outline(source).fields()}
    entries = {
        field.id: found[field.path]
        for field in outline(draft).fields()
        if field.key in taken and (field.applies or found[field.path].value is not None)
    }
    return apply_presets(draft.with_entries(entries))
