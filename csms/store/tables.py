"""The tables as the latest migration leaves them. Times are seconds since the epoch.

A `state` column holds JSON as `forms` lays it out, and is what a restart reads. The
columns beside it repeat the parts that queries need.
"""

from sqlalchemy import BigInteger, Boolean, Column, Double, Index, Integer, MetaData, Table, Text

metadata = MetaData()
SERIAL = BigInteger().with_variant(Integer, "sqlite")

sessions = Table(
    "sessions",
    metadata,
    Column("id", SERIAL, primary_key=True),
    Column("site", Text, nullable=False),
    Column("charger", Text, nullable=False),
    Column("connector", Integer),
    Column("transaction_id", Text, nullable=False),
    Column("start_key", Text),
    Column("tag", Text),
    Column("started_at", Double, nullable=False),
    Column("ended_at", Double),
    Column("energy_wh", Double, nullable=False),
    Column("register", Text, nullable=False),  # newer than its copy in `state`, after a reading
    Column("state", Text, nullable=False),
    Index("sessions_by_transaction", "charger", "transaction_id"),
    Index("sessions_by_connector", "charger", "connector", "id"),
    Index("sessions_by_start_key", "start_key"),
    Index("sessions_by_start", "started_at"),
    Index("sessions_by_end", "ended_at"),
    Index("sessions_by_tag", "tag"),
    Index("sessions_by_site", "site", "id"),
)

stray_stops = Table(
    "stray_stops",
    metadata,
    Column("charger", Text, primary_key=True),
    Column("transaction_id", Text, primary_key=True),
    Column("stopped_at", Double, primary_key=True),
    Column("tag", Text),
    Column("register_wh", Double),
)

chargers = Table(
    "chargers",
    metadata,
    Column("id", Text, primary_key=True),
    Column("state", Text, nullable=False),
)

connectors = Table(
    "connectors",
    metadata,
    Column("charger", Text, primary_key=True),
    Column("number", Integer, primary_key=True),
    Column("state", Text, nullable=False),
)

caps = Table(
    "caps",
    metadata,
    Column("site", Text, primary_key=True),
    Column("circuit", Text, primary_key=True),
    Column("source", Text, primary_key=True),
    Column("since", Double, primary_key=True),
    Column("state", Text, nullable=False),
)

secrets = Table(
    "secrets",
    metadata,
    Column("kind", Text, primary_key=True),
    Column("name", Text, primary_key=True),
    Column("hash", Text, nullable=False),
    Column("role", Text),  # of an operator or a token
)

tags = Table(
    "tags",
    metadata,
    Column("tag", Text, primary_key=True),
    Column("status", Text, nullable=False),
    Column("expires_at", Double),
    Column("name", Text),
    Column("token_types", Text),  # separated by spaces
    Column("account", Text),
)

routines = Table(
    "routines",
    metadata,
    Column("tag", Text, primary_key=True),
    Column("state", Text, nullable=False),
)

forgotten_tags = Table(
    "forgotten_tags",
    metadata,
    Column("tag", Text, primary_key=True),
    Column("until", Double, nullable=False),
)

driver_links = Table(
    "driver_links",
    metadata,
    Column("charger", Text, primary_key=True),
    Column("connector", Integer, primary_key=True),
    Column("code", Text, nullable=False, unique=True),
)

tag_holders = Table(
    "tag_holders",
    metadata,
    Column("tag", Text, primary_key=True),
    Column("after_session", BigInteger, primary_key=True),
    Column("since", Double, primary_key=True),
    Column("name", Text),
    Column("account", Text),
    Column("removed", Boolean, nullable=False),
    Index("tag_holders_by_account", "account"),
)

tariffs = Table(
    "tariffs",
    metadata,
    Column("site", Text, primary_key=True),
    Column("after_session", BigInteger, primary_key=True),
    Column("since", Double, primary_key=True),
    Column("timezone", Text, nullable=False),
    Column("currency", Text),
    Column("per_kwh", Text),  # decimal digits, since SQLite has no exact numbers
    Column("week", Text),  # the periods of a weekly tariff, as JSON
    Column("expects_market", Boolean),
)

prices = Table(
    "prices",
    metadata,
    Column("site", Text, primary_key=True),
    Column("currency", Text, primary_key=True),
    Column("since", Double, primary_key=True),
    Column("until", Double, nullable=False),
    Column("per_kwh", Double, nullable=False),
)

peaks = Table(
    "peaks",
    metadata,
    Column("site", Text, primary_key=True),
    Column("circuit", Text, primary_key=True),
    Column("since", Double, primary_key=True),
    Column("state", Text, nullable=False),
)

account_links = Table(
    "account_links",
    metadata,
    Column("account", Text, primary_key=True),
    Column("code", Text, nullable=False, unique=True),
)

refusals = Table(
    "refusals",
    metadata,
    Column("charger", Text, primary_key=True),
    Column("at", Double, primary_key=True),
    Column("tag", Text, primary_key=True),
    Column("verdict", Text, nullable=False),
)

upstream_links = Table(
    "upstream_links",
    metadata,
    Column("charger", Text, primary_key=True),
    Column("state", Text, nullable=False),
)

upstream_messages = Table(
    "upstream_messages",
    metadata,
    Column("charger", Text, primary_key=True),
    Column("number", BigInteger, primary_key=True),
    Column("id", Text, nullable=False),
    Column("at", Double, nullable=False),
    Column("version", Text, nullable=False),
    Column("action", Text, nullable=False),
    Column("payload", Text, nullable=False),
    Column("session", BigInteger),
    Column("is_reading", Boolean, nullable=False),
    Column("refusal", Text),
)

upstream_verdicts = Table(
    "upstream_verdicts",
    metadata,
    Column("site", Text, primary_key=True),
    Column("back_end", Text, primary_key=True),
    Column("tag", Text, primary_key=True),
    Column("info", Text, nullable=False),
    Column("at", Double, nullable=False),
)

upstream_passwords = Table(
    "upstream_passwords",
    metadata,
    Column("charger", Text, primary_key=True),
    Column("source", Text, primary_key=True),
    Column("hex", Text, nullable=False),
)

logins = Table(
    "logins",
    metadata,
    Column("hash", Text, primary_key=True),
    Column("operator", Text, nullable=False),
    Column("expires_at", Double, nullable=False),
)

samples = Table(
    "samples",
    metadata,
    Column("site", Text, primary_key=True),
    Column("circuit", Text, primary_key=True),
    Column("at", Double, primary_key=True),
    Column("limit_a", Double),
    Column("limit_kw", Double),
    Column("cars_a", Double, nullable=False),
    Column("cars_kw", Double, nullable=False),
    Column("building_a", Double),
    Column("building_kw", Double),
    Index("samples_by_time", "at"),
)

frames = Table(
    "frames",
    metadata,
    Column("id", SERIAL, primary_key=True),
    Column("charger", Text, nullable=False),
    Column("at", Double, nullable=False),
    Column("direction", Text, nullable=False),
    Column("text", Text, nullable=False),
    Index("frames_by_charger", "charger", "id"),
    Index("frames_by_time", "at"),
)

audit = Table(
    "audit",
    metadata,
    Column("id", SERIAL, primary_key=True),
    Column("at", Double, nullable=False),
    Column("operator", Text, nullable=False),
    Column("address", Text, nullable=False),
    Column("action", Text, nullable=False),
    Column("detail", Text, nullable=False),
    Column("status", Integer, nullable=False),
)

counters = Table(
    "counters",
    metadata,
    Column("name", Text, primary_key=True),
    Column("value", BigInteger, nullable=False),
)

nodes = Table(
    "nodes",
    metadata,
    Column("id", Text, primary_key=True),
    Column("epoch", Integer, nullable=False),
    Column("expires_at", Double, nullable=False),
)

leases = Table(
    "leases",
    metadata,
    Column("site", Text, primary_key=True),
    Column("owner", Text, nullable=False),
    Column("fence", BigInteger, nullable=False),
    Column("expires_at", Double, nullable=False),
)
