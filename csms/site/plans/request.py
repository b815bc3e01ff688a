"""What is asked for a car: how much, and by when."""

from dataclasses import dataclass
from typing import Literal


@dataclass(frozen=True, slots=True)
class Request:
    departure: float | None
    energy_wh: float  # the total for the session
    source: Literal["driver", "car", "fleet"] = "driver"
    claim: str | None = None  # a hash of the one browser that may see and change it
    made_at: float = 0  # if that was during the session


@dataclass(frozen=True, slots=True)
class Pending:
    """A request for the next session on a connector."""

    request: Request
    until: float
    tag: str | None = None  # set if it is carried over from the same car's last session
