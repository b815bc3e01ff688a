"""The types under which OCPP 2.0.1 chargers read each tag."""

import sqlalchemy as sa
from alembic import op

revision = "0003"
down_revision = "0002"


def upgrade() -> None:
    op.add_column("tags", sa.Column("token_types", sa.Text()))
