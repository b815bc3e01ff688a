"""What an adapter for one protocol version provides, and the parts that both versions share."""

from collections.abc import Callable
from dataclasses import dataclass
from enum import Enum, StrEnum, auto
from typing import NamedTuple, Protocol

from csms.protocol.fields import Payload, table, word, written
from csms.site.commands import Answer, Command, SetLimit
from csms.site.events import Event

BACKDATE_S = 3600  # a schedule that starts ahead of the charger's clock leaves a gap


class Verdict(StrEnum):
    ACCEPTED = "Accepted"
    BLOCKED = "Blocked"
    EXPIRED = "Expired"
    INVALID = "Invalid"


class Setting(Enum):
    RATE_UNIT = auto()
    MEASURANDS = auto()
    METER_INTERVAL = auto()


@dataclass(slots=True)
class Outcome:
    """All that a reply can depend on."""

    now: float
    heartbeat_s: int
    verdict: Verdict | None = None
    session_id: int | None = None


class Route(NamedTuple):
    read: Callable[[Payload], Event | None]
    reply: Callable[[Outcome], Payload]


class Request(NamedTuple):
    action: str
    payload: Payload


class Adapter(Protocol):
    VERSION: str
    FORMAT_ERROR: str
    ROUTES: dict[str, Route]

    def command(self, command: Command, now: float) -> Request: ...

    def read_settings(self) -> Request: ...

    def settings_in(self, reply: Payload) -> dict[Setting, str]: ...

    def write_setting(self, setting: Setting, value: str) -> Request: ...

    def ask_for_status(self) -> Request: ...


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


def profile_id(limit: SetLimit) -> int:
    """Ids are shared by the whole charger, and a new id would take a new place in its store."""
    return 2 * limit.connector - (limit.transaction is None)


def profile(limit: SetLimit) -> Payload:
    return {
        "stackLevel": 0,
        "chargingProfilePurpose": "TxDefaultProfile" if limit.transaction is None else "TxProfile",
        "chargingProfileKind": "Relative" if limit.relative else "Absolute",
    }


def schedule(limit: SetLimit, now: float) -> Payload:
    in_amps = limit.limit_w is None
    return {
        "chargingRateUnit": "A" if in_amps else "W",
        "chargingSchedulePeriod": [
            {"startPeriod": 0, "limit": limit.limit_a if in_amps else limit.limit_w}
        ],
    } | ({} if limit.relative else {"startSchedule": written(now - BACKDATE_S)})


def answer_in(reply: Payload) -> Answer:
    status = word(reply.get("status"))
    if status == "accepted":
        return Answer.ACCEPTED
    if status in ("notsupported", "notimplemented"):
        return Answer.UNSUPPORTED
    if status != "rejected":
        return Answer.UNKNOWN
    return {"unsupportedrateunit": Answer.WRONG_UNIT, "invalidmessageseq": Answer.TOO_EARLY}.get(
        word(table(reply.get("statusInfo")).get("reasonCode")), Answer.REFUSED
    )
