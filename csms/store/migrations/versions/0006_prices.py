"""Market prices, weekly tariffs and billed peaks."""

import sqlalchemy as sa
from alembic import op

revision = "0006"
down_revision = "0005"


def upgrade() -> None:
    op.add_column("tariffs", sa.Column("week", sa.Text()))
    op.add_column("tariffs", sa.Column("expects_market", sa.Boolean()))
    op.create_table(
        "prices",
        sa.Column("site", sa.Text(), primary_key=True),
        sa.Column("currency", sa.Text(), primary_key=True),
        sa.Column("since", sa.Double(), primary_key=True),
        sa.Column("until", sa.Double(), nullable=False),
        sa.Column("per_kwh", sa.Double(), nullable=False),
    )
    op.create_table(
        "peaks",
        sa.Column("site", sa.Text(), primary_key=True),
        sa.Column("circuit", sa.Text(), primary_key=True),
        sa.Column("since", sa.Double(), primary_key=True),
        sa.Column("state", sa.Text(), nullable=False),
    )
