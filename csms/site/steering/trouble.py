"""Which outlets cannot be steered just now."""

from csms.site.commands import Answer
from csms.site.ledger.exposure import Slot
from csms.site.outlets.outlet import SLIGHT_A, Outlet, Trouble
from csms.site.steering.channel import SLOW_S, Channel
from csms.site.steering.steering import Steering
from csms.site.steering.tries import FIRM_REFUSALS, Tries


def holds_maximum(steering: Steering, channel: Channel) -> bool:
    """Whether a default or a sweep has been tried in vain. One merely on its way cuts nobody."""
    has_failed = channel.default.failed_by is not None or is_outranked(steering)
    return has_failed and channel.outlet.is_unlimited


def is_outranked(steering: Steering) -> bool:
    return not steering.ledger.swept and steering.clearing.failed_by is not None


def takes_no_limit(steering: Steering, channel: Channel) -> bool:
    is_unsteered = steering.station.quirks.steering == "none" or holds_maximum(steering, channel)
    return is_unsteered and steering.ledger.counts


def trouble_of(steering: Steering, channel: Channel, now: float) -> Trouble | None:
    outlet, exposure = channel.outlet, channel.outlet.exposure
    if steering.station.quirks.steering == "none":
        return Trouble.UNCONTROLLED
    if not steering.presence.online or steering.is_mute:
        return Trouble.UNREACHABLE
    if channel.sent_at is not None and now >= channel.sent_at + SLOW_S:
        return Trouble.UNREACHABLE
    if exposure.excess_a and not outlet.slight_excess_a:
        return Trouble.DISOBEYING
    if len(steering.channels) > 1 and _is_doubted(steering, outlet):
        return Trouble.DOUBTED
    if steering.needs_room:
        return Trouble.CLEARING
    if channel.tx.failed_by is None and channel.default.failed_by is None:
        return None  # the usual case, found quickly
    if steering.has_tx_profile(channel):
        if trouble := _why_stuck(channel.tx, exposure.tx, outlet.planned_a, now):
            return trouble
        if holds_maximum(steering, channel):
            return None
    if channel.default.failed_by is None:
        return None
    users = [each.outlet for each in steering.on_default_of(channel) if each.outlet.car]
    wanted_a = max((each.planned_a for each in users), default=outlet.evse.fallback_a)
    return _why_stuck(channel.default, exposure.default, wanted_a, now)


def _is_doubted(steering: Steering, outlet: Outlet) -> bool:
    """A charger that ignores a limit on one outlet has to show that it follows a cut on another."""
    draw = outlet.evidence.draw
    if draw is None or outlet.is_paused or max(draw.least_a) <= (outlet.limit_a or 0) + SLIGHT_A:
        return False
    others = (each.outlet for each in steering.channels.values())
    return any(each.exposure.excess_a and not each.slight_excess_a for each in others)


def _why_stuck(tries: Tries, slot: Slot, wanted_a: int, now: float) -> Trouble | None:
    """The plan works around a profile that keeps failing, or that may hold more than is wanted."""
    if now >= tries.retry_at or (tries.failures < FIRM_REFUSALS and slot.most_a <= wanted_a):
        return None
    if tries.failed_by is Answer.NOT_SENT:
        return Trouble.UNSTORED
    return Trouble.REFUSING if tries.was_refused else Trouble.UNREACHABLE
