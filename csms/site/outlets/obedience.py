"""Holding a reading against the limit that was in force when it was taken."""

from csms.site.events import Status
from csms.site.ledger.exposure import Limit
from csms.site.outlets.car import FOLLOW_S, RAMP_S, Car
from csms.site.outlets.draw import Draw
from csms.site.outlets.outlet import SLIGHT_A, Outlet
from csms.site.transactions.timekeeping import CLOSE_S

TOLERANCE_A = 0.5
STAMP_S = 1  # times come in whole seconds
READINGS_IN_ORDER = 2  # end an excess


def judge(outlet: Outlet, draw: Draw, at: float, live: bool, now: float) -> bool:
    """Returns whether the plan has to be made again."""
    exposure, evidence, highest_a = outlet.exposure, outlet.evidence, max(draw.least_a)
    # A meter that reads high would be within the tolerance on a lower limit, and go up and down.
    tolerance_a = TOLERANCE_A / 2 if exposure.excess_a and outlet.limit_a else TOLERANCE_A
    is_within = highest_a <= (outlet.limit_a or 0) + tolerance_a
    if is_within and not (exposure.excess_a or exposure.carried_a or exposure.phases_up_to_a):
        return False  # the usual case, found quickly
    if not outlet.ledger.counts:
        return False
    is_fresh = live and at >= outlet.accepted_at + FOLLOW_S
    held = exposure.default.held or Limit(0)
    is_off_it = highest_a - TOLERANCE_A <= (held.amps if outlet.may_keep_more else held.least_a)
    if is_confirmed := bool(exposure.carried_a and is_off_it and is_fresh and outlet.is_confirmed):
        outlet.remember_grant(at)
        outlet.ledger.note_off_old_default(outlet.number)

    allowed_a, earlier_a = outlet.granted_a, outlet.history.highest_a(at - STAMP_S)
    if is_settled := is_fresh and outlet.is_confirmed and not outlet.is_calling:
        # The ledger may fear more, but the charger has accepted no more than this.
        slot = exposure.tx if outlet.runs_on_tx_profile else exposure.default
        allowed_a = tuple(min(amps, slot.most_a) for amps in allowed_a)
    is_outdated = earlier_a > max(allowed_a)
    excess_a = tuple(
        amps if amps > (earlier_a if is_outdated else limit_a) + tolerance_a else 0
        for amps, limit_a in zip(draw.least_a, allowed_a, strict=True)
    )
    if any(excess_a):
        before_a, voltage = exposure.excess_a, outlet.station.site.voltage
        was_away = outlet.presence.was_away(at + STAMP_S) and highest_a > max(allowed_a) + SLIGHT_A
        may_be_a_sum = draw.terminals is None and draw.power_w < 1.5 * highest_a * voltage
        is_sure = len(allowed_a) == 1 or not may_be_a_sum
        is_news = was_away and is_sure and not before_a and note_forgetting(outlet)
        if before_a and not is_fresh:  # only a reading on the present limit can show less
            excess_a = tuple(map(max, excess_a, before_a))
        evidence.in_order, evidence.exceeded_a = 0, max(allowed_a)
        evidence.offences += is_settled
        outlet.ledger.note_excess(outlet.number, excess_a)
        return is_news or is_fresh or excess_a != before_a
    if exposure.excess_a and live and is_within:
        evidence.in_order += 1
        if evidence.in_order >= READINGS_IN_ORDER:
            outlet.ledger.note_excess(outlet.number, ())
            return True
    return is_confirmed


def note_forgetting(outlet: Outlet) -> bool:
    """It gave too much while it had no link, and only then. Returns whether that is news."""
    if is_news := not (outlet.station.quirks.forgets_profiles or outlet.exposure.excess_a):
        outlet.station.learn(forgets_profiles=True)
    return is_news


def judge_step(outlet: Outlet, car: Car, draw: Draw, at: float) -> bool:
    """Learn from a reading taken in a second period. Returns whether it taught something."""
    lapse, known = outlet.evidence.lapse, outlet.station.quirks.follows_steps
    if not (lapse and lapse.since + RAMP_S <= at < lapse.until and outlet.log.clock.trusted):
        return False
    is_paused = outlet.status is Status.PAUSED_BY_CHARGER
    held_down = draw.most_a > lapse.limit_a - SLIGHT_A if lapse.limit_a else is_paused
    if max(draw.least_a) > lapse.limit_a + TOLERANCE_A:
        follows = known and at < lapse.since + CLOSE_S
    else:
        is_telling = held_down and car.highest_a > lapse.limit_a + SLIGHT_A
        follows, lapse.held_down = known or (is_telling and lapse.held_down), is_telling
    if follows != known:
        outlet.station.learn(follows_steps=follows)
    return follows != known
