"""The file formats that this release knows, and the migrations between them.

A migration may add tables and nullable columns, and nothing else. Sealed values then never
change, and a file of an older format can be read as it is.
"""

from pathlib import Path

from sqlalchemy import Connection

FORMATS = ("0001", "0002")
"""Alembic's revisions, oldest first. They are listed here so that opening need not load Alembic."""

MIGRATIONS = Path(__file__).with_name("migrations")


def upgrade(connection: Connection) -> None:
    """Brings an empty or older file to the newest format, inside the caller's transaction."""
    from alembic import command
    from alembic.config import Config

    config = Config(attributes={"connection": connection})
    config.set_main_option("script_location", str(MIGRATIONS).replace("%", "%%"))
    command.upgrade(config, FORMATS[-1])
