"""What an adapter for one protocol version provides, and the parts that both versions share."""

from collections.abc import Awaitable, Callable, Sequence
from dataclasses import dataclass
from enum import Enum, StrEnum, auto
from typing import Literal, NamedTuple, Protocol

from csms.protocol.fields import Payload, amount, table, tables, text, word, written
from csms.site.commands import Amount, Answer, Command, Purpose, SecondPeriod, SetLimit
from csms.site.commands import profile_id as id_for
from csms.site.events import Event

# A schedule that starts ahead of the charger's clock leaves a gap. That clock may be put right
# later, or be in another zone, and no zone is more than 14 hours from UTC.
BACKDATE_S = 15 * 3600


TokenType = Literal["Central", "eMAID", "ISO14443", "ISO15693", "KeyCode", "Local", "MacAddress"]
USUAL_TOKEN_TYPE = "ISO14443"


class Verdict(StrEnum):
    ACCEPTED = "Accepted"
    BLOCKED = "Blocked"
    EXPIRED = "Expired"
    INVALID = "Invalid"


class Setting(Enum):
    RATE_UNIT = auto()
    MEASURANDS = auto()
    METER_INTERVAL = auto()
    STACK_LEVEL = auto()
    STOPS_ON_UNPLUG = auto()
    IGNORED_OFFLINE = auto()  # not in the specifications: a setting of chargers built on libocpp


@dataclass(slots=True)
class Outcome:
    """All that a reply can depend on."""

    now: float
    heartbeat_s: int
    verdict: Verdict | None = None
    session_id: int | None = None
    expires_at: float | None = None  # of the tag
    told: Payload | None = None  # a back end's own words on the tag, which go in place of ours
    # What remains to be done before the reply. The link goes on reading meanwhile.
    later: Callable[[], Awaitable[None]] | None = None


class Route(NamedTuple):
    read: Callable[[Payload], Event | None]
    reply: Callable[[Outcome], Payload]


class Request(NamedTuple):
    action: str
    payload: Payload


class ListedTag(NamedTuple):
    tag: str
    verdict: Verdict
    expires_at: float | None
    token_type: str


class Size(NamedTuple):
    """The most that one call may carry."""

    items: int
    bytes: int


class Adapter(Protocol):
    VERSION: str
    FORMAT_ERROR: str
    ROUTES: dict[str, Route]
    KEYS: dict[Setting, str]
    LONGEST_TAG: int
    HAS_TOKEN_TYPES: bool
    FRAMEWORK_ERROR: str | None  # for a frame that is no call at all, if the version has one
    EVERY_KEY: list[str]  # what to ask for, to be told all
    SIZE_KEYS: dict[str, dict[str, str]]  # by action: the key that gives each field of its `Size`

    def command(self, command: Command, now: float) -> Request: ...

    def read_keys(self, keys: list[str]) -> Request: ...

    def keys_in(self, reply: Payload) -> dict[str, str | None]: ...

    def write_key(self, key: str, value: str) -> Request: ...

    def ask_for_status(self, plugs: Sequence[tuple[int, int]]) -> list[Request]: ...

    def unlock(self, connector: int, plug: int) -> Request: ...

    def reset(self, hard: bool) -> Request: ...

    def set_available(self, connector: int | None, available: bool) -> Request: ...

    def send_tags(self, tags: list[ListedTag], version: int, first: bool) -> Request: ...


def nothing(_: Payload) -> None:
    return None


def empty(_: Outcome) -> Payload:
    return {}


def always(**reply: object) -> Route:
    """For a message that changes nothing here."""
    return Route(nothing, lambda _: dict(reply))


HEARTBEAT = Route(nothing, lambda outcome: {"currentTime": written(outcome.now)})


def boot_reply(outcome: Outcome) -> Payload:
    return {"status": "Accepted", "interval": outcome.heartbeat_s} | HEARTBEAT.reply(outcome)


def tag_info(verdict: Verdict | None, expires_at: float | None, expiry_field: str) -> Payload:
    """Without its expiry, a charger's cache would outlive the tag."""
    expiry = {} if expires_at is None else {expiry_field: written(expires_at)}
    return {"status": verdict or Verdict.INVALID} | expiry


PURPOSES: dict[Purpose, str] = {"default": "TxDefaultProfile", "session": "TxProfile"}
SCHEDULE_S = 7 * 86400  # a leftover may apply only on some days


def _purpose(limit: SetLimit) -> Purpose:
    return "default" if limit.transaction is None else "session"


def profile_id(limit: SetLimit) -> int:
    return id_for(limit.connector, _purpose(limit))


def profile(limit: SetLimit) -> Payload:
    return {
        "stackLevel": limit.level,
        "chargingProfilePurpose": PURPOSES[_purpose(limit)],
        "chargingProfileKind": "Relative" if limit.relative else "Absolute",
    }


def given(**fields: object) -> Payload:
    return {name: value for name, value in fields.items() if value is not None}


def schedule(limit: SetLimit, now: float) -> Payload:
    start = 0 if limit.relative else int(now - limit.clock_behind_s) - BACKDATE_S
    periods: list[tuple[int, SetLimit | SecondPeriod]] = [(0, limit)]
    if limit.step is not None:
        periods.append((max(int(limit.step.at - start), 1), limit.step))
    return {
        "chargingRateUnit": "A" if limit.limit_w is None else "W",
        "chargingSchedulePeriod": [
            given(
                startPeriod=offset_s,
                limit=each.limit_a if each.limit_w is None else each.limit_w,
                numberPhases=limit.phases,
            )
            for offset_s, each in periods
        ],
    } | ({} if limit.relative else {"startSchedule": written(start)})


def schedule_in(reply: Payload) -> tuple[Amount, ...]:
    """Of a reply to GetCompositeSchedule. Nothing, unless it covers the present."""
    said = table(reply.get("chargingSchedule") or reply.get("schedule"))
    periods, unit = tables(said.get("chargingSchedulePeriod")), word(said.get("chargingRateUnit"))
    limits = [amount(each.get("limit")) for each in periods]
    if not periods or amount(periods[0].get("startPeriod")):
        return ()
    if unit not in ("a", "w") or None in limits:
        return ()
    return tuple(Amount(limit or 0, unit == "w") for limit in limits)


def status_in(reply: Payload) -> str | None:
    """The charger's own word for how a call went."""
    results = tables(reply.get("setVariableResult"))
    return text(results[0].get("attributeStatus") if results else reply.get("status"))


_REASONS = {
    "unsupportedrateunit": Answer.WRONG_UNIT,
    "invalidmessageseq": Answer.TOO_EARLY,
    "txnotfound": Answer.NO_TRANSACTION,
}


def answer_in(reply: Payload) -> Answer:
    status = word(reply.get("status"))
    if status == "accepted":
        return Answer.ACCEPTED
    if status in ("notsupported", "notimplemented"):
        return Answer.UNSUPPORTED
    if status != "rejected":
        return Answer.UNKNOWN
    return _REASONS.get(word(table(reply.get("statusInfo")).get("reasonCode")), Answer.REFUSED)
