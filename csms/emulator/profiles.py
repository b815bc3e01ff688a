"""Charging profiles, stacked and expired as the specifications say."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from datetime import UTC, datetime
from math import inf
from typing import Any, Literal

Purpose = Literal["maximum", "default", "session"]

PURPOSES: dict[str, Purpose] = {
    "ChargePointMaxProfile": "maximum",
    "ChargingStationMaxProfile": "maximum",
    "TxDefaultProfile": "default",
    "TxProfile": "session",
}
_RECURS_S = {"Daily": 86400, "Weekly": 7 * 86400}


@dataclass(frozen=True)
class Limit:
    value: float
    unit: str
    phases: int | None


@dataclass(frozen=True)
class Profile:
    id: int
    connector: int
    purpose: Purpose
    level: int
    periods: tuple[tuple[float, Limit], ...]
    start: float | None = None  # None: from the start of the session
    duration_s: float = inf
    recurs_s: float | None = None
    valid_from: float = -inf
    valid_to: float = inf
    earliest_start: float = -inf  # for one that has no `start`
    said: dict[str, Any] = field(default_factory=dict, compare=False)  # to be reported back

    def at(self, now: float, session_start: float) -> tuple[Limit | None, float]:
        """The limit, if one applies, and the time until which that holds."""
        start = max(session_start, self.earliest_start) if self.start is None else self.start
        if self.recurs_s and now >= start:
            start += (now - start) // self.recurs_s * self.recurs_s
        ends = start + self.duration_s
        edges = [self.valid_from, self.valid_to, ends, start + (self.recurs_s or inf)]
        edges += [start + offset for offset, _ in self.periods]
        begun = [limit for offset, limit in self.periods if start + offset <= now]
        applies = begun and now < ends and self.valid_from <= now < self.valid_to
        return begun[-1] if applies else None, min([e for e in edges if e > now], default=inf)


def moment(text: str | None) -> float | None:
    time = datetime.fromisoformat(text) if text else None
    return time.replace(tzinfo=time.tzinfo or UTC).timestamp() if time else None


def parse(id: int, connector: int, profile: dict[str, Any], schedule: dict[str, Any]) -> Profile:
    """From the fields that both versions share, in the `ocpp` package's snake case."""
    unit, kind = schedule["charging_rate_unit"], profile["charging_profile_kind"]
    return Profile(
        id,
        connector,
        PURPOSES[profile["charging_profile_purpose"]],
        profile["stack_level"],
        tuple(
            (each["start_period"], Limit(float(each["limit"]), unit, each.get("number_phases")))
            for each in schedule["charging_schedule_period"]
        ),
        start=None if kind == "Relative" else moment(schedule.get("start_schedule")),
        duration_s=schedule.get("duration", inf),
        recurs_s=_RECURS_S.get(profile.get("recurrency_kind", "")) if kind == "Recurring" else None,
        valid_from=moment(profile.get("valid_from")) or -inf,
        valid_to=moment(profile.get("valid_to")) or inf,
        said=profile,
    )


def constant(id: int, connector: int, purpose: str, level: int, limit: Limit) -> Profile:
    """One limit without end, as another back end might have left it."""
    schedule = {
        "id": id,
        "start_schedule": "1970-01-01T00:00:00Z",
        "charging_rate_unit": limit.unit,
        "charging_schedule_period": [
            {"start_period": 0, "limit": limit.value}
            | ({"number_phases": limit.phases} if limit.phases else {})
        ],
    }
    profile = {
        "id": id,
        "stack_level": level,
        "charging_profile_purpose": purpose,
        "charging_profile_kind": "Absolute",
        "charging_schedule": [schedule],
    }
    return parse(id, connector, profile, schedule)


class Profiles:
    def __init__(self) -> None:
        self.installed: list[Profile] = []

    def rivals(self, new: Profile) -> list[Profile]:
        """Those under another id that are on the same level for the same purpose."""
        return [
            old
            for old in self.installed
            if old.id != new.id and (old.purpose, old.level) == (new.purpose, new.level)
        ]

    def install(self, new: Profile, across_outlets: bool = False) -> None:
        rivals = self.rivals(new)
        replaced = [old for old in rivals if across_outlets or old.connector == new.connector]
        self.remove(lambda old: old.id == new.id or old in replaced)
        self.installed.append(new)
        self.installed.sort(key=lambda each: (each.level, each.connector))

    def select(
        self, connector: int | None, purpose: str | None, level: int | None
    ) -> list[Profile]:
        """Those that meet every criterion that is given."""
        return [
            each
            for each in self.installed
            if connector in (None, each.connector)
            and (purpose is None or PURPOSES.get(purpose) == each.purpose)
            and level in (None, each.level)
        ]

    def select_any(
        self, connector: int | None, purpose: str | None, level: int | None
    ) -> list[Profile]:
        """Those that meet one criterion that is given, or all if none is."""
        if (connector, purpose, level) == (None, None, None):
            return list(self.installed)
        return [
            each
            for each in self.installed
            if connector == each.connector
            or PURPOSES.get(purpose or "") == each.purpose
            or level == each.level
        ]

    def defaults(self, connector: int) -> list[Profile]:
        return [
            each
            for each in self.installed
            if each.purpose == "default" and each.connector in (0, connector)
        ]

    def remove(self, matches: Callable[[Profile], bool]) -> bool:
        before, self.installed = self.installed, [old for old in self.installed if not matches(old)]
        return len(before) != len(self.installed)


def limits(
    profiles: Iterable[Profile], connector: int, now: float, session_start: float
) -> tuple[Limit | None, Limit | None, float]:
    """The connector's own limit, the whole station's, and the time until which both hold.

    Within a purpose, a later profile outranks an earlier one.
    """
    found: dict[Purpose, Limit] = {}
    until = inf
    for profile in profiles:
        if profile.connector in (0, connector):
            limit, edge = profile.at(now, session_start)
            until = min(until, edge)
            if limit is not None:
                found[profile.purpose] = limit
    return found.get("session", found.get("default")), found.get("maximum"), until
