"""Compares a snapshot with its own log, and names whatever differs."""

from collections import Counter
from collections.abc import Iterator, Mapping

from db.audit import FIRST_LINK, Seals, entry_hash, seal_row, seal_schema, sealed_rows, seals_of
from db.rows import Row
from db.snapshot import FORMAT, HEAD, LOG, SCHEMA, Snapshot


def find_problems(snapshot: Snapshot) -> tuple[str, ...]:
    """One sentence for each edit, deletion or insertion. A sound file has none."""
    found = (
        *_layout_problems(snapshot),
        *_chain_problems(snapshot.rows(LOG)),
        *_head_problems(snapshot),
        *_row_problems(snapshot),
    )
    return tuple(_harmless(problem) for problem in found)


def sealed_layout(snapshot: Snapshot) -> Seals | None:
    """The format and schema that the log vouches for."""
    layouts = (seals_of(entry) for entry in reversed(snapshot.rows(LOG)))
    return next((seals for seals in layouts if seals.schema is not None), None)


def _layout_problems(snapshot: Snapshot) -> Iterator[str]:
    layout = sealed_layout(snapshot)
    if layout is None:
        yield f"Table {LOG}: the entry that created the file is missing or unreadable."
        return
    if snapshot.format != layout.format:
        claimed = [row.get("version_num") for row in snapshot.rows(FORMAT)]
        yield f"Table {FORMAT}: holds {claimed}, but the log says ['{layout.format}']."
    sealed, found = layout.schema or {}, seal_schema(snapshot.rows(SCHEMA))
    for name in _differing(sealed, found):
        fate = "added" if name not in sealed else "dropped" if name not in found else "altered"
        yield f"Schema: {name} was {fate}."


def _chain_problems(log: tuple[Row, ...]) -> Iterator[str]:
    expected_number, expected_link = 1, FIRST_LINK
    for entry in log:
        number = entry.get("id")
        if entry_hash(entry) != entry.get("hash"):
            yield f"Table {LOG}, row {number}: was edited or inserted; it does not match its hash."
        elif number != expected_number:
            yield f"Table {LOG}, row {expected_number}: was deleted; row {number} comes next."
        elif entry.get("previous_hash") != expected_link:
            yield f"Table {LOG}, row {number}: does not follow from the row before it."
        expected_number = (number if isinstance(number, int) else expected_number) + 1
        expected_link = entry.get("hash", "")


def _head_problems(snapshot: Snapshot) -> Iterator[str]:
    heads, entries = snapshot.rows(HEAD), len(snapshot.rows(LOG))
    if len(heads) != 1:
        yield f"Table {HEAD}: has {len(heads)} rows, and must have one."
    elif heads[0] != {"id": 1, "entries": entries, "hash": snapshot.head}:
        yield (
            f"Table {HEAD} (the log ends at row {heads[0].get('entries')}) does not match table "
            f"{LOG} ({entries} rows): a log entry was deleted or added, or one of them was edited."
        )


def _row_problems(snapshot: Snapshot) -> Iterator[str]:
    sealed = list(sealed_rows(snapshot))
    unseen = {key: (seal, entry) for key, seal, entry in sealed}
    for table, rows in snapshot.tables.items():
        for row in rows if table not in (SCHEMA, FORMAT, LOG, HEAD) else ():
            place = f"Table {table}, row {row.get('id')}"
            if (table, row.get("id")) not in unseen:
                yield f"{place}: was inserted; no log entry stored it."
                continue
            seal, entry = unseen.pop((table, row["id"]))
            if columns := _differing(seal, seal_row(row)):
                yield f"{place}: column {', '.join(columns)} was edited. {_origin(entry)}"
    for (table, number), (_, entry) in unseen.items():
        yield f"Table {table}, row {number}: was deleted. {_origin(entry)}"
    # Otherwise an entry appended to the log could vouch for an edit under an earlier head.
    for (table, number), count in Counter(key for key, _, _ in sealed).items():
        if count > 1:
            yield f"Table {table}, row {number}: {count} log entries claim to have stored it."


def _differing(sealed: Mapping[str, str], found: Mapping[str, str]) -> list[str]:
    return sorted(name for name in {*sealed, *found} if sealed.get(name) != found.get(name))


def _origin(entry: Row) -> str:
    return f"Log entry {entry.get('id')} stored it: {entry.get('summary')}"


def _harmless(problem: str) -> str:
    """A problem may quote the edited file, whose text need be neither short nor printable."""
    return "".join(letter if letter.isprintable() else "\ufffd" for letter in problem[:400])
