"""Turning the answer to an order back into what its charger holds."""

from math import inf

from csms.site.cars.car import RAMP_S
from csms.site.events import IN_SESSION, Status
from csms.site.grants import floors
from csms.site.grants.delivery import REFUSALS_BEFORE_DEFAULT, Order
from csms.site.grants.grants import Grants
from csms.site.profiles.commands import Answer, AskSession, Reply, SetLimit, StartSession
from csms.site.profiles.profile import Profile


def record(order: Order, reply: Reply, now: float) -> bool:
    """Returns whether the plan has to be made again."""
    command, answer = order.command, reply.answer
    if isinstance(command, StartSession) and (
        at := order.steering.connectors.get(command.connector)
    ):
        at.restart.was_accepted = answer is Answer.ACCEPTED
    if isinstance(command, AskSession) and answer.is_refusal:
        if order.grants and answer is not Answer.UNSUPPORTED:
            _try_its_limit(order.grants, now)
        order.steering.log.note_declined(command.connector, answer is not Answer.UNSUPPORTED, now)
    if order.about is None:
        order.steering.survey.hear(command, reply, now)
        return False
    grants, profile = order.about
    if answer is Answer.ACCEPTED:
        for each in grants.on_its_default:
            each.note_past(now)
    elif answer is not Answer.UNKNOWN:
        profile.take_back(order.unanswered_before_a)

    if not isinstance(command, SetLimit):
        _record_clearing(grants, profile, answer, now)
    elif answer is Answer.ACCEPTED:
        troubled = profile.failures > 0 or profile.is_stuck(0, now)
        _learn_from_acceptance(order, grants, command)
        _accept(grants, profile, command, order.step[:2] if order.step else None, now)
        if grants.log.clock.is_far_behind(command.clock_behind_s):  # as was learnt meanwhile
            profile.unconfirm()
        # A car that takes nothing is judged by how long it has had its offer.
        return troubled or any(_takes_nothing(each) for each in grants.on_its_default)
    else:
        profile.fail(command.limit_a, answer, now)
        if answer.is_refusal and profile is not grants.left and _is_current(grants, profile):
            _learn_from_refusal(grants, profile, command, answer, now)
    return True


def _takes_nothing(grants: Grants) -> bool:
    car = grants.bay.car
    return bool(car and car.limit_a and (car.suspended_at or car.idle_at))


def _is_current(grants: Grants, profile: Profile) -> bool:
    return any(each is profile for each in grants.profiles)


def _record_clearing(grants: Grants, profile: Profile, answer: Answer, now: float) -> None:
    if profile is not grants.left:
        profile.record_clearing(answer is Answer.ACCEPTED, now)
        return
    # Only on 1.6 does Available say that the transaction is over, as its refusal bears out.
    is_over = grants.presence.version == "1.6" and grants.bay.status is Status.AVAILABLE
    is_over |= profile.names_nothing
    is_harmless = not (profile.held_a or profile.unanswered_a) or (is_over and profile.was_refused)
    if answer is Answer.ACCEPTED or (answer.is_refusal and is_harmless):
        grants.default.fade(max(each.ceiling_a(now) for each in grants.profiles), now)
        grants.left = None
    else:
        profile.fail(0, answer, now)


def _try_its_limit(grants: Grants, now: float) -> None:
    """A silent session has no event to give. If its limit is refused as well, it is over."""
    bay = grants.bay
    if bay.session and bay.declined_at < bay.session.trace.heard_at + grants.log.late_s < now:
        bay.session.profile.unconfirm()


def _learn_from_refusal(
    grants: Grants, profile: Profile, command: SetLimit, answer: Answer, now: float
) -> None:
    station, is_default, limit_a = grants.station, command.transaction is None, command.limit_a
    if answer is Answer.WRONG_UNIT:
        station.learn(unit="W" if command.limit_w is None else "A")
        return
    if answer is Answer.REFUSED:
        floors.note_refusal(grants, profile, limit_a, now)
    is_firm = profile.failures >= REFUSALS_BEFORE_DEFAULT
    if is_default:
        is_listed = grants.bay.mentioned and grants.outlet.number <= station.config.connectors
        is_first = profile.accepted_at == 0 and grants.siblings[1].default.confirmed
        if is_firm and grants.level and is_first and is_listed:
            station.learn(max_stack_level=grants.level - 1)
        profile.lose()
        profile.rest_if_unsupported(now)
    elif profile.held_a is None and answer is Answer.UNSUPPORTED:
        profile.take_back(None)  # so it cannot have taken one that went unanswered
        station.learn(steering="default")
    elif profile.untouched and is_firm:
        profile.give_up()
        default = grants.default
        takes_it = not default.failures and 0 < (default.held_a or 0) <= limit_a
        if profile.is_retried and takes_it and not profile.names_nothing:  # its stop may be queued
            station.learn(steering="default")


def _learn_from_acceptance(order: Order, grants: Grants, command: SetLimit) -> None:
    """A charger that takes as its default what it refused as a TxProfile may have none of those.

    Or it refused everything for a while. One more try tells which.
    """
    steering, session, last = order.steering, grants.bay.session, grants.bay.last_session
    steering.took_own_profile |= command.transaction is not None
    if steering.took_own_profile or session is None or (last and last.profile.accepted_at):
        return
    own = session.profile
    if own.given_up and not own.is_retried and 0 < command.limit_a <= own.failed_a:
        own.retry(REFUSALS_BEFORE_DEFAULT - 1)


def _accept(
    grants: Grants, profile: Profile, command: SetLimit, step: tuple[float, int] | None, now: float
) -> None:
    is_default = profile is grants.default
    was_unlimited = is_default and grants.is_unlimited
    before_a = {each: each.limit_a for each in (grants.on_its_default if is_default else [grants])}
    profile.accept(command.limit_a, command.limit_w, step, now)
    for each, limit_a in before_a.items():
        bay, max_a = each.bay, each.outlet.max_a
        if each.limit_a == 0 != limit_a:
            each.restart.paused_at = now
        elif command.limit_a and each.in_force is profile:
            each.restart.cut_at = inf
        if was_unlimited and (bay.session or bay.status in IN_SESSION):
            profile.fade(max_a, now)
        if is_default and each.restored:
            each.restored = False
            if bay.status is not Status.AVAILABLE:
                # A session that began after the backup shows itself with its next meter report.
                profile.fade(max_a, now + 2 * each.station.site.meter_interval_s)
        each.offer(now)
        if bay.car and each.least_limit_a > each.evidence.reached_a + 1:
            each.holdings.ask_by(now + RAMP_S)
