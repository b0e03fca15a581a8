"""Format 2. Its results name an edition of the rules, which format 1's release would ignore."""

import sqlalchemy as sa
from alembic import op

revision = "0002"
down_revision = "0001"


def upgrade() -> None:
    op.create_table(
        "mapping_check",
        sa.Column("id", sa.Integer, primary_key=True),
        sa.Column("design_id", sa.Integer, sa.ForeignKey("design.id"), nullable=False),
        sa.Column("cut_id", sa.Integer, sa.ForeignKey("data_cut.id")),
        sa.Column("objection", sa.Text, nullable=False),
    )
