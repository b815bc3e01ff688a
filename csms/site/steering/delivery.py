"""Turning the plan into calls: one at a time for each outlet, and cuts first."""

from collections.abc import Callable, Iterator
from functools import cache
from math import inf
from typing import NamedTuple

from csms.site.commands import ClearKind, ClearOne, Command, Order, profile_id
from csms.site.events import IN_SESSION, WITH_A_CAR
from csms.site.ledger.exposure import Limit
from csms.site.ledger.ledger import Permit
from csms.site.ledger.room import Room
from csms.site.outlets.car import FOLLOW_S
from csms.site.outlets.outlet import Outlet
from csms.site.outlets.states import State
from csms.site.steering import encoding
from csms.site.steering.channel import SLOW_S, Channel, Step
from csms.site.steering.review import FIRST_WORDS_S, is_vouched_for
from csms.site.steering.steering import Steering

FIRST_STATUS_S = 1  # a default that went ahead of the first clearing would only be cleared
STOP_FOLLOWS_S = 60  # a stop that waits in a queue would make a clearing needless
DEAF_S = 30  # a car that runs on for this long at 0 A is not held by any limit of ours


class Call(NamedTuple):
    """An order, with what is needed to understand its answer."""

    order: Order
    channel: Channel | None = None
    permit: Permit | None = None


class Delivery:
    """One pass over some chargers, on the room that there is at one moment."""

    def __init__(
        self, room: Callable[[], Room], steps: Callable[[Outlet], Step | None] | None, now: float
    ) -> None:
        self._room, self._steps, self._now = cache(room), steps, now
        self.again_at = inf  # for the last charger, as is `waits`
        self.waits = False  # for room

    def calls(self, steering: Steering) -> Iterator[Call]:
        self._steering, self.again_at, self.waits = steering, inf, False
        if not steering.presence.online or steering.station.quirks.steering == "none":
            return
        linked_at = steering.presence.seen_at or 0
        if call := self._sweep():
            yield call
        elif self._is_about_to_be_swept() and self._not_before(linked_at + FIRST_STATUS_S):
            return
        channels = steering.channels.values()
        for channel in channels:
            outlet = channel.outlet
            # All else is sent again after a clearing, so only a cut goes beside one.
            may_go = not steering.ledger.is_clearing or outlet.planned_a < (outlet.limit_a or 0)
            if may_go and not outlet.exposure.calling and (call := self._next(channel)):
                yield call
        asking = next((each for each in channels if each.asks), None)
        if asking and not (steering.is_asking or any(each.sent_at for each in channels)):
            steering.is_asking = True
            yield self._call(asking.asks.pop(0), asking)

    def _call(
        self, command: Command, channel: Channel | None, permit: Permit | None = None
    ) -> Call:
        order = Order(self._steering.station.id, command, bool(permit and permit.is_raise))
        return Call(order, channel, permit)

    def _not_before(self, time: float) -> bool:
        """Whether that time is still to come. If so, this charger is looked at again then."""
        if time > self._now:
            self.again_at = min(self.again_at, time)
        return time > self._now

    # Clearing

    def _is_about_to_be_swept(self) -> bool:
        steering = self._steering
        is_first = steering.ledger.outlets[1].default.held is None
        return is_first and "default" in steering.to_clear and not steering.clearing.failures

    def _sweep(self) -> Call | None:
        """Remove what is not ours. Our default follows each clearing, before any other."""
        steering, channels = self._steering, self._steering.channels.values()
        if not (steering.ledger.swept or steering.to_clear):
            steering.to_clear = ["default", "session"]
        if not steering.to_clear or self._not_before(steering.clearing.retry_at):
            return None
        purpose, outlets = steering.to_clear[0], [each.outlet for each in channels]
        is_unsent = any(not (e.default.confirmed or e.default.failures) for e in channels)
        if purpose == "session" and is_unsent:
            return None
        # A TxProfile ends with its transaction, so an empty charger holds none.
        has_car = any(each.session or each.status in WITH_A_CAR for each in outlets)
        sweeps = purpose == "session" or (purpose == "default" and not has_car)
        named = tuple(steering.channels) if purpose == "session" else ()
        idle = [each.number for each in outlets if self._is_idle(each)]
        if permit := self._permit_clearing(named, sweeps, idle):
            steering.needs_room = False
            return self._call(ClearKind(purpose), None, permit)
        is_busy = steering.ledger.is_clearing or any(each.sent_at for each in channels)
        if not is_busy and not self._not_before((steering.presence.seen_at or 0) + FIRST_STATUS_S):
            steering.needs_room = any(each.may_run for each in outlets)
        return None

    def _permit_clearing(
        self, named: tuple[int, ...], sweeps: bool, idle: list[int]
    ) -> Permit | None:
        steering = self._steering
        permit = steering.ledger.permit_clearing(named, idle, self._room, sweeps)
        self.waits |= permit is None
        return permit

    def _is_idle(self, outlet: Outlet) -> bool:
        if not outlet.may_run:
            self._not_before((outlet.presence.seen_at or 0) + FIRST_WORDS_S)
            return is_vouched_for(outlet, self._now)
        return outlet.limit_a == 0 and not self._not_before(outlet.accepted_at + DEAF_S)

    def _take_back(self, channel: Channel) -> Call | None:
        """A TxProfile that steers no certain transaction is cut to 0 A, or else cleared."""
        outlet, number = channel.outlet, channel.outlet.number
        if not (outlet.exposure.tx.most_a or channel.wants_clearing):
            return None
        can_cut = channel.transaction and not (outlet.session or channel.wants_clearing)
        if can_cut and not self._not_before(channel.tx.retry_at):
            return self._send(channel, True, Limit(0))
        if can_cut and not channel.tx.was_refused:
            return None
        heard_at = max(outlet.presence.seen_at or 0, outlet.status_at)
        due_at = max(self._steering.clearing.retry_at, heard_at + STOP_FOLLOWS_S * bool(can_cut))
        if not channel.default.confirmed or self._not_before(due_at):
            return None
        # It frees only some amps, so it is not worth the chance of waking a car that is paused.
        outlets = [each.outlet for each in self._steering.channels.values()]
        idle = [e.number for e in outlets if _has_no_car(e) and self._is_idle(e)]
        # Occupied does not say that no current flows, and a stale profile may be allowing some.
        is_off = outlet.is_paused or not (outlet.exposure.tx.most_a or outlet.log.unplaced)
        may_be_cut = channel.wants_clearing and not (outlet.session or outlet.is_flowing)
        idle += [number] * (may_be_cut and is_off)
        if permit := self._permit_clearing((number,), False, idle):
            return self._call(ClearOne(profile_id(number, "session")), channel, permit)
        return None

    # Limits

    def _next(self, channel: Channel) -> Call | None:
        steering, outlet, restart = self._steering, channel.outlet, channel.restart
        session, planned_a = outlet.session, encoding.in_steps(outlet, outlet.planned_a)
        is_early = session is not None and (
            self._not_before(channel.steer_from) or not outlet.is_planned
        )
        if session and not (planned_a or is_early) and self._must_be_stopped(channel):
            if not self._not_before(restart.not_before):
                return self._call(restart.stop(session, outlet.overloads, self._now), channel)
            if not steering.station.quirks.pauses_at_zero:
                return self._set(channel, False, outlet.evse.fallback_a)

        if steering.has_tx_profile(channel):
            default_a = self._default_a(channel)
            if not outlet.runs_on_tx_profile:  # its first profile may wait, and a cut must not
                default_a = max(min(planned_a, outlet.limit_a or 0), default_a)
            is_urgent = not channel.default.confirmed and planned_a >= outlet.exposure.tx.most_a
            call = self._set(channel, False, default_a) if is_urgent else None
            call = call or (None if is_early else self._set(channel, True, planned_a))
            return call or self._set(channel, False, default_a)

        limit_a = self._default_a(channel)
        call = self._set(channel, False, limit_a)
        if outlet.runs_on_tx_profile:  # from before its outlets had to share one limit
            return call or self._set(channel, True, limit_a)
        if call := call or self._take_back(channel):
            return call
        is_ready = planned_a and channel.default.confirmed and outlet.limit_a == limit_a
        is_wanted = restart.tag is not None and not (session or restart.is_in_doubt)
        if is_ready and is_wanted and not self._not_before(restart.not_before):
            return self._call(restart.start(outlet.number, self._now), channel)
        return None

    def _must_be_stopped(self, channel: Channel) -> bool:
        """For a session that is to have nothing: whether 0 A will not bring that about."""
        outlet = channel.outlet
        if not outlet.station.quirks.pauses_at_zero:
            return True
        has_ignored = outlet.evidence.at > outlet.accepted_at + FOLLOW_S and outlet.is_flowing
        is_last_resort = channel.ladder.is_climbed and outlet.is_confirmed
        return outlet.overloads and outlet.limit_a == 0 and has_ignored and is_last_resort

    def _default_a(self, channel: Channel) -> int:
        """What the default profile should hold, for the cars that run on it or come next."""
        steering, outlet = self._steering, channel.outlet
        users = [
            e.outlet for e in steering.on_default_of(channel) if not steering.has_tx_profile(e)
        ]
        planned_a = encoding.in_steps(outlet, max((each.planned_a for each in users), default=0))
        runs = any(each.session or (each.car and each.status in IN_SESSION) for each in users)
        may_pause = steering.station.quirks.pauses_at_zero and runs
        return planned_a if may_pause else max(planned_a, outlet.evse.fallback_a)

    def _set(self, channel: Channel, is_tx: bool, limit_a: int) -> Call | None:
        """The nearest to that limit that the ledger permits, unless the charger holds it."""
        steering, outlet, exposure = self._steering, channel.outlet, channel.outlet.exposure
        tries, slot = (channel.tx, exposure.tx) if is_tx else (channel.default, exposure.default)
        held, is_sure = slot.held, tries.confirmed and slot.doubt_a is None and not slot.lapsed_a
        if not is_tx and not exposure.has_default:  # anything more must wait for room
            limit_a, is_sure = min(limit_a, held.amps if held else outlet.evse.fallback_a), False
        if channel.test_step and outlet.evidence.lapse and held and limit_a >= held.amps:
            return None  # the test is waiting for a reading in the second period
        for limit in self._choices(channel, is_tx, limit_a):
            limit_w = encoding.in_watts(outlet, is_tx, limit.amps)
            if is_sure and limit == held and limit_w == tries.accepted_w:
                return None
            if tries.failures and limit.amps >= tries.failed_a and self._not_before(tries.retry_at):
                return None
            if held and limit.amps > held.amps and not self._may_rise(tries.accepted_at, held):
                continue
            if limit.amps and held is None and is_tx and steering.unanswered:
                continue
            if call := self._send(channel, is_tx, limit):
                return call
        return None

    def _choices(self, channel: Channel, is_tx: bool, limit_a: int) -> Iterator[Limit]:
        """What is wanted; else what it holds, for longer; else no more than it holds."""
        outlet = channel.outlet
        slot = outlet.exposure.tx if is_tx else outlet.exposure.default
        wanted, held = self._with_step(channel, is_tx, limit_a, slot.held), slot.held
        if held is None:
            yield wanted
            is_unbounded = slot.doubt_a or outlet.is_unlimited or outlet.may_keep_more
            if is_unbounded and outlet.station.quirks.pauses_at_zero:
                yield Limit(0)
            return
        if limit_a >= held.amps:
            yield wanted
        if limit_a > held.amps:
            yield (wanted := self._with_step(channel, is_tx, held.amps, held))
        yield wanted.within(held) if encoding.can_step(outlet, is_tx) else Limit(wanted.amps)

    def _with_step(self, channel: Channel, is_tx: bool, limit_a: int, held: Limit | None) -> Limit:
        step, outlet = channel.test_step, channel.outlet
        if step is None and self._steps:  # outlets on one profile must agree
            users = [channel] if is_tx else self._steering.on_default_of(channel)
            step = min(filter(None, (self._steps(each.outlet) for each in users)), default=None)
        if not (step and limit_a > step.limit_a and encoding.can_step(outlet, is_tx)):
            return Limit(limit_a)
        is_same = held and held.amps == limit_a and held.step_a == step.limit_a
        is_later = held and is_same and held.step_at < step.at
        if held and is_later and self._not_before(held.step_at - step.renew_s):
            return held
        return Limit(limit_a, step.at, step.limit_a)

    def _may_rise(self, accepted_at: float, held: Limit) -> bool:
        """Each raise that goes unanswered would stay reserved."""
        interval_s = self._steering.station.quirks.raise_interval_s
        is_soon = held.amps and self._not_before(accepted_at + interval_s)
        return not (is_soon or self._steering.unanswered)

    def _send(self, channel: Channel, is_tx: bool, limit: Limit) -> Call | None:
        steering, now = self._steering, self._now
        reached = [channel] if is_tx else steering.on_default_of(channel)
        numbers = tuple(each.outlet.number for each in reached)
        if not (permit := steering.ledger.permit(numbers, is_tx, limit, self._room)):
            self.waits = True
            return None
        self._not_before(now + SLOW_S)
        (channel.tx if is_tx else channel.default).send()
        for each in reached:
            each.sent_at = now
            each.outlet.note_call(limit.amps, now)
            if not limit.amps and each.outlet.limit_a and is_tx >= each.outlet.runs_on_tx_profile:
                each.restart.zero_at = now
        return self._call(encoding.encode(steering, channel, is_tx, limit, now), channel, permit)


def _has_no_car(outlet: Outlet) -> bool:
    """None that could start."""
    return (
        outlet.is_heard and outlet.session is None and outlet.state in (State.EMPTY, State.BLOCKED)
    )
