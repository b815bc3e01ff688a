"""What time alone brings an outlet: evidence for the ledger, and the next rung of its ladder."""

from math import inf

from csms.site.commands import AskReading, AskSchedule, AskStatus
from csms.site.events import IN_SESSION, Status
from csms.site.outlets.car import FOLLOW_S, RAMP_S, soonest
from csms.site.outlets.evidence import Lapse
from csms.site.outlets.ladder import Mismatch, Rung
from csms.site.outlets.outlet import SLIGHT_A, Outlet
from csms.site.outlets.states import State
from csms.site.steering.channel import SLOW_S, Channel
from csms.site.steering.steering import Steering
from csms.site.transactions.timekeeping import CLOSE_S

FIRST_WORDS_S = 10  # by then a charger that has connected has told of its cars
QUIET_S = 300  # some chargers report nothing while they are paused
KEPT_S = 1800
IN_FLIGHT_S = 2  # a start and a new default can cross


def review(steering: Steering, channel: Channel, now: float) -> tuple[bool, float]:
    """Returns whether the plan has to be made again, and when to look again."""
    outlet, exposure = channel.outlet, channel.outlet.exposure
    times, changed = [(channel.sent_at or -inf) + SLOW_S, channel.kept_until], False
    if exposure.fading_a:
        times.append(at := max(channel.tx.accepted_at, outlet.accepted_at) + FOLLOW_S)
        if now >= at:
            steering.ledger.note_followed(outlet.number)
    for is_tx, slot in enumerate((exposure.default, exposure.tx)):
        if slot.held and now >= slot.held.step_at:
            changed = True
            _begin_step(steering, channel, bool(is_tx), now)
        if slot.lapsed_a and 0 < channel.step_ends_at <= now:
            changed = True
            steering.ledger.note_step_taken(outlet.number, bool(is_tx))
        times += [slot.held.step_at if slot.held else inf, channel.step_ends_at]
    if not steering.presence.online:
        return changed, soonest(times, now)
    if exposure.carried_a:
        changed |= _review_old_default(steering, channel, times, now)
    if exposure.excess_a and outlet.is_paused:
        times.append(at := max(outlet.status_at, outlet.evidence.at) + QUIET_S)
        if is_over := now >= at:
            outlet.forget_excess()
        changed |= is_over
    if steering.station.quirks.steering != "none":
        _climb(steering, channel, now)
        _watch(steering, channel, times, now)
    return changed, soonest([*times, channel.ladder.due_at], now)


def is_vouched_for(outlet: Outlet, now: float) -> bool:
    """With no status, or one that says little, a session may be about to be reported."""
    says_little = outlet.session is None and outlet.status in (None, Status.OCCUPIED)
    return not says_little or now >= (outlet.presence.seen_at or 0) + FIRST_WORDS_S


def _begin_step(steering: Steering, channel: Channel, is_tx: bool, now: float) -> None:
    outlet, tries = channel.outlet, channel.tx if is_tx else channel.default
    held = (outlet.exposure.tx if is_tx else outlet.exposure.default).held
    assert held is not None
    ends_at = held.step_at + CLOSE_S + FOLLOW_S
    outlet.remember_grant(ends_at)
    steering.ledger.begin_step(outlet.number, is_tx)
    outlet.note_lapse(Lapse(held.step_a, held.step_at, now if channel.sent_at else inf))
    is_believed = steering.station.quirks.follows_steps and steering.log.clock.trusted
    channel.step_ends_at = ends_at if is_believed and tries.confirmed else 0
    if not held.step_a:
        channel.restart.zero_at = held.step_at


def _review_old_default(
    steering: Steering, channel: Channel, times: list[float], now: float
) -> bool:
    """Some chargers apply a new default only to the next car."""
    outlet, cut_at = channel.outlet, channel.default.accepted_at
    has_car = outlet.session or outlet.status in IN_SESSION or outlet.may_hide_a_car
    is_cut_off = outlet.limit_a == 0 and outlet.status is Status.PAUSED_BY_CHARGER
    has_followed = now >= cut_at + FOLLOW_S
    if outlet.session and channel.started_at > cut_at + IN_FLIGHT_S:
        is_off = True
    elif outlet.runs_on_tx_profile:
        is_off = has_followed and channel.tx.confirmed
    elif has_car or outlet.is_flowing:
        is_off = has_followed and is_cut_off and not outlet.is_flowing
    else:  # a car that is plugged in may have started unheard
        is_empty = (
            outlet.state is State.EMPTY and outlet.exposure.carried_a >= outlet.exposure.max_a
        )
        is_off = is_vouched_for(outlet, now) and (has_followed or is_empty)
    if is_off and channel.default.confirmed:
        outlet.remember_grant(now)
        steering.ledger.note_off_old_default(outlet.number)
        was_kept, channel.kept_a = channel.kept_a, 0
        return bool(was_kept)
    is_unshown = outlet.may_keep_more and not (
        outlet.exposure.excess_a or outlet.runs_on_tx_profile
    )
    overdue_at = cut_at + steering.log.late_s * (2 if outlet.evidence.draw else 1)
    times += [cut_at + FOLLOW_S, overdue_at, (steering.presence.seen_at or 0) + FIRST_WORDS_S]
    if is_news := bool(has_car and is_unshown and now >= max(overdue_at, channel.kept_until)):
        channel.kept_a, channel.kept_until = int(outlet.exposure.carried_a), now + KEPT_S
    return is_news


def _climb(steering: Steering, channel: Channel, now: float) -> None:
    outlet, rung = channel.outlet, channel.ladder.climb(channel.outlet, now)
    mismatch = channel.ladder.mismatch
    if rung is Rung.SEND_AGAIN and (outlet.session or mismatch is not Mismatch.SILENT):
        steering.tries_of(channel).confirmed = False
    elif rung is Rung.CLEAR and mismatch is Mismatch.EXCESS:
        is_slight = max(outlet.exposure.excess_a) <= outlet.evidence.exceeded_a + SLIGHT_A
        if not (is_slight or channel.was_swept):
            channel.was_swept = True
            steering.sweep()
    elif rung is Rung.CLEAR and outlet.car and not steering.has_tx_profile(channel):
        channel.wants_clearing = outlet.status in (Status.PAUSED_BY_CHARGER, Status.OCCUPIED)
    elif rung is not None:
        if mismatch is not Mismatch.EXCESS:
            channel.ask(AskStatus(outlet.number, outlet.plug))
        if outlet.session or mismatch is not Mismatch.SILENT:
            channel.ask(AskReading(outlet.number))


def _watch(steering: Steering, channel: Channel, times: list[float], now: float) -> None:
    """Ask for what a new limit has left open, once the car has had time to follow it."""
    outlet, exposure, own = channel.outlet, channel.outlet.exposure, channel.own_limit
    if not own.ask_at or now < own.ask_at:
        times.append(own.ask_at)
        return
    own.ask_at, tries = 0, steering.tries_of(channel)
    is_on_trial = 0 < exposure.phases_up_to_a < (outlet.limit_a or 0)
    is_unproven = outlet.may_keep_more or exposure.excess_a or is_on_trial or outlet.trouble
    if is_unproven and outlet.session and outlet.evidence.at < outlet.accepted_at + RAMP_S:
        channel.ask(AskReading(outlet.number))
    if steering.gives_sums and own.is_open(outlet):
        channel.ask(AskSchedule(outlet.number, tries.accepted_w is not None))
