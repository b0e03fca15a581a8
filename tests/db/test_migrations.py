import os
import shutil

import pytest
from alembic.autogenerate import compare_metadata
from alembic.migration import MigrationContext
from alembic.script import ScriptDirectory

from db import formats
from db.audit import Event
from db.connection import Database
from db.header import Key
from db.integrity import find_problems
from db.models import Base
from db.rows import NewRow
from db.store import Store

NEXT_FORMAT = """
import sqlalchemy as sa
from alembic import op

revision, down_revision = "next", "{current}"

def upgrade():
    op.add_column("trial", sa.Column("sponsor", sa.Text))
    op.create_table("note", sa.Column("id", sa.Integer, primary_key=True))
    {last_step}
"""


def event(*rows):
    return Event(user="DMC statistician", versions={}, action="test", summary="Test.", rows=rows)


def new_store(folder, key=None):
    folder.mkdir()
    (path := folder / "trial.mgst").touch()
    row = NewRow("trial", {"identifier": "simulated", "treatment_code": "A"})
    return Store.create(path, key, event(row))


def append(store):
    with store.appending(event(), lambda snapshot: None):
        pass


@pytest.fixture
def release_next_format(tmp_path, monkeypatch):
    def release(last_step="pass"):
        folder = shutil.copytree(formats.MIGRATIONS, tmp_path / "migrations")
        script = NEXT_FORMAT.format(current=formats.FORMATS[-1], last_step=last_step)
        (folder / "versions" / "next.py").write_text(script, encoding="utf-8")
        monkeypatch.setattr(formats, "MIGRATIONS", folder)
        monkeypatch.setattr(formats, "FORMATS", (*formats.FORMATS, "next"))

    return release


def test_the_migrations_build_the_models_and_are_all_listed(tmp_path):
    with Database(new_store(tmp_path / "trial").path).transaction() as connection:
        assert compare_metadata(MigrationContext.configure(connection), Base.metadata) == []
    scripts = ScriptDirectory(str(formats.MIGRATIONS)).walk_revisions()
    assert tuple(script.revision for script in scripts)[::-1] == formats.FORMATS


@pytest.mark.parametrize("key", [None, Key(bytes(32), bytes(16))])
def test_the_first_write_backs_up_and_migrates_but_reading_does_not(
    tmp_path, release_next_format, key
):
    store = new_store(tmp_path / "trial", key)
    original = store.path.read_bytes()
    (taken := store.path.with_name("trial.backup-1.mgst")).write_bytes(b"mine")
    release_next_format()
    assert not find_problems(store.snapshot()) and store.path.read_bytes() == original
    append(store)
    snapshot = store.snapshot()
    assert snapshot.format == "next" and not find_problems(snapshot)
    assert [entry["action"] for entry in snapshot.rows("audit_log")] == ["test", "migrate", "test"]
    assert store.path.with_name("trial.backup-2.mgst").read_bytes() == original
    assert taken.read_bytes() == b"mine" and len(os.listdir(store.path.parent)) == 3


@pytest.mark.parametrize(
    ("last_step", "message"),
    [
        ("raise RuntimeError('interrupted')", "interrupted"),
        ("op.execute('UPDATE trial SET identifier = 1')", "identifier was edited"),
    ],
)
def test_a_migration_that_fails_or_rewrites_a_value_is_rolled_back(
    tmp_path, release_next_format, last_step, message
):
    store = new_store(tmp_path / "trial")
    original = store.path.read_bytes()
    release_next_format(last_step)
    with pytest.raises(Exception, match=message):
        append(store)
    assert store.path.read_bytes() == original
