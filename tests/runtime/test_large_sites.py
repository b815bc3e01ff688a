"""A large site is planned in slices, between which anything may happen."""

import pytest

from csms import sitefile
from csms.site.events import SessionEvent
from csms.site.profiles.commands import Answer, Reply
from csms.site.sessions.transactions import History
from csms.site.site import Site
from csms.site.supply.cap import Cap
from scheduler.slices import SLICE
from tests.support import NOON, site

CARS = 2 * SLICE + 1


@pytest.fixture
def lot():
    """Its defaults are set, and its cars are about to get their first limits."""
    lot = Site(sitefile.parse(site(CARS, limit_a=10 * CARS, each="quirks.setup = false")).sites[0])
    for charger in lot.chargers.values():
        lot.connect(charger, "1.6", NOON)
    for order in lot.step(NOON + 1):
        lot.record(order, Reply(Answer.ACCEPTED), NOON + 1)
    for id, charger in enumerate(lot.chargers.values(), 1):
        start = SessionEvent("start", connector=1, register_wh=0)
        lot.handle(charger, start, NOON + 2, History(unused_id=id))
    return lot


def granted_a(orders):
    return sum(each.command.limit_a for each in orders if each.raises)


def test_no_raise_follows_a_limit_that_fell_during_the_step(lot):
    orders, now = [], NOON + 60
    for _ in lot.stepping(orders.extend, now):
        if orders:
            lot.set_cap(Cap("lot", "main", "operator", now, limit_a=100), now)
    assert granted_a(orders) == 10 * SLICE
    assert lot.due_at < now + 1


def test_a_car_that_leaves_at_any_point_of_the_step_is_given_nothing_after_that(lot):
    orders, now, gone = [], NOON + 60, []
    for _ in lot.stepping(orders.extend, now):
        gone.append(charger := lot.chargers[f"CP{CARS - len(gone)}"])
        (session,) = charger.sessions.values()
        lot.handle(charger, SessionEvent("stop", session.transaction, register_wh=0), now)
    assert len(gone) > 10
    assert 0 < granted_a(orders) <= 10 * CARS
    assert not {each.charger for each in orders if each.raises} & {each.id for each in gone[:-1]}
