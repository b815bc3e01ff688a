"""When to ask a charger for an outlet's status."""

from math import inf

from csms.site.events import Status
from csms.site.grants.grants import Grants

ASK_STATUS_S = 300
ASK_SOON_S = 30


def status_is_doubted_at(grants: Grants) -> float:
    """A status may be lost: the one that ends a fault, or the only sign that a car has left."""
    bay, wait_s = grants.bay, ASK_STATUS_S
    linked_at = grants.presence.seen_at or 0
    heard_at = max(bay.status_at, grants.status_asked_at, linked_at)
    if not grants.station.quirks.setup:
        if "setup" not in grants.station.learnt:
            return inf
        if grants.status_asked_at < linked_at:
            return heard_at + ASK_SOON_S  # as set-up would have
    if bay.session and not bay.is_blocked:
        wait_s += 2 * grants.station.site.meter_interval_s
        shown_at = 0 if bay.status is Status.AVAILABLE else bay.status_at  # that a car is there
        due_at = max(shown_at, bay.session.trace.heard_at) + wait_s
        if grants.status_asked_at < linked_at:  # the last question may never have arrived
            return max(due_at, linked_at + ASK_STATUS_S)
        return max(due_at, grants.status_asked_at + wait_s)
    last = bay.last_session
    ended_at = (last and last.ended_at) or 0
    if bay.status is None and not bay.session and grants.status_asked_at < ended_at:
        return max(heard_at, ended_at) + ASK_SOON_S  # it may have come before the stop
    is_meant = bay.status is Status.UNAVAILABLE and not bay.served
    # Where sessions begin only on an offer, the status is the only sign that a car has come.
    may_hide_a_car = not grants.limit_a and (last is None or last.trace.needed_offer)
    is_unsure = not is_meant if bay.is_blocked else bay.waiting_car or may_hide_a_car
    return heard_at + wait_s if is_unsure else inf
