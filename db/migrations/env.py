"""Alembic's entry point. It works in the transaction that `db.formats.upgrade` hands it."""

from alembic import context

from db.models import Base

context.configure(connection=context.config.attributes["connection"], target_metadata=Base.metadata)
context.run_migrations()
