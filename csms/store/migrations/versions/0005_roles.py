"""What each operator and token may do. Those from before have no role, and keep all rights."""

import sqlalchemy as sa
from alembic import op

revision = "0005"
down_revision = "0004"


def upgrade() -> None:
    op.add_column("secrets", sa.Column("role", sa.Text()))
