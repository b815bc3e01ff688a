"""What an operator should know, in plain words. An alert stands for as long as its cause does."""

from collections.abc import Iterable, Iterator

import numpy as np

from csms.site.charger import Charger
from csms.site.connector import Connector
from csms.site.events import WITH_A_CAR
from csms.site.grants import ledger
from csms.site.grants.trouble import holds_maximum
from csms.site.layout.config import LINES
from csms.site.layout.quirks import combine
from csms.site.layout.wiring import Row, Wiring
from csms.site.profiles.profile import SLOW_S
from csms.site.sessions.logbook import Logbook
from csms.site.sessions.session import Session
from csms.site.site import Site
from csms.site.status import caution, money, outlets
from csms.site.status.kinds import Alert, Kind
from csms.site.supply.building import NOT_FOLLOWING, Building
from scheduler.limits import SLACK, Floats
from scheduler.slices import Sliced, slices, whole


def alerts(site: Site, now: float) -> list[Alert]:
    return whole(finding_alerts(site, now))


def finding_alerts(site: Site, now: float) -> Sliced[list[Alert]]:
    return site.looking(lambda: _finding(site, now))


def _finding(site: Site, now: float) -> Sliced[list[Alert]]:
    limits, wiring = site.supply.limits(now), site.wiring
    groups, of_chargers, sums = list(slices(list(site.chargers.values()))), list[Alert](), []
    for chargers in groups:
        yield
        sums.append(_exposures(wiring, chargers, now))
        of_chargers += [each for charger in chargers for each in _named(charger, limits, now)]
    exposures = sum(sums, np.zeros(len(limits)))
    if len(groups) > 1 and (exposures > limits + SLACK).any():
        # A share that moved meanwhile may have been counted twice, so only what lasts counts.
        for chargers, before in zip(groups, sums, strict=True):
            yield
            exposures -= np.maximum(before - _exposures(wiring, chargers, now), 0)
    # One alert of a kind for each circuit: what is measured says more than what could be.
    by_circuit = [*_circuits(wiring, exposures, limits), *_meters(site, now)]
    by_circuit += money.alerts(site, now)
    found = {(each.kind, each.subject): each for each in by_circuit}.values()
    yield
    return list(dict.fromkeys([*found, *of_chargers, *caution.alerts(site, limits, now)]))


def _named(charger: Charger, limits: Floats, now: float) -> Iterator[Alert]:
    for each in _charger(charger, limits, now):  # each text opens with the charger's id
        text = charger.station.config.full_name + each.text.removeprefix(charger.id)
        yield Alert(each.kind, each.subject, text)


def _is_being_protected(connector: Connector, now: float) -> bool:
    presence = connector.grants.presence
    just_connected = presence.online and now < (presence.seen_at or 0) + 2 * SLOW_S
    if connector.session or not just_connected:
        return False
    return connector.grants.is_unlimited and not holds_maximum(connector.grants)


def _exposures(wiring: Wiring, chargers: Iterable[Charger], now: float) -> Floats:
    connectors = (each for charger in chargers for each in charger.connectors.values())
    counted = [each.grants for each in connectors if not _is_being_protected(each, now)]
    return ledger.exposure(wiring, counted, now)


def _circuits(wiring: Wiring, exposures: Floats, limits: Floats) -> Iterator[Alert]:
    named = set()
    for number in np.flatnonzero(exposures > limits + SLACK):
        if (row := wiring.rows[number]).circuit not in named:
            named.add(row.circuit)
            yield _over_limit("Chargers could draw", exposures[number], "from", row, limits[number])


def _over_limit(opening: str, amount: float, place: str, row: Row, limit: float) -> Alert:
    return Alert(
        "over_limit",
        row.circuit,
        f"{opening} {amount:.4g} {row.unit} {place} {row}, which allows {limit:.4g} {row.unit}. "
        "Every charger that can be reached is being cut.",
    )


def _meters(site: Site, now: float) -> Iterator[Alert]:
    supply, wiring = site.supply, site.wiring
    for id, building in supply.buildings.items():
        if troubles := building.troubles():
            yield Alert("meter", id, _about_meter(id, building, troubles))
        rows, measured = wiring.rows_of(id), dict(building.reading_a)
        if reading_a := building.whole_reading_a:
            measured[len(LINES)] = supply.meters.kw(id, reading_a)
        rated = supply.rated_now(now)
        for row, amount in ((rows[line], amount) for line, amount in measured.items()):
            if amount > rated[row] + SLACK:
                yield _over_limit("The meter shows", amount, "in", wiring.rows[row], rated[row])
    for id, trouble in supply.cap_troubles.items():
        yield Alert("cap_topic", id, f'The cap topic of circuit "{id}" {trouble}.')


def _about_meter(circuit: str, building: Building, troubles: dict[str, list[str]]) -> str:
    said = " and ".join(
        fault if len(lines) == len(building.lines) else f"{fault} on {', '.join(lines)}"
        for fault, lines in troubles.items()
    )
    text = f'The meter of circuit "{circuit}" {said}. '
    text += f"The building is taken to draw {building.config.assume_a:g} A."
    if NOT_FOLLOWING in troubles:
        text += " Check that it is live, includes the chargers, and has each clamp right way round."
        text += " It is trusted again when it follows a car, or after a restart."
    elif building.reading_a:
        text += " If the supply has fewer than three lines, set the meter's phases."
    return text


def _charger(charger: Charger, limits: Floats, now: float) -> Iterator[Alert]:
    if (refusal := charger.refusal) and not charger.online:
        text = f"{charger.id} was refused when it dialled from {refusal.address}: {refusal.reason}."
        yield Alert("cannot_connect", charger.id, text)
    for trouble, words in charger.back_end_troubles:
        yield Alert(trouble, charger.id, f"{charger.id} {words}")
    if charger.presence.seen_at is None:
        text = f"{charger.id} has never connected, so it is not yet protected by any limit."
        yield Alert("unprotected", charger.id, text)
    elif not charger.online:
        held_a = sum(max(each.grants.exposure_a(now)) for each in charger.connectors.values())
        holds = f"holds {held_a:g} A until it returns or is released" if held_a else "holds nothing"
        yield Alert("offline", charger.id, f"{charger.id} is offline, and {holds}.")
    else:
        for kind, text in _whole_charger(charger, now):
            yield Alert(kind, charger.id, f"{charger.id} {text}")
        for connector in charger.connectors.values():
            name = f"{charger.id} connector {connector.number}"
            for kind, text in outlets.troubles(connector, limits, now):
                yield Alert(kind, name, f"{name} {text}")


def _whole_charger(charger: Charger, now: float) -> Iterator[tuple[Kind, str]]:
    station, holdings = charger.station, charger.steering.holdings
    if holdings.outranked and charger.steering.survey.due_at > now:
        yield (
            "foreign_limit",
            "holds a profile of another back end that outranks Leeway's and could not be removed, "
            f"so {station.config.max_a:g} A is set aside. It is tried again when no car is there.",
        )
    elif holdings.station_a is not None and not station.quirks.own_limit:
        yield (
            "foreign_limit",
            f"holds a limit of {holdings.station_a:.3g} A on the whole charger "
            f"(a ChargingStationMaxProfile or an outside constraint). {outlets.REMOVE_OR_KEEP}",
        )
    if station.quirks.forgets_profiles and not (
        combine({}, station.config.preset, station.config.quirks).forgets_profiles
    ):
        yield (
            "forgets_limits",
            "does not keep its limits while it is offline or restarting, so it can overload its "
            "circuit then. Give it an offline limit of its own if it has one. "
            "quirks.forgets_profiles = true in the site file ends this alert.",
        )
    if any(_is_unsteered(charger.log, each, now) for each in charger.log.unplaced):
        yield "no_outlet", "has a session but does not say on which outlet, so it is not steered."


def _is_unsteered(log: Logbook, unplaced: Session, now: float) -> bool:
    """One that has gone quiet may be over, unless some car there has no other session."""
    silent_s = now - unplaced.trace.heard_at
    cars = [bay for bay in log.bays.values() if bay.status in WITH_A_CAR]
    is_with_a_car = any(bay.session is None or silent_s < log.overdue_s for bay in cars)
    says_so = unplaced.trace.has_its_car and silent_s < log.late_s
    return now > unplaced.started_at + 60 and (is_with_a_car or says_so)
