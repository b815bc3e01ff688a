"""Values for the columns that were added empty, so that no reader has to allow for old rows."""

from alembic import op

revision = "0009"
down_revision = "0007"


def upgrade() -> None:
    # Before there were roles, every operator could do everything.
    op.execute("UPDATE secrets SET role = 'admin' WHERE kind = 'operator' AND role IS NULL")
    op.execute("UPDATE tags SET token_types = '' WHERE token_types IS NULL")
    op.execute("UPDATE tariffs SET expects_market = FALSE WHERE expects_market IS NULL")
