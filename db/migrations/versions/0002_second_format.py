"""Format 2. Its results name an edition of the rules, which format 1's release would ignore."""

from typing import Any

import sqlalchemy as sa
from alembic import op

revision = "0002"
down_revision = "0001"


def upgrade() -> None:
    _table(
        "mapping_check",
        _link("design_id", "design"),
        _link("cut_id", "data_cut", nullable=True),
        *_texts("objection"),
    )
    _table(
        "meeting_tables", _link("cut_id", "data_cut"), *_texts("tables", "omission", nullable=True)
    )
    _table("review", _link("cut_id", "data_cut"), sa.Column("number", sa.Integer, nullable=False))
    for name, columns in (
        ("review_voiding", ("reason",)),
        ("review_recommendation", ("action", "reason")),
        ("review_signature", ("statement", "public_key", "signature")),
    ):
        _table(name, _link("review_id", "review"), *_texts(*columns))
    _table(
        "annex",
        _link("look_id", "look", nullable=True),
        _link("review_id", "review", nullable=True),
        *_texts("kind", "title", "audience"),
        *_texts("text", "file_name", nullable=True),
        sa.Column("content", sa.LargeBinary),
    )
    _table("annex_withdrawal", _link("annex_id", "annex"), *_texts("reason"))
    op.add_column("report", sa.Column("review_number", sa.Integer))
    op.add_column("report", sa.Column("paper", sa.Text))


# A released revision never changes, so it shares no code with another.
def _table(name: str, *columns: sa.Column[Any]) -> None:
    op.create_table(name, sa.Column("id", sa.Integer, primary_key=True), *columns)


def _texts(*names: str, nullable: bool = False) -> list[sa.Column[str]]:
    return [sa.Column(name, sa.Text, nullable=nullable) for name in names]


def _link(name: str, table: str, nullable: bool = False) -> sa.Column[int]:
    return sa.Column(name, sa.Integer, sa.ForeignKey(f"{table}.id"), nullable=nullable)
