"""A limit as this charger takes it: in amps or watts, absolute or relative, on its stack level."""

from math import inf
from zoneinfo import ZoneInfo

from csms.site.commands import SecondPeriod, SetLimit
from csms.site.layout.days import utc_offset_s
from csms.site.ledger.exposure import Limit
from csms.site.outlets.outlet import Outlet
from csms.site.steering.channel import Channel
from csms.site.steering.steering import Steering


def in_steps(outlet: Outlet, limit_a: int) -> int:
    steps_a = outlet.station.quirks.steps_a
    return max((each for each in steps_a if each <= limit_a), default=0) if steps_a else limit_a


def in_watts(outlet: Outlet, is_tx: bool, limit_a: int) -> int | None:
    return outlet.evse.in_watts(limit_a, is_tx and outlet.spreads_watts)


def can_step(outlet: Outlet, is_tx: bool) -> bool:
    """A relative profile needs a start to count from."""
    has_start = is_tx and outlet.session is not None and outlet.session.trace.ready_at is not None
    return has_start or outlet.station.quirks.profile_kind == "absolute"


def encode(steering: Steering, channel: Channel, is_tx: bool, limit: Limit, now: float) -> SetLimit:
    outlet, clock, second = channel.outlet, steering.log.clock, None
    kind, phases = outlet.station.quirks.profile_kind, len(outlet.feed.phases)
    if limit.step_at < inf:
        at = clock.shows(limit.step_at, utc_offset_s(now, ZoneInfo(outlet.station.site.timezone)))
        if kind != "absolute":
            ready_at = outlet.session and outlet.session.trace.ready_at
            at = limit.step_at - (now if kind == "from_receipt" else ready_at or now)
        second = SecondPeriod(at, limit.step_a, in_watts(outlet, is_tx, limit.step_a))
    limit_w = in_watts(outlet, is_tx, limit.amps)
    return SetLimit(
        0 if steering.shares_default and not is_tx else outlet.number,
        channel.transaction if is_tx else None,
        limit.amps,
        limit_w,
        relative=kind != "absolute",
        step=second,
        level=steering.level_of(channel),
        phases=phases if limit_w is not None and phases < 3 else None,
        clock_behind_s=max(clock.lag_s, 0),
    )
