"""Tags whose habits are forgotten, and an index to find a site's latest sessions."""

import sqlalchemy as sa
from alembic import op

revision = "0002"
down_revision = "0001"


def upgrade() -> None:
    op.create_table(
        "forgotten_tags",
        sa.Column("tag", sa.Text(), nullable=False),
        sa.Column("until", sa.Double(), nullable=False),
        sa.PrimaryKeyConstraint("tag"),
    )
    op.create_index("sessions_by_site", "sessions", ["site", "id"])
