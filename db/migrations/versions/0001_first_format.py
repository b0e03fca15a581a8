"""Format 1."""

from typing import Any

import sqlalchemy as sa
from alembic import op

revision = "0001"
down_revision = None


def upgrade() -> None:
    _table("trial", *_texts("identifier", "treatment_code"))
    _table("design", *_texts("status", "reason", "document"), sa.Column("plan", sa.Text))
    _table(
        "data_cut",
        _link("design_id", "design"),
        sa.Column("cutoff", sa.Text),
        sa.Column("summary", sa.Text),
        sa.Column("analysed_rows", sa.LargeBinary),
    )
    _table("data_file", _link("cut_id", "data_cut"), *_texts("name"), _bytes("content"))
    _table(
        "look",
        _link("previous_id", "look", nullable=True),
        _link("cut_id", "data_cut"),
        sa.Column("marked", sa.Text),
        *_texts("result", "inference"),
    )
    _table("grid", _link("look_id", "look"), _integer("version"), _bytes("arrays"))
    _table("voiding", _link("look_id", "look"), *_texts("reason"))
    _table("recommendation", _link("look_id", "look"), *_texts("action", "reason"))
    _table("supplement", _link("look_id", "look"), _link("cut_id", "data_cut"), *_texts("result"))
    _table("signature", _link("look_id", "look"), *_texts("statement", "public_key", "signature"))
    _table(
        "report",
        *_texts("kind"),
        sa.Column("look_number", sa.Integer),
        *_texts("head"),
        _bytes("pdf"),
    )
    _table(
        "audit_log",
        *_texts("time", "user", "action", "summary", "details", "versions", "seals"),
        *_texts("previous_hash", "hash"),
    )
    _table("audit_head", _integer("entries"), *_texts("hash"))


def _table(name: str, *columns: sa.Column[Any]) -> None:
    op.create_table(name, sa.Column("id", sa.Integer, primary_key=True), *columns)


def _texts(*names: str) -> list[sa.Column[str]]:
    return [sa.Column(name, sa.Text, nullable=False) for name in names]


def _integer(name: str) -> sa.Column[int]:
    return sa.Column(name, sa.Integer, nullable=False)


def _bytes(name: str) -> sa.Column[bytes]:
    return sa.Column(name, sa.LargeBinary, nullable=False)


def _link(name: str, table: str, nullable: bool = False) -> sa.Column[int]:
    return sa.Column(name, sa.Integer, sa.ForeignKey(f"{table}.id"), nullable=nullable)
