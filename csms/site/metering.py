"""Applying a meter reading: to the session's energy, to what the car wants, and to the ledger."""

from math import ceil, inf

from csms.site import obedience
from csms.site.car import RAMP_S, Car
from csms.site.connector import Connector, Lapse
from csms.site.draw import FLOWING_A, Draw, interpret
from csms.site.events import Reading, Stamp, Status
from csms.site.session import Session
from csms.site.timekeeping import CLOSE_S

SHORTEST_AVERAGE_S = 50


def could_add_wh(session: Session, max_w: float, stamp: Stamp | None, now: float) -> float:
    """The most that can have been charged since the last reading, by either clock."""
    elapsed_s = now - session.read_at
    if stamp is not None and session.read_stamp is not None:
        elapsed_s = max(elapsed_s, min(stamp.at - session.read_stamp, 86400))
    return 1.5 * max_w * max(elapsed_s, 0) / 3600


def count_energy(
    session: Session, reading: Reading, tagged: bool, max_w: float, now: float
) -> None:
    register, stamp = session.register, reading.stamp
    if reading.begin_wh is not None:
        register.begin(reading.begin_wh)
    newer = stamp is None or session.read_stamp is None or stamp.at > session.read_stamp
    if reading.power_w is not None and newer:
        register.add_power(min(reading.power_w, 1.5 * max_w), stamp.at if stamp else now)
    if reading.energy_wh is not None:
        most_wh = could_add_wh(session, max_w, stamp, now)
        if tagged:
            register.read(reading.energy_wh, could_add_wh=most_wh, newer=newer or session.booted)
        else:
            register.read_untagged(reading.energy_wh, could_add_wh=most_wh)
        session.read_at = now
        if stamp and newer:
            session.read_stamp = stamp.at


def draw_of(connector: Connector, reading: Reading) -> Draw | None:
    charger = connector.charger
    return interpret(reading, connector.feed.phases, charger.site.voltage, charger.quirks)


def shows_current(connector: Connector, reading: Reading) -> bool:
    draw = draw_of(connector, reading)
    return draw is not None and draw.most_a >= FLOWING_A


def measure(connector: Connector, draw: Draw, at: float, live: bool, now: float) -> bool:
    """Returns whether the plan has to be made again.

    A reading that waited in a queue can count against a charger, but never in its favour.
    """
    session, changed = connector.session, False
    if connector.lapse is not None and session is not None:
        changed = _judge_step(connector, connector.lapse, session.car, draw, at)
    if live:
        connector.draw, connector.draw_at = draw, now
        _note_proof(connector, draw, now)
        if session is not None:
            car = session.car
            before = (car.terminals, car.top_a, car.idle_at, car.min_a, car.retry_at)
            if (
                connector.watts_may_gather(session)
                and connector.has_own_profile
                and _shows_spread(connector, car, draw)
            ):
                car.spreads_watts = changed = True
                car.drew_at = now
            else:
                car.measure(draw, now)
            changed |= before != (car.terminals, car.top_a, car.idle_at, car.min_a, car.retry_at)
    return obedience.judge(connector, draw, at, live, now) or changed


def average(connector: Connector, now: float) -> None:
    """All that a charger which reports only energy shows of its draw.

    It is too rough to judge a charger or a car by, but tells it apart from a building.
    """
    session, mark = connector.session, connector.energy_mark
    if session is None or (mark and now < mark[0] + SHORTEST_AVERAGE_S):
        return
    connector.energy_mark = (now, session.energy_wh)
    if mark:
        power_w = max(session.energy_wh - mark[1], 0) * 3600 / (now - mark[0])
        if draw := draw_of(connector, Reading(power_w=power_w)):
            _note_proof(connector, draw, now)


def _note_proof(connector: Connector, draw: Draw, now: float) -> None:
    voltage = connector.charger.site.voltage
    if draw.terminals is not None:  # the usual case, which needs no exposure worked out
        connector.sure_a = draw.least_a
    else:
        connector.sure_a = draw.surely_a(max(connector.exposure_a(now)), voltage)
    own = connector.steering_profile
    if own.sent_at is None and now >= own.accepted_at + RAMP_S:
        connector.lowest_a = inf


def _judge_step(connector: Connector, lapse: Lapse, car: Car, draw: Draw, at: float) -> bool:
    """Learn from a reading taken in a second period. Returns whether it taught something."""
    charger = connector.charger
    if not (lapse.since + RAMP_S <= at < lapse.until and charger.clock.trusted):
        return False
    paused = connector.state.status is Status.PAUSED_BY_CHARGER
    held_down = draw.most_a > lapse.limit_a - 2 if lapse.limit_a else paused
    if max(draw.least_a) > lapse.limit_a + obedience.TOLERANCE_A:
        follows = charger.quirks.follows_steps and at < lapse.since + CLOSE_S
    else:
        follows = charger.quirks.follows_steps or (held_down and car.highest_a > lapse.limit_a + 2)
    if taught := follows != charger.quirks.follows_steps:
        charger.learn(follows_steps=follows)
    return taught


def _shows_spread(connector: Connector, car: Car, draw: Draw) -> bool:
    """Whether the charger divides a limit in watts among all its phases."""
    phases = len(connector.feed.phases)
    if draw.terminals is not None and draw.terminals.bit_count() == phases:
        return min(draw.least_a) >= 4
    divided = car.limit_a < connector.max_a and abs(draw.most_a - car.limit_a / phases) < 0.5
    if divided and draw.most_a >= 4:
        # This may instead be all that the car can take. Granting no less is safe in both cases.
        car.min_a = max(car.min_a, ceil(draw.most_a - 0.1))
        return True
    return False
