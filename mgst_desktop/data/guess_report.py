"""Guesses of the report's columns. Only ADaM's names say enough for one."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any

from mgst_desktop.data.preview import ColumnPreview, TablePreview
from mgst_desktop.files.text import fold, label_key

# Where there are several names, the first that the files have is taken.
_ENTRY_DATES = ("RANDDT", "RANDDTM", "TRTSDT", "TRTSDTM")
_SITES = ("SITEID", "SITEGR1")
_BASELINE = (
    ("AGE",), ("SEX",), ("RACE",), ("ETHNIC",), ("REGION1", "COUNTRY"), ("WEIGHTBL",), ("BMIBL",),
    ("ECOGBL",),
)  # fmt: skip
_SUBGROUPS = (("SEX",), ("AGEGR1",), ("REGION1",))
_DISPOSITIONS = ("DCSREAS", "DCREASCD", "DCDECOD", "EOSSTT")
_TERMS = ("AEDECOD", "AETERM")
_SEVERITIES = ("AESEV", "AETOXGR", "ASEV", "ATOXGR")


def event_tables(
    document: Mapping[str, Any], previews: Sequence[TablePreview]
) -> list[TablePreview]:
    """Those with one row for each adverse event."""
    term = document.get("report", {}).get("adverse_events", {}).get("term")
    return [table for table in previews if _first([table], (*_TERMS, str(term or _TERMS[0])))]


def guess_report(document: dict[str, Any], previews: Sequence[TablePreview]) -> None:
    """Fill in the document. One that has a `[report]` can gain only adverse events."""
    events = event_tables(document, previews)
    adsl = [
        table
        for table in previews
        if table not in events
        and (subject := _first([table], ["USUBJID"]))
        and subject.distinct == table.n_rows
        and not _first([table], ["PARAMCD"])
    ]
    if not adsl:
        return
    data, report = document.setdefault("data", {}), document.get("report", {})
    if not report:
        dated = (c for name in _ENTRY_DATES if (c := _filled(adsl, [name])) and c.dates)
        _add(data, entry_date=next(dated, None), site=_filled(adsl, _SITES))
        for key, usual in (("baseline", _BASELINE), ("subgroups", _SUBGROUPS)):
            found = (_filled(adsl, names) for names in usual)
            if names := [column.name for column in found if column and column.distinct > 1]:
                report[key] = names
        _add(report, disposition=_first(adsl, _DISPOSITIONS))
    if len(events) == 1 and "adverse_events" not in report:
        report["adverse_events"] = _adverse_events(events, adsl, data)
    if report:
        document["report"] = report


def _adverse_events(
    adae: Sequence[TablePreview], adsl: Sequence[TablePreview], data: Mapping[str, Any]
) -> dict[str, Any]:
    """`dataset` is left out: the term finds the file, whatever the next cut's is called."""
    keys: dict[str, Any] = {}
    severities = filter(None, (_first(adae, [name]) for name in _SEVERITIES))
    _add(
        keys,
        term=_first(adae, _TERMS),
        group=_filled(adae, ("AEBODSYS", "AESOC")),
        serious=_first(adae, ["AESER"]),
        severity=min(severities, key=lambda column: column.missing, default=None),
    )
    # The treatment received is of use only if it is spelt as the randomised arms are.
    received, planned = _first(adsl, ["TRT01A"]), _first(adsl, [str(data.get("arm"))])
    arms = planned.levels if planned else [str(data.get("control"))]
    if received and set(map(label_key, arms)) & set(map(label_key, received.levels)):
        keys["arm"] = received.name
    for key, flag in (
        ("where", _first(adae, ["TRTEMFL"])),
        ("population", _first(adsl, ["SAFFL"])),
    ):
        if flag and "Y" in flag.levels:
            keys[key] = {flag.name: "Y"}
    return keys


def _add(table: dict[str, Any], **found: ColumnPreview | None) -> None:
    table.update({key: c.name for key, c in found.items() if c and key not in table})


def _named(tables: Sequence[TablePreview], names: Iterable[str]) -> Iterator[ColumnPreview]:
    return (c for name in names for t in tables for c in t.columns if fold(c.name) == fold(name))


def _first(tables: Sequence[TablePreview], names: Iterable[str]) -> ColumnPreview | None:
    return next(_named(tables, names), None)


def _filled(tables: Sequence[TablePreview], names: Iterable[str]) -> ColumnPreview | None:
    return next((column for column in _named(tables, names) if column.distinct), None)
