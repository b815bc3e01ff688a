"""What is kept for billing back ends."""

import sqlalchemy as sa
from alembic import op

revision = "0007"
down_revision = "0006"


def upgrade() -> None:
    op.create_table(
        "upstream_links",
        sa.Column("charger", sa.Text(), primary_key=True),
        sa.Column("state", sa.Text(), nullable=False),
    )
    op.create_table(
        "upstream_messages",
        sa.Column("charger", sa.Text(), primary_key=True),
        sa.Column("number", sa.BigInteger(), primary_key=True),
        sa.Column("id", sa.Text(), nullable=False),
        sa.Column("at", sa.Double(), nullable=False),
        sa.Column("version", sa.Text(), nullable=False),
        sa.Column("action", sa.Text(), nullable=False),
        sa.Column("payload", sa.Text(), nullable=False),
        sa.Column("session", sa.BigInteger()),
        sa.Column("is_reading", sa.Boolean(), nullable=False),
        sa.Column("refusal", sa.Text()),
    )
    op.create_table(
        "upstream_verdicts",
        sa.Column("site", sa.Text(), primary_key=True),
        sa.Column("back_end", sa.Text(), primary_key=True),
        sa.Column("tag", sa.Text(), primary_key=True),
        sa.Column("info", sa.Text(), nullable=False),
        sa.Column("at", sa.Double(), nullable=False),
    )
    op.create_table(
        "upstream_passwords",
        sa.Column("charger", sa.Text(), primary_key=True),
        sa.Column("source", sa.Text(), primary_key=True),
        sa.Column("hex", sa.Text(), nullable=False),
    )
