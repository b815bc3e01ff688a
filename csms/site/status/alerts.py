"""What an operator should know, in plain words. An alert stands for as long as its cause does."""

from collections.abc import Collection, Iterator
from typing import NamedTuple

import numpy as np

from csms.site.charger import Charger
from csms.site.events import WITH_A_CAR
from csms.site.layout.config import LINES
from csms.site.layout.wiring import Row, Wiring
from csms.site.outlets import loads
from csms.site.sharing.allocation import Allocation
from csms.site.site import Site
from csms.site.status import money, outlets, unused_supply
from csms.site.status.kinds import Alert, Kind
from csms.site.steering.channel import SLOW_S
from csms.site.steering.trouble import holds_maximum, is_outranked
from csms.site.supply.building import NOT_FOLLOWING, Building
from csms.site.transactions.session import Session
from scheduler.limits import SLACK, Floats


def alerts(site: Site, now: float) -> list[Alert]:
    return gathered(site, [of_chargers(site, site.chargers.values(), now)], now)


class Found(NamedTuple):
    """What some chargers show. A large site is looked at in several parts."""

    alerts: list[Alert]
    exposures: Floats


def of_chargers(site: Site, chargers: Collection[Charger], now: float) -> Found:
    limits, every = site.supply.limits(now), (c for e in chargers for c in e.connectors.values())
    counted = (c.allocation.outlet for c in every if not _is_being_protected(c.allocation, now))
    found = [each for charger in chargers for each in _named(charger, limits, now)]
    return Found(found, loads.exposure(site.wiring, counted))


def gathered(site: Site, parts: list[Found], now: float) -> list[Alert]:
    limits = site.supply.limits(now)
    exposures = sum((each.exposures for each in parts), np.zeros(len(limits)))
    if len(parts) > 1 and (exposures > limits + SLACK).any():  # a share may have moved meanwhile
        exposures = np.minimum(exposures, loads.exposure(site.wiring, site.outlets))
    # One alert of a kind for each circuit: what is measured says more than what could be.
    by_circuit = [*_circuits(site.wiring, exposures, limits), *_meters(site, now)]
    by_circuit += money.alerts(site, now)
    found = [*{(each.kind, each.subject): each for each in by_circuit}.values()]
    found += [each for part in parts for each in part.alerts]
    return list(dict.fromkeys([*found, *unused_supply.alerts(site, limits, now)]))


def _named(charger: Charger, limits: Floats, now: float) -> Iterator[Alert]:
    for each in _charger(charger, limits, now):  # each text opens with the charger's id
        text = charger.station.config.full_name + each.text.removeprefix(charger.id)
        yield Alert(each.kind, each.subject, text)


def _is_being_protected(allocation: Allocation, now: float) -> bool:
    """A charger counts at its maximum for the moment until it has its default."""
    outlet, steering = allocation.outlet, allocation.steering
    since = max(outlet.presence.seen_at or 0, steering.clearing.accepted_at)
    if outlet.session or not (outlet.presence.online and now < since + 2 * SLOW_S):
        return False
    return max(outlet.exposure_a) >= outlet.exposure.max_a and not holds_maximum(
        steering, allocation.channel
    )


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
    elif not charger.is_reachable:
        held_a = sum(max(each.exposure_a) for each in charger.connectors.values())
        holds = f"holds {held_a:g} A until it returns or is released" if held_a else "holds nothing"
        state = "is connected but answers no call" if charger.online else "is offline"
        yield Alert("offline", charger.id, f"{charger.id} {state}, and {holds}.")
    else:
        for kind, text in _whole_charger(charger, now):
            yield Alert(kind, charger.id, f"{charger.id} {text}")
        for connector in charger.connectors.values():
            name = f"{charger.id} connector {connector.number}"
            for kind, text in outlets.troubles(connector.allocation, limits, now):
                yield Alert(kind, name, f"{name} {text}")


def _whole_charger(charger: Charger, now: float) -> Iterator[tuple[Kind, str]]:
    station, steering = charger.station, charger.steering
    takes_ours = all(each.exposure.default.held for each in charger.outlets.values())
    if is_outranked(steering) and steering.clearing.failures > 1 and takes_ours:
        yield (
            "foreign_limit",
            "does not clear its charging profiles, so another back end's may outrank Leeway's, "
            f"and {station.config.max_a:g} A is set aside for each outlet. "
            "If you are sure that it holds no others, set quirks.setup = false.",
        )
    if station.quirks.forgets_profiles and not station.stated.forgets_profiles:
        yield (
            "forgets_limits",
            "does not keep its limits while it is offline or restarting, so it can overload its "
            "circuit then. Give it an offline limit of its own if it has one. "
            "quirks.forgets_profiles = true in the site file ends this alert.",
        )
    if any(_is_unsteered(charger, each, now) for each in charger.log.unplaced):
        yield (
            "no_outlet",
            "has a session but does not say on which outlet, so its car has no plan of its own.",
        )


def _is_unsteered(charger: Charger, unplaced: Session, now: float) -> bool:
    """One that has gone quiet may be over, unless some car there has no other session."""
    outlets = charger.outlets.values()
    is_with_a_car = any(each.status in WITH_A_CAR and each.session is None for each in outlets)
    is_heard = (
        unplaced.trace.ready_at is not None and now < unplaced.trace.heard_at + charger.log.late_s
    )
    return now > unplaced.started_at + 60 and (is_with_a_car or is_heard)
