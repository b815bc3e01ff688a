"""Turning the answer to a call back into what its charger holds."""

from csms.site.commands import Answer, AskSchedule, ClearKind, Inquiry, Reply, SetLimit
from csms.site.events import Status
from csms.site.ledger.ledger import Fate, Permit
from csms.site.outlets.car import FOLLOW_S, RAMP_S
from csms.site.steering.channel import Channel
from csms.site.steering.delivery import Call
from csms.site.steering.own_limit import CONFIRM_S, OwnLimit
from csms.site.steering.steering import Steering
from csms.site.steering.tries import Tries

_FATES = {Answer.ACCEPTED: Fate.DONE, Answer.UNKNOWN: Fate.UNKNOWN}


def record(steering: Steering, call: Call, reply: Reply, now: float) -> bool:
    """Returns whether the plan has to be made again."""
    command, channel, permit, answer = call.order.command, call.channel, call.permit, reply.answer
    if isinstance(command, Inquiry):
        steering.is_asking = False
    if isinstance(command, AskSchedule) and channel:
        return _record_sum(steering, channel, reply, now)
    if permit is None:
        return False
    reached = [each for n, each in steering.channels.items() if n in permit.outlets]
    if isinstance(command, SetLimit) and channel:
        return _record_limit(steering, channel, reached, command, permit, answer, now)
    for each in steering.channels.values():
        each.outlet.remember_grant(now + FOLLOW_S)
    steering.ledger.record(permit, _FATES.get(answer, Fate.NOT_DONE))
    if answer in _FATES:
        steering.doubt_profiles()
    if answer is Answer.ACCEPTED:
        steering.clearing = Tries(accepted_at=now)
        for each in reached:
            each.tx, each.wants_clearing = Tries(accepted_at=each.tx.accepted_at), False
            each.inherits = False
            each.transaction = each.transaction if each.outlet.session else None
    else:
        steering.clearing.fail(0, answer, now)
    if isinstance(command, ClearKind):
        _record_sweep(steering, command, permit, answer, now)
    return True


def _record_sweep(
    steering: Steering, command: ClearKind, permit: Permit, answer: Answer, now: float
) -> None:
    if command.purpose == "station":
        steering.own_limit_answer = answer
        for each in steering.channels.values() if answer is Answer.ACCEPTED else ():
            each.own_limit = OwnLimit()
            each.outlet.note_freed(now)
        steering.clearing.doubt()
    elif answer is not Answer.ACCEPTED:
        return
    done = ("default", "session") if permit.sweeps else (command.purpose,)
    steering.to_clear = [each for each in steering.to_clear if each not in done]


def _record_sum(steering: Steering, channel: Channel, reply: Reply, now: float) -> bool:
    outlet, own, tries = channel.outlet, channel.own_limit, steering.tries_of(channel)
    is_missed = reply.answer in (Answer.UNKNOWN, Answer.UNSUPPORTED)
    steering.missed_sums = steering.missed_sums + 1 if is_missed else 0
    steering.has_given_a_sum |= bool(reply.schedule)
    own.ask_at = now + CONFIRM_S if is_missed else own.ask_at
    before_a, sent = own.limit_a, outlet.in_force
    if reply.schedule and sent and tries.confirmed and not outlet.is_calling:
        own.hear(outlet, sent, tries.accepted_w, reply.schedule[0], now)
    return own.limit_a != before_a


def _record_limit(
    steering: Steering,
    channel: Channel,
    reached: list[Channel],
    command: SetLimit,
    permit: Permit,
    answer: Answer,
    now: float,
) -> bool:
    is_accepted, ledger = answer is Answer.ACCEPTED, steering.ledger
    was_unanswered, tries = steering.unanswered, channel.tx if permit.is_tx else channel.default
    if answer is Answer.UNKNOWN:
        steering.unanswered += 1
        channel.default.confirmed = False  # sending it again shows when the charger is back
    elif answer is not Answer.NOT_SENT:
        steering.unanswered = 0
    # The answer is about a transaction that has since made way for another.
    is_stale = permit.is_tx and channel.outlet.exposure.is_call_stale
    for each in reached:
        each.outlet.remember_grant(now + FOLLOW_S)
    ledger.record(permit, _FATES.get(answer, Fate.NOT_DONE))
    for each in reached:
        outlet, each.sent_at = each.outlet, None
        is_in_force = is_accepted and permit.is_tx == outlet.runs_on_tx_profile
        outlet.note_answer(is_in_force, now)
        if tries.is_outdated:
            outlet.note_doubt()
        each.restored &= not (is_accepted and not permit.is_tx)
        if is_in_force:
            each.own_limit.ask_at = now + RAMP_S
    if is_stale:
        return True
    if not is_accepted:
        tries.fail(command.limit_a, answer, now)
        if answer.is_refusal:
            _learn_from_refusal(steering, channel, reached, command, answer)
        return True
    had_failed = tries.failures
    tries.accept(command.limit_w, now)
    steering.took_tx_profile |= permit.is_tx
    channel.inherits &= not permit.is_tx
    # A car that takes nothing is judged by how long it has had its offer.
    cars = (car for each in reached if (car := each.outlet.car) and car.limit_a)
    is_taken_back = permit.is_tx and channel.outlet.session is None
    return bool(
        had_failed
        or was_unanswered
        or is_taken_back
        or any(c.suspended_at or c.idle_at for c in cars)
    )


def _learn_from_refusal(
    steering: Steering, channel: Channel, reached: list[Channel], command: SetLimit, answer: Answer
) -> None:
    station, outlet = steering.station, channel.outlet
    if answer is Answer.WRONG_UNIT:
        station.learn(unit="W" if command.limit_w is None else "A")
    elif command.transaction is None:
        for each in reached:
            steering.ledger.lose_default(each.outlet.number)
        is_listed = outlet.heard_at and outlet.number <= station.config.connectors
        is_only_here = not channel.default.accepted_at and steering.channels[1].default.confirmed
        if channel.default.is_firmly_refused and command.level and is_listed and is_only_here:
            station.learn(max_stack_level=command.level - 1)
    elif outlet.session:
        channel.by_default = channel.tx.is_firmly_refused and outlet.exposure.tx.held is None
    elif _is_borne_out(channel, answer):
        steering.ledger.note_stop(outlet.number)


def _is_borne_out(channel: Channel, answer: Answer) -> bool:
    """Whether a refusal confirms an end that the charger has reported in some other way."""
    is_gone = answer is Answer.NO_TRANSACTION and channel.outlet.status is Status.AVAILABLE
    return (is_gone or channel.is_stopped) and not channel.inherits


def is_absent(channel: Channel) -> bool:
    """Whether its charger neither speaks of that outlet nor takes a limit for it."""
    return (
        not channel.outlet.is_heard and channel.default.was_refused and channel.default.failures > 1
    )


def is_disowned(channel: Channel) -> bool:
    """Whether its charger keeps saying that it has no such transaction, having once had it."""
    tries, outlet = channel.tx, channel.outlet
    return (
        outlet.runs_on_tx_profile
        and tries.failed_by is Answer.NO_TRANSACTION
        and tries.failures > 1
    )
