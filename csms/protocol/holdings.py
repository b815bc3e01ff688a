"""What a charger says of the profiles that it holds, in either version."""

import asyncio

from csms.protocol.fields import Payload, amount, table, tables, whole, word
from csms.site.profiles.commands import Amount, Held, Purpose

MOST_PROFILES = 200
_PURPOSES: dict[str, Purpose] = {"txdefaultprofile": "default", "txprofile": "session"}


def schedule_in(reply: Payload) -> tuple[Amount, ...]:
    """Of a reply to GetCompositeSchedule. Nothing, unless it covers the present."""
    schedule = table(reply.get("chargingSchedule") or reply.get("schedule"))
    periods = tables(schedule.get("chargingSchedulePeriod"))
    return _amounts(schedule) if periods and not amount(periods[0].get("startPeriod")) else ()


def _amounts(schedule: Payload) -> tuple[Amount, ...]:
    unit = word(schedule.get("chargingRateUnit"))
    limits = [amount(each.get("limit")) for each in tables(schedule.get("chargingSchedulePeriod"))]
    if unit not in ("a", "w") or None in limits:
        return ()
    return tuple(Amount(limit or 0, unit == "w") for limit in limits)


class Listing:
    """The reports that follow GetChargingProfiles."""

    def __init__(self, request_id: int) -> None:
        self._request_id = request_id
        self.profiles: list[Held] = []
        self.complete = asyncio.Event()

    def take(self, report: Payload) -> None:
        if whole(report.get("requestId")) != self._request_id:
            return
        for each in tables(report.get("chargingProfile")):
            if (id := whole(each.get("id"))) is None or len(self.profiles) >= MOST_PROFILES:
                self._request_id = -1  # a list with a gap proves nothing
                return
            purpose = _PURPOSES.get(word(each.get("chargingProfilePurpose")), "station")
            limits = [a for part in tables(each.get("chargingSchedule")) for a in _amounts(part)]
            evse, level = whole(report.get("evseId")) or 0, whole(each.get("stackLevel")) or 0
            self.profiles.append(Held(id, evse, purpose, level, min(limits, default=None)))
        if report.get("tbc") is not True:
            self.complete.set()
