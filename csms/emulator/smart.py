"""Smart charging as the central system meets it: setting, clearing and adding up profiles."""

from dataclasses import replace
from math import inf
from typing import Any, Literal

from csms.emulator.outlet import Outlet
from csms.emulator.profiles import Limit, Profile
from csms.emulator.station import Station

MOST_STEPS = 1024  # of a composite schedule, which is cut short after them

# 2.0.1 gives these as the reason of a rejection.
Refusal = Literal[
    "UnsupportedRequest",
    "TxNotFound",
    "UnknownEvse",
    "InvalidSchedule",
    "InvalidStackLevel",
    "UnsupportedRateUnit",
    "InternalError",
]


def install(station: Station, profile: Profile, transaction: int | str | None) -> Refusal | None:
    if profile.purpose == "session" and not station.faults.no_tx_profile:
        outlet = station.outlets.get(profile.connector)
        running = outlet and outlet.transaction
        if not running or running.id is None or transaction not in (None, running.id):
            return "TxNotFound"
    return store(station, profile)


def store(station: Station, profile: Profile) -> Refusal | None:
    """As `install`, but a TxProfile may be for a transaction that has yet to start."""
    faults = station.faults
    if refusal := _refusal(station, profile):
        return refusal
    if faults.relative_from_receipt:
        profile = replace(profile, earliest_start=station.local_time())
    across_outlets = faults.one_profile_per_level and station.charger.version == "1.6"
    station.profiles.install(profile, across_outlets)
    station.refresh()
    return None


def _refusal(station: Station, profile: Profile) -> Refusal | None:
    faults, offsets = station.faults, [offset for offset, _ in profile.periods]
    if profile.purpose == "session" and faults.no_tx_profile:
        return "UnsupportedRequest"
    if profile.purpose == "session" and faults.rejects_tx_profiles:
        return "InternalError"
    if profile.connector and (
        profile.connector not in station.outlets or profile.purpose == "maximum"
    ):
        return "UnknownEvse"
    if offsets[:1] != [0] or offsets != sorted(set(offsets)):
        return "InvalidSchedule"
    if not 0 <= profile.level <= faults.max_stack_level:
        return "InvalidStackLevel"
    if station.watts_only and profile.periods[0][1].unit != "W":
        return "UnsupportedRateUnit"
    if faults.refused_profiles and station.random.random() < faults.refused_profiles:
        return "InternalError"
    return None


def clear(
    station: Station, id: int | None, connector: int | None, purpose: str | None, level: int | None
) -> str:
    """An id outranks the other criteria."""
    faults, profiles = station.faults, station.profiles
    select = profiles.select_any if faults.clears_on_any_match else profiles.select
    ids = {each.id for each in select(connector, purpose, level)} if id is None else {id}
    found = profiles.remove(lambda each: faults.clears_everything or each.id in ids)
    for outlet in station.outlets.values():
        outlet.note_clearing(station.clearing_arrived_at)
    station.refresh()
    return "Accepted" if found else "Unknown"


def composite(
    station: Station, connector: int, duration_s: int, unit: str | None
) -> dict[str, Any] | None:
    """The fields of the schedule that both versions share, or None if it is rejected.

    Where no profile applies it gives the hardware's maximum. Connector 0 is the sum of all outlets.
    """
    outlets = [each for each in station.outlets.values() if connector in (0, each.number)]
    wrong_unit = station.watts_only and unit == "A"
    if station.faults.rejects_composite_schedule or not outlets or duration_s < 1 or wrong_unit:
        return None
    unit = unit or ("W" if station.watts_only else "A")
    mislabels = station.faults.amps_labelled_watts and not station.watts_only
    unit = "A" if mislabels else unit
    now = at = station.local_time()
    limits: dict[int, float] = {}
    for _ in range(MOST_STEPS):
        limits[round(at - now)], at = _total(station, outlets, unit, at, now)
        if at - now >= duration_s - 0.5:
            break
    periods: list[dict[str, Any]] = []
    phases = max(len(each.phases) for each in outlets)
    for offset, limit in limits.items():
        if not periods or periods[-1]["limit"] != limit:
            periods.append({"start_period": offset, "limit": limit, "number_phases": phases})
    return {
        "duration": round(min(duration_s, at - now)),
        "charging_rate_unit": "W" if mislabels else unit,
        "charging_schedule_period": [] if station.faults.empty_composite_schedule else periods,
    }


def _total(
    station: Station, outlets: list[Outlet], unit: str, at: float, now: float
) -> tuple[float, float]:
    """The limit at that time, and until when it holds."""
    total, cap, until = 0.0, inf, inf
    for outlet in outlets:
        own, shared, edge = outlet.limits(at, now)
        hardware = _in_unit(outlet, Limit(station.max_a, "A", len(outlet.phases)), unit)
        total += min(hardware, _in_unit(outlet, own, unit))
        cap, until = min(cap, _in_unit(outlet, shared, unit)), min(until, edge)
    return round(min(total, cap), 1), until


def _in_unit(outlet: Outlet, limit: Limit | None, unit: str) -> float:
    if limit is None or unit == "A":
        return outlet.in_amps(limit)
    return limit.value * (1 if limit.unit == "W" else outlet.watts_per_a(limit.phases))
