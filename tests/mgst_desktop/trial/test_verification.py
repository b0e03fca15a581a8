import json
import shutil
import sqlite3
from contextlib import closing

import numpy as np
import pytest

from db.models import TABLES
from engine.errors import InputError
from mgst_desktop.record.errors import TamperedError
from mgst_desktop.trial.api import Trial
from mgst_desktop.trial.audit.verification import verify
from tests.support.forgery import rebuild_chain
from tests.support.records import at, folder_state, sql

EVERY_TABLE = [*TABLES, "alembic_version"]


def edited(value):
    if isinstance(value, bytes):
        return value[:-1] + bytes([value[-1] ^ 1])
    return "x" if value is None else value + (70 if isinstance(value, int) else " ")


def problems_after(original, copy, statement, *values):
    """What verify finds after an edit with an outside tool."""
    shutil.copy(original, copy)
    sql(copy, statement, *values)
    return " ".join(verify(copy).problems)


def test_a_sound_trial_passes_and_no_byte_changes(full, tmp_path):
    before, log = folder_state(tmp_path), full.record().log
    verification = verify(full.path)
    assert verification.passed and verification.head == log[-1].hash
    checks = {finding.check for finding in verification.findings}
    assert {"Plan", "Look 1", "Look 2 (voided)", "Look 2 (voided), supplementary"} <= checks
    assert folder_state(tmp_path) == before


@pytest.mark.parametrize("table", EVERY_TABLE)
def test_an_edit_of_any_column_of_the_newest_row_is_named(full_file, tmp_path, table):
    newest = f"rowid = (SELECT max(rowid) FROM {table})"
    columns = [column[1] for column in sql(full_file, f"PRAGMA table_info({table})")]
    (row,) = sql(full_file, f"SELECT * FROM {table} WHERE {newest}")
    for column, value in zip(columns, row, strict=True):
        statement = f'UPDATE {table} SET "{column}" = ? WHERE {newest}'
        found = problems_after(full_file, tmp_path / "copy", statement, edited(value))
        assert f"Table {table}" in found
        if column != "id" and not table.startswith(("audit", "alembic")):
            assert f"column {column} was edited" in found


@pytest.mark.parametrize("table", EVERY_TABLE)
@pytest.mark.parametrize(
    "statement",
    [
        "DELETE FROM {0} WHERE rowid = (SELECT max(rowid) FROM {0})",
        "DELETE FROM {0} WHERE rowid = (SELECT min(rowid) FROM {0})",
        "INSERT INTO {0} SELECT 99{1} FROM {0} LIMIT 1",
        "DROP TABLE {0}",
        "ALTER TABLE {0} ADD COLUMN extra",
    ],
)
def test_a_deletion_or_insertion_in_any_table_is_named(full_file, tmp_path, table, statement):
    rest = "".join(f', "{c[1]}"' for c in sql(full_file, f"PRAGMA table_info({table})")[1:])
    assert table in problems_after(full_file, tmp_path / "copy", statement.format(table, rest))


@pytest.mark.parametrize(
    ("statement", "named"),
    [
        ("CREATE TABLE notes (text)", "table notes was added"),
        ("CREATE INDEX quick ON look (cut_id)", "index quick was added"),
        ("CREATE VIEW seen AS SELECT 1", "view seen was added"),
        ("ALTER TABLE look RENAME COLUMN id TO key", "table look was altered"),
        ("ALTER TABLE audit_log RENAME COLUMN id TO key", "table audit_log was altered"),
        ("ALTER TABLE audit_log DROP COLUMN seals", "audit_log"),
        ("ALTER TABLE look ADD COLUMN twice AS (id * 2)", "table look was altered"),
        ("UPDATE audit_log SET summary = CAST(x'ff1b' AS TEXT)", "audit_log, row 3"),
        ("UPDATE look SET result = CAST(result AS BLOB)", "column result was edited"),
        ("UPDATE data_file SET content = CAST(content AS TEXT)", "column content was edited"),
        ("UPDATE grid SET version = 1e999", "column version was edited"),
        ('UPDATE design SET document = \'{"version": 9, "content": 0}\'', "column document"),
    ],
)
def test_other_edits_fail_verification_and_crash_nothing(full_file, tmp_path, statement, named):
    found = problems_after(full_file, tmp_path / "copy", statement)
    assert named in found and found.isprintable()


def test_what_sqlite_tools_do_harmlessly_is_no_tampering(full, tmp_path):
    for statement in ("VACUUM", "ANALYZE", "PRAGMA journal_mode = WAL"):
        sql(full.path, statement)
    with (
        closing(sqlite3.connect(full.path)) as source,
        closing(sqlite3.connect(tmp_path / "reloaded")) as target,
    ):
        target.executescript("\n".join(source.iterdump()))
    assert verify(full.path).passed and verify(tmp_path / "reloaded").passed
    assert set(folder_state(tmp_path)) == {"trial.mgst", "reloaded"}


def test_a_flipped_byte_anywhere_is_noticed_or_changes_nothing(full, full_file):
    original, record = full_file.read_bytes(), full.record()
    generator = np.random.default_rng(5)
    page_starts = generator.integers(len(original) // 4096, size=60) * 4096
    places = [*(page_starts + generator.integers(12, size=60)), *generator.integers(4096, size=60)]
    for place in places:
        damaged = bytearray(original)
        damaged[place] ^= 1 << generator.integers(8)
        full.path.write_bytes(damaged)
        try:
            found = Trial.open(full.path).record()
        except InputError:
            continue
        assert found.problems or found == record


def test_an_edited_trial_opens_with_its_problem_and_takes_nothing_more(full, tmp_path):
    sql(full.path, "DELETE FROM audit_log WHERE id = (SELECT max(id) FROM audit_log)")
    before = folder_state(tmp_path)
    record = full.record()
    assert len(record.looks) == 1 and "a log entry was deleted" in record.problems[0]
    for action in (
        lambda: full.analyse(at(0.6)),
        lambda: full.preview(at(0.6)),
        lambda: full.recommend("continue"),
        lambda: full.report(tmp_path / "report.pdf"),
        lambda: full.export(tmp_path / "export.zip"),
        lambda: full.set_passphrase("long enough"),
    ):
        with pytest.raises(TamperedError, match=r"trial\.mgst: fails its hash check"):
            action()
    assert folder_state(tmp_path) == before


def test_an_edit_between_preview_and_recording_is_caught(full):
    preview = full.preview(at(0.6))
    sql(full.path, "UPDATE voiding SET reason = 'Another reason.'")
    with pytest.raises(TamperedError, match="Table voiding, row 1"):
        full.record_look(preview)


def test_a_printed_head_exposes_an_older_copy_and_a_rebuilt_chain(trial, tmp_path):
    older = shutil.copy(trial.path, tmp_path / "older.mgst")
    head = trial.analyse(at(0.3)).stamp.hash
    trial.recommend("continue")
    assert verify(trial.path, head=f" {head[:8]} {head[8:16].upper()}").passed
    sql(trial.path, "UPDATE audit_log SET user = 'Somebody else'")
    rebuild_chain(trial.path)
    for path in (older, trial.path):
        assert verify(path).passed
        assert "is not in the log" in verify(path, head=head).problems[0]
    with pytest.raises(InputError, match="16 hexadecimal"):
        verify(trial.path, head=head[:6])


def test_a_signature_exposes_a_rebuilt_chain(full):
    sql(full.path, "UPDATE audit_log SET time = '2020-01-01T00:00:00Z' WHERE id = 1")
    rebuild_chain(full.path)
    assert "signature of DMC chair on look 1" in verify(full.path).problems[0]
    assert not full.record().look().signatures[0].valid


def forge(path, table, column, keys, change):
    ((number, text),) = sql(path, f"SELECT max(id), {column} FROM {table}")
    stored = json.loads(text)
    holder = stored["content"]
    for key in keys[:-1]:
        holder = holder[key]
    holder[keys[-1]] = change(holder[keys[-1]])
    sql(path, f"UPDATE {table} SET {column} = ? WHERE id = ?", json.dumps(stored), number)
    rebuild_chain(path)


@pytest.mark.parametrize(
    ("table", "column", "keys"),
    [
        ("look", "result", ["theta", 0]),
        ("look", "result", ["sigma", 0, 0]),
        ("look", "result", ["statistic"]),
        ("look", "result", ["efficacy"]),
        ("look", "result", ["alpha_spent"]),
        ("look", "result", ["p_value"]),
        ("design", "plan", ["n_max"]),
        ("design", "plan", ["information_max"]),
        ("design", "plan", ["looks", 1, "futility"]),
    ],
)
def test_recomputation_allows_rounding_and_exposes_a_forged_number(trial, table, column, keys):
    trial.analyse(at(0.25))
    trial.analyse(at(0.5, z=3))
    forge(trial.path, table, column, keys, lambda value: value * (1 + 1e-10))
    assert verify(trial.path).passed
    forge(trial.path, table, column, keys, lambda value: value * 1.002)
    name = [key for key in keys if isinstance(key, str)][-1]
    assert f"{name} is stored as" in verify(trial.path).problems[0]


@pytest.mark.parametrize(
    "statement",
    [
        "UPDATE data_cut SET analysed_rows = 'text'",
        "UPDATE look SET previous_id = 7",
        "UPDATE look SET marked = 'neither'",
        "UPDATE look SET inference = '{}'",
        "DELETE FROM data_file",
        "DELETE FROM design",
    ],
)
def test_nonsense_under_a_rebuilt_chain_fails_verification(full, statement):
    for edit in (statement, "DELETE FROM signature"):
        sql(full.path, edit)
    rebuild_chain(full.path)
    assert verify(full.path).problems


def test_recomputation_exposes_a_forged_decision(trial):
    trial.analyse(at(0.25))
    forge(trial.path, "look", "result", ["decision"], lambda _: "stop-efficacy")
    problem = "Look 1: decision is stored as stop-efficacy, but recomputes as continue."
    assert verify(trial.path).problems[0] == problem


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        (b"P00003,Placebo", b"P00003,Active", "rows stored"),
        (b"score", b"x", "cannot be recomputed"),
    ],
)
def test_recomputation_starts_from_the_original_file(full, old, new, message):
    ((content,),) = sql(full.path, "SELECT content FROM data_file WHERE id = 3")  # look 1's
    sql(full.path, "UPDATE data_file SET content = ? WHERE id = 3", content.replace(old, new))
    sql(full.path, "DELETE FROM signature")
    rebuild_chain(full.path)
    assert message in verify(full.path).problems[0]
