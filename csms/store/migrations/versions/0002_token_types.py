"""The types under which OCPP 2.0.1 chargers read each tag."""

import sqlalchemy as sa
from alembic import op

revision = "0002"
down_revision = "0001"


def upgrade() -> None:
    op.add_column("tags", sa.Column("token_types", sa.Text()))
