import io
import os
import random
import shutil
import sqlite3
import subprocess
import sys
import time
from collections import Counter
from contextlib import closing

import numpy as np
import pytest

from db import connection
from engine.errors import InputError
from mgst_desktop.record.views import EstimatesFile
from mgst_desktop.trial.api import Trial
from mgst_desktop.trial.audit.verification import verify
from tests.support.command_line import environment
from tests.support.forgery import rebuild_chain
from tests.support.recorders import answer, recorder
from tests.support.records import at, folder_state, new_trial, sql

KILLS = int(os.environ.get("MGST_KILLS", "10"))
posix_only = pytest.mark.skipif(os.name != "posix", reason="Windows has no limit on a file's size")


@pytest.fixture(scope="module")
def bulky(tmp_path_factory):
    """Estimates padded to many pages, so that storing them takes a while."""
    path = tmp_path_factory.mktemp("bulky") / "estimates.json"
    path.write_text('{"theta": [0.2], "sigma": [[0.08]]}' + " " * 900_000, encoding="utf-8")
    return EstimatesFile(path)


def test_a_kill_at_a_random_moment_leaves_the_look_whole_or_absent(blank_file, tmp_path, bulky):
    with recorder(shutil.copy(blank_file, tmp_path / "timed"), bulky) as (_, pipe):
        start = time.perf_counter()
        pipe.send("go")
        assert answer(pipe) == "recorded"
        duration = time.perf_counter() - start
    moments, outcomes = random.Random(1), Counter()
    for _ in range(KILLS):
        path = shutil.copy(blank_file, tmp_path)
        with recorder(path, bulky) as (_, pipe):
            pipe.send("go")
            time.sleep(moments.uniform(0, 1.2 * duration))
        interrupted = os.path.exists(f"{path}-journal")
        trial = Trial.open(path)
        assert trial.verify().passed
        looks = len(trial.record().looks)
        assert len(sql(path, "SELECT id FROM data_file")) == looks
        assert trial.analyse(at(0.5)).number == looks + 1
        assert set(os.listdir(tmp_path)) == {"timed", "trial.mgst"}
        outcomes["whole" if looks else "rolled back" if interrupted else "not begun"] += 1
    print(dict(outcomes))


@posix_only
@pytest.mark.parametrize("room", [4096, 500_000])
def test_a_crash_with_the_file_half_written_is_rolled_back(trial, tmp_path, bulky, room):
    limit = trial.path.stat().st_size + room
    with recorder(trial.path, bulky, limit, fatal=True) as (process, pipe):
        before = folder_state(tmp_path)
        pipe.send("go")
        process.join()
    assert trial.path.read_bytes() != before["trial.mgst"]
    assert verify(trial.path).passed
    assert folder_state(tmp_path) == before


@posix_only
@pytest.mark.parametrize("room", [-60_000, 0, 500_000])
def test_a_full_disk_is_refused_and_changes_nothing(trial, tmp_path, bulky, room):
    with recorder(trial.path, bulky, trial.path.stat().st_size + room) as (_, pipe):
        before = folder_state(tmp_path)
        pipe.send("go")
        assert "the disk is full" in answer(pipe)
    assert not trial.record().looks
    assert folder_state(tmp_path) == before
    assert trial.analyse(bulky).number == 1


# With a small cache, SQLite writes pages into the file before it commits.
DIE_BEFORE_COMMIT = """
import os, sys
from pathlib import Path
from sqlalchemy import Engine, event
from db import connection
from mgst_desktop import EstimatesFile, Trial

connection._PRAGMAS += ("cache_size = 1",)
path, estimates = map(Path, sys.argv[1:])
size = path.stat().st_size
event.listen(Engine, "commit", lambda _: path.stat().st_size > size and os._exit(9))
Trial.open(path).analyse(EstimatesFile(estimates))
"""


def test_a_death_just_before_the_commit_is_rolled_back(trial, tmp_path, bulky):
    before = folder_state(tmp_path)
    command = [sys.executable, "-c", DIE_BEFORE_COMMIT, trial.path, bulky.path]
    assert subprocess.call(command, env=environment()) == 9
    assert trial.path.read_bytes() != before["trial.mgst"]
    assert verify(trial.path).passed
    assert folder_state(tmp_path) == before


def test_a_file_that_may_not_grow_is_refused_and_unchanged(trial, tmp_path, bulky, monkeypatch):
    """SQLite's own limit gives the error of a full disk on every system."""
    before, ((pages,),) = folder_state(tmp_path), sql(trial.path, "PRAGMA page_count")
    with monkeypatch.context() as patch, pytest.raises(InputError, match="the disk is full"):
        limited = (*connection._PRAGMAS, f"max_page_count = {pages + 20}")
        patch.setattr(connection, "_PRAGMAS", limited)
        trial.analyse(bulky)
    assert folder_state(tmp_path) == before
    assert trial.analyse(bulky).number == 1


def test_of_two_processes_recording_at_once_one_is_refused(trial, bulky):
    with recorder(trial.path, bulky) as (_, first), recorder(trial.path, at(0.3)) as (_, second):
        for pipe in (first, second):
            pipe.send("go")
        refused, recorded = sorted([answer(first), answer(second)], key="recorded".__eq__)
    assert recorded == "recorded" and "changed in the meantime" in refused
    assert len(trial.record().looks) == 1 and trial.verify().passed


def test_a_file_that_another_program_holds_is_refused(trial, monkeypatch):
    monkeypatch.setattr(connection, "BUSY_SECONDS", 0.05)
    with closing(sqlite3.connect(trial.path)) as other:
        other.execute("BEGIN EXCLUSIVE")
        with pytest.raises(InputError, match="in use by another program"):
            trial.analyse(at(0.3))


def test_a_read_only_file_can_be_read_but_not_added_to(full, tmp_path):
    full.path.chmod(0o400)
    before = folder_state(tmp_path)
    assert full.read_only and len(full.record().looks) == 1 and full.verify().passed
    for action in (full.analyse, full.preview):
        with pytest.raises(InputError, match="read-only"):
            action(at(0.6))
    assert folder_state(tmp_path) == before


def foreign_database(path):
    with closing(sqlite3.connect(path)) as other:
        other.execute("PRAGMA journal_mode = WAL")
        other.execute("CREATE TABLE alembic_version (version_num)")


def newer_format(path):
    sql(path, "UPDATE alembic_version SET version_num = '0099'")
    rebuild_chain(path)


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda path: path.write_bytes(b""), "is empty"),
        (
            lambda path: path.write_bytes(b"MGST notes, \xe2\x80\x93 not a trial\n" * 9),
            "not an MGST",
        ),
        (lambda path: path.unlink() or foreign_database(path), "not an MGST"),
        (lambda path: path.unlink(), "no such file"),
        (lambda path: path.unlink() or path.mkdir(), "not an ordinary file"),
        (lambda path: os.truncate(path, 80), "truncated"),
        (lambda path: os.truncate(path, 8192), "truncated"),
        (lambda path: os.truncate(path, path.stat().st_size - 4096), "truncated"),
        (lambda path: os.truncate(path, path.stat().st_size - 1), "truncated"),
        (newer_format, "newer version"),
    ],
)
def test_a_file_that_cannot_be_used_is_refused_untouched(full, tmp_path, spoil, message):
    spoil(full.path)
    before = folder_state(tmp_path)
    for action in (Trial.open, verify):
        with pytest.raises(InputError, match=rf"trial\.mgst: .*{message}"):
            action(full.path)
    assert folder_state(tmp_path) == before


def test_a_new_trial_is_not_put_beside_the_journal_of_an_old_one(tmp_path):
    (tmp_path / "trial.mgst-journal").write_bytes(b"pages of another file")
    with pytest.raises(InputError, match="earlier trial of this name"):
        new_trial(tmp_path / "trial.mgst")
    assert os.listdir(tmp_path) == ["trial.mgst-journal"]


def test_a_trigger_never_runs_even_under_a_rebuilt_chain(trial):
    sql(trial.path, "CREATE TRIGGER t AFTER INSERT ON look BEGIN DELETE FROM design; END")
    assert "trigger t was added" in trial.record().problems[0]
    rebuild_chain(trial.path)
    with pytest.raises(InputError, match="never run"):
        trial.analyse(at(0.3))
    assert sql(trial.path, "SELECT id FROM design") == [(1,)]


def test_a_view_in_the_place_of_a_table_is_never_evaluated(trial):
    endless = "WITH RECURSIVE n(id) AS (SELECT 1 UNION SELECT id + 1 FROM n) SELECT max(id) FROM n"
    for table in ("look", "alembic_version"):
        sql(trial.path, f"DROP TABLE {table}")
        sql(trial.path, f"CREATE VIEW {table} AS {endless}")
    assert "Schema: view look was added." in Trial.open(trial.path).record().problems


def test_a_pickle_in_the_grid_is_never_loaded(trial, tmp_path):
    class MakesAFolder:
        def __reduce__(self):
            return os.mkdir, (str(tmp_path / "ran"),)

    stream = io.BytesIO()
    np.savez(stream, header=np.array([MakesAFolder()], dtype=object))
    trial.analyse(at(0.3))
    sql(trial.path, "UPDATE grid SET arrays = ?", stream.getvalue())
    rebuild_chain(trial.path)
    with pytest.raises(InputError, match="not a set of plain arrays"):
        trial.analyse(at(0.6))
    assert not (tmp_path / "ran").exists()
