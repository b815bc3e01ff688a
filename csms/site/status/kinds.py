"""What an alert is. The names of its kinds are public."""

from dataclasses import dataclass
from typing import Literal

Kind = Literal[
    "over_limit",
    "meter",
    "cap_topic",
    "offline",
    "cannot_connect",
    "unprotected",
    "limit_refused",
    "limit_ignored",
    "not_resuming",
    "watts_need_room",
    "needs_more_room",
    "building_unsure",
    "departure_at_risk",
    "meter_disagrees",
    "unlisted_connector",
    "foreign_limit",
    "forgets_limits",
    "faulted",
    "held_back",
    "not_starting",
    "no_readings",
    "no_outlet",
    "back_end_unreachable",
    "back_end_refuses",
    "prices",
    "peak",
]


@dataclass(frozen=True, slots=True)
class Alert:
    kind: Kind
    subject: str
    text: str
