"""Accounts, the past of tags and prices, residents' links, and refused tags."""

import sqlalchemy as sa
from alembic import op

revision = "0004"
down_revision = "0003"


def upgrade() -> None:
    op.add_column("tags", sa.Column("account", sa.Text()))
    op.create_table(
        "tag_holders",
        sa.Column("tag", sa.Text(), primary_key=True),
        sa.Column("after_session", sa.BigInteger(), primary_key=True),
        sa.Column("since", sa.Double(), primary_key=True),
        sa.Column("name", sa.Text()),
        sa.Column("account", sa.Text()),
        sa.Column("removed", sa.Boolean(), nullable=False),
    )
    op.create_index("tag_holders_by_account", "tag_holders", ["account"])
    # Earlier names were not kept, so today's stands for all of the past, as it did in reports.
    op.execute("INSERT INTO tag_holders SELECT tag, 0, 0, name, NULL, FALSE FROM tags")
    op.create_table(
        "tariffs",
        sa.Column("site", sa.Text(), primary_key=True),
        sa.Column("after_session", sa.BigInteger(), primary_key=True),
        sa.Column("since", sa.Double(), primary_key=True),
        sa.Column("timezone", sa.Text(), nullable=False),
        sa.Column("currency", sa.Text()),
        sa.Column("per_kwh", sa.Text()),
    )
    op.create_table(
        "account_links",
        sa.Column("account", sa.Text(), primary_key=True),
        sa.Column("code", sa.Text(), nullable=False, unique=True),
    )
    op.create_table(
        "refusals",
        sa.Column("charger", sa.Text(), primary_key=True),
        sa.Column("at", sa.Double(), primary_key=True),
        sa.Column("tag", sa.Text(), primary_key=True),
        sa.Column("verdict", sa.Text(), nullable=False),
    )
