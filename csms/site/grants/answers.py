"""Turning the answer to an order back into what its charger holds."""

from csms.site.events import IN_SESSION, Status
from csms.site.grants.delivery import REFUSALS_BEFORE_DEFAULT, Order
from csms.site.grants.grants import Grants
from csms.site.profiles.commands import Answer, ClearDefaults, ClearOwn, SetLimit
from csms.site.profiles.profile import Profile


def record(order: Order, answer: Answer, now: float) -> bool:
    """Returns whether the plan has to be made again."""
    steering, command, session = order.steering, order.command, order.session
    if isinstance(command, ClearDefaults):
        # It is tried once. With no disk to store it on, the default profiles go without it.
        steering.clearing, steering.cleared = False, True
        for each in steering.connectors.values():
            each.default = Profile()
        return False
    if isinstance(command, ClearOwn) and session:
        session.profile.record_clearing(answer is Answer.ACCEPTED, now)
        return True
    if not isinstance(command, SetLimit) or command.connector not in steering.connectors:
        return False

    grants = steering.connectors[command.connector]
    profile = session.profile if session else grants.default
    if answer is Answer.ACCEPTED:
        troubled = profile.failures > 0 or profile.is_stuck(0, now)
        _accept(grants, profile, command, order.step[:2] if order.step else None, now)
        return troubled

    profile.fail(command.limit_a, now)
    if answer is Answer.UNKNOWN:
        return True
    profile.take_back(order.unanswered_before_a)
    if answer is Answer.WRONG_UNIT:
        grants.station.learn(unit="W" if command.limit_w is None else "A")
    elif answer is Answer.NOT_SENT or answer is Answer.TOO_EARLY:
        pass
    elif session is None:
        profile.lose()
    elif profile.untouched and answer is Answer.UNSUPPORTED:
        grants.station.learn(steering="default")
    elif profile.untouched and profile.failures >= REFUSALS_BEFORE_DEFAULT:
        profile.give_up()
    return True


def _accept(
    grants: Grants, profile: Profile, command: SetLimit, step: tuple[float, int] | None, now: float
) -> None:
    bay, max_a, is_default = grants.bay, grants.outlet.max_a, profile is grants.default
    was_unlimited = is_default and grants.is_unlimited
    profile.accept(command.limit_a, command.limit_w, step, now)
    if was_unlimited and (bay.session or bay.status in IN_SESSION):
        profile.fade(max_a, now)
    if is_default and grants.restored:
        grants.restored = False
        if bay.status is not Status.AVAILABLE:
            # A session that began after the backup shows itself with its next meter report.
            profile.fade(max_a, now + 2 * grants.station.site.meter_interval_s)
    if car := bay.car:
        car.offer(grants.offered_a, now)
