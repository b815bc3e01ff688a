"""What the central system can have a charger do. Each gives the status to answer with."""

from dataclasses import replace

from csms.emulator import smart
from csms.emulator.messages import Token
from csms.emulator.profiles import Profile
from csms.emulator.station import Station
from csms.emulator.tags import Verdict


def trigger(station: Station, message: str, connector: int | None, plug: int | None = None) -> str:
    if message == "TransactionEvent" and not station.faults.no_inquiries:
        return _trigger_transactions(station, connector)
    if message == "MeterValues" and station.charger.version == "1.6":
        return _trigger_readings(station, connector)
    if message != "StatusNotification":
        return "NotImplemented"
    outlets = [
        each
        for each in station.outlets.values()
        if connector in (None, 0, each.number) and (plug is None or 1 <= plug <= each.plug)
    ]
    for outlet in outlets:
        outlet.report_plugs(plug)
    return "Accepted" if outlets else "Rejected"


def _trigger_readings(station: Station, connector: int | None) -> str:
    """1.6 section 5.17. Connector 0 is the main meter, which it does not have."""
    if station.faults.no_inquiries:
        return "NotImplemented"
    named = [each for each in station.outlets.values() if connector in (None, each.number)]
    for outlet in named:
        outlet.report_reading()
    return "Accepted" if named else "Rejected"


def _trigger_transactions(station: Station, connector: int | None) -> str:
    """F06.FR.07. With no transaction it is rejected, as by libocpp and MicroOcpp."""
    named = (each for each in station.outlets.values() if connector in (None, each.number))
    reported = [each.report_transaction() for each in named]
    return "Accepted" if any(reported) else "Rejected"


def set_available(station: Station, connector: int, status: str) -> str:
    outlets = [each for each in station.outlets.values() if connector in (0, each.number)]
    for outlet in outlets:
        outlet.set_in_service(status == "Operative")
    station.refresh()
    waits = any(each.transaction and not each.in_service for each in outlets)
    return "Rejected" if not outlets else "Scheduled" if waits else "Accepted"


def update_tags(
    station: Station, kind: str, version: int, entries: list[tuple[Token, Verdict | None]]
) -> str:
    if len(entries) > station.faults.tags_per_message:
        station.oversized.append("SendLocalList")
        return "Failed"
    return station.tags.update(kind, version, entries)


def remote_start(
    station: Station, connector: int | None, token: Token, profile: Profile | None
) -> str:
    faults = station.faults
    if faults.no_smart_charging or faults.no_tx_profile or faults.rejects_tx_profiles:
        profile = None  # a charger that cannot use it starts without
    for outlet in station.outlets.values():
        willing = outlet.awaits_tag and outlet.state not in ("Faulted", "Unavailable")
        if connector in (None, outlet.number) and willing:
            if profile and (
                profile.purpose != "session"
                or smart.store(station, replace(profile, connector=outlet.number))
            ):
                return "Rejected"
            outlet.authorize(token)
            station.refresh()
            return "Accepted"
    return "Rejected"


def remote_stop(station: Station, transaction: int | str) -> str:
    for outlet in station.outlets.values():
        if outlet.transaction and outlet.transaction.id == transaction:
            outlet.stop("Remote")
            station.refresh()
            return "Accepted"
    return "Rejected"
