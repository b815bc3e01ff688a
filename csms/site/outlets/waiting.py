"""When an outlet with no session counts as a car that wants current.

Some chargers start a session only once current can flow. A full car, a timer and a bare cable look
alike, so demand assumes a car, and the offer is taken back if nothing comes of it.
"""

from math import inf

from csms.site.events import Status
from csms.site.outlets.outlet import Outlet
from csms.site.outlets.states import State
from csms.site.transactions.session import CLOSED

START_S = 2  # a start normally follows its status within this
AUTHORIZED_START_S = 10
AUTHORIZATION_LASTS_S = 120
UNANNOUNCED_START_S = 180  # a tag from its cache or its list comes with no message at all


def waits_from(outlet: Outlet) -> float:
    status, since, last = outlet.status, outlet.status_at, outlet.last_session
    was_closed = outlet.served and last is not None and last.stop_reason == CLOSED
    if outlet.state is not State.PLUGGED or was_closed:
        return inf
    if outlet.car is not None:
        return 0
    if status in (Status.CHARGING, Status.PAUSED_BY_CHARGER):
        return since + START_S
    if not outlet.station.quirks.starts_at_zero:
        return 0
    if (at := outlet.authorized_at) and at > since - AUTHORIZATION_LASTS_S:
        return max(at, since) + AUTHORIZED_START_S
    return (
        max(since, min(last.trace.heard_at, outlet.heard_at) if last else 0) + UNANNOUNCED_START_S
    )
