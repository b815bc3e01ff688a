"""What an operator should know, in plain words. An alert stands for as long as its cause does."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Literal

from csms.site.charger import Charger
from csms.site.connector import Connector
from csms.site.grants import ledger
from csms.site.layout.config import LINES
from csms.site.layout.wiring import ALL_TERMINALS, Row
from csms.site.profiles.profile import SLOW_S
from csms.site.sharing.reasons import Reason
from csms.site.site import Site
from csms.site.supply.building import Building
from scheduler.limits import SLACK, Floats

AT_RISK_H = -1 / 12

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
    "departure_at_risk",
    "meter_disagrees",
    "unlisted_connector",
]


@dataclass(frozen=True, slots=True)
class Alert:
    kind: Kind
    subject: str
    text: str


def alerts(site: Site, now: float) -> list[Alert]:
    limits = site.supply.limits(now)
    # One alert of a kind for each circuit: what is measured says more than what could be.
    by_circuit = [*_circuits(site, limits, now), *_meters(site, now)]
    found = list({(each.kind, each.subject): each for each in by_circuit}.values())
    for charger in site.chargers.values():
        name = charger.station.config.full_name  # each text opens with the charger's id
        found += [
            Alert(each.kind, each.subject, name + each.text.removeprefix(charger.id))
            for each in _charger(charger, limits, now)
        ]
    return found


def _is_being_protected(connector: Connector, now: float) -> bool:
    presence = connector.grants.presence
    just_connected = presence.online and now < (presence.seen_at or 0) + 2 * SLOW_S
    return just_connected and not connector.session and not connector.grants.default.failures


def _circuits(site: Site, limits: Floats, now: float) -> Iterator[Alert]:
    connectors = [each.grants for each in site.connectors if not _is_being_protected(each, now)]
    exposures, named = ledger.exposure(site.wiring, connectors, now), set()
    for row, exposure, limit in zip(site.wiring.rows, exposures, limits, strict=True):
        if exposure > limit + SLACK and row.circuit not in named:
            named.add(row.circuit)
            yield _over_limit("Chargers could draw", exposure, "from", row, limit)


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
        rated = supply.rated(now)[0][1]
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
    if building.doubted:
        text += " Check that it is live, includes the chargers, and has each clamp right way round."
        text += " It is trusted again when it follows a car, or after a restart."
    elif building.reading_a:
        text += " If the supply has fewer than three lines, set the meter's phases."
    return text


def _charger(charger: Charger, limits: Floats, now: float) -> Iterator[Alert]:
    if (refusal := charger.refusal) and not charger.online:
        text = f"{charger.id} was refused when it dialled from {refusal.address}: {refusal.reason}."
        yield Alert("cannot_connect", charger.id, text)
    if charger.presence.seen_at is None:
        text = f"{charger.id} has never connected, so it is not yet protected by any limit."
        yield Alert("unprotected", charger.id, text)
    elif not charger.online:
        held_a = sum(max(each.grants.exposure_a(now)) for each in charger.connectors.values())
        holds = f"holds {held_a:g} A until it returns or is released" if held_a else "holds nothing"
        yield Alert("offline", charger.id, f"{charger.id} is offline, and {holds}.")
    else:
        for connector in charger.connectors.values():
            name = f"{charger.id} connector {connector.number}"
            for kind, text in _outlet(connector, limits):
                yield Alert(kind, name, f"{name} {text}")


def _outlet(connector: Connector, limits: Floats) -> Iterator[tuple[Kind, str]]:
    grants, session, standing = connector.grants, connector.session, connector.standing
    if connector.number > connector.station.config.connectors:
        yield "unlisted_connector", f"is not in the site file. Set connectors = {connector.number}."
    if grants.default.failures and grants.is_unlimited:
        yield (
            "limit_refused",
            f"accepts no default limit, so {connector.station.config.max_a:g} A is set aside.",
        )
    elif max(grants.default.failures, session.profile.failures if session else 0) >= 2:
        yield "limit_refused", f"has not accepted its new limit, and keeps {grants.limit_a} A."
    if grants.conduct.excess_a:
        yield (
            "limit_ignored",
            f"gave {max(grants.conduct.excess_a):g} A on a limit of {grants.limit_a} A.",
        )
    elif standing.reason is Reason.BARRED:
        yield "limit_ignored", "gave more than the circuit can carry, and is paused for a while."
    if _waits_only_for_watts(connector, limits):
        yield (
            "watts_need_room",
            "has a car that waits for room, since a limit in watts could all land on one phase. "
            "If this charger spreads it over the phases, set watts_on_one_phase = false.",
        )
    if session is None:
        return
    car = session.car
    paused_before = car.drew_at is not None and car.drew_at < car.switched_at <= (car.idle_at or 0)
    if paused_before and car.limit_a and car.retries <= 1 and standing.laxity_h is not None:
        yield "not_resuming", "has a car that did not resume after a pause. It may be asleep."
    elif car.idle_at is None and (standing.laxity_h or 0) < AT_RISK_H:
        yield "departure_at_risk", "has a car that will not get all it asked for by its departure."
    if session.register.disagrees or session.register.scale != 1:
        yield "meter_disagrees", "reports energy that does not match its power. Check its unit."


def _waits_only_for_watts(connector: Connector, limits: Floats) -> bool:
    outlet, spreads = connector.outlet, connector.grants.spreads_watts
    if connector.standing.reason is not Reason.NO_ROOM or not outlet.watts_may_gather(spreads):
        return False
    column, min_a = outlet.feed.columns[ALL_TERMINALS], connector.station.site.min_a
    return all(limits[row] >= weight * min_a for row, weight in column)
