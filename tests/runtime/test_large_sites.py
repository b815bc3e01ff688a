"""A large site is planned in slices, between which anything may happen."""

import asyncio
from types import SimpleNamespace
from unittest.mock import patch

import pytest

from csms import sitefile
from csms.clock import FastClock
from csms.runtime.runner import RAISES_PER_TURN, Runner
from csms.site.events import SessionEvent
from csms.site.grants.delivery import Delivery
from csms.site.profiles.commands import Answer, Reply
from csms.site.saved import Saved
from csms.site.sessions.transactions import History
from csms.site.site import Site
from csms.site.status.loads import adding_loads
from csms.site.supply.cap import Cap
from csms.store.database import Database
from csms.store.journal import Journal
from scheduler.slices import SLICE, whole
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


def test_loads_are_added_up_again_if_the_wiring_changes_meanwhile(lot):
    work = adding_loads(lot, NOON + 2)
    next(work), next(work)
    row = '[[sites.circuits]]\nid = "row"\nparent = "main"\nlimit_a = 9000'
    moved = site(CARS, limit_a=10 * CARS, circuits=row, each='circuit = "row"')
    lot.configure(sitefile.parse(moved).sites[0], lot.chargers, Saved())
    assert [each.exposure_a for each in whole(work)] == [[32 * CARS] * 3] * 2


async def test_the_raises_that_one_commit_sets_free_go_a_few_at_a_time(lot, tmp_path):
    clock, loop, this_turn, counts = FastClock(NOON + 60), asyncio.get_running_loop(), [], []
    database = Database(tmp_path, clock)
    await database.open()

    def end_turn():
        counts.append(len(this_turn))
        this_turn.clear()

    async def command(command):
        if not this_turn:
            loop.call_soon(end_turn)
        this_turn.append(command)
        await asyncio.Event().wait()

    links = dict.fromkeys(lot.chargers, SimpleNamespace(command=command))
    journal = Journal(database, clock, 1)
    journal.sources.append(lot.changes)
    running = asyncio.create_task(Runner(lot, links, journal, clock, print).run())
    await clock.sleep(1)
    running.cancel()
    await asyncio.wait([running])
    await journal.close()
    await database.close()
    assert (sum(counts), max(counts)) == (CARS, RAISES_PER_TURN)


@pytest.fixture
def surveyed():
    """Three chargers with their defaults set, and the first calls of their surveys."""
    lot = Site(sitefile.parse(site(3)).sites[0])
    for charger in lot.chargers.values():
        lot.connect(charger, "1.6", NOON)
    for order in lot.step(NOON + 1):
        lot.record(order, Reply(Answer.ACCEPTED), NOON + 1)
    lot.step(NOON + 2)
    return lot, lot.step(NOON + 3)


def test_an_answer_that_changes_no_limit_brings_a_look_at_its_own_charger_alone(surveyed):
    lot, (first, *_) = surveyed
    lot.record(first, Reply(Answer.UNSUPPORTED), NOON + 3)
    with patch.object(Delivery, "orders", autospec=True, side_effect=Delivery.orders) as looks:
        assert [each.charger for each in lot.step(lot.due_at)] == ["CP1"]
    assert looks.call_count == 1


def test_a_charger_that_answers_after_it_has_left_the_site_gets_no_further_call(surveyed):
    lot, (*_, last) = surveyed
    lot.configure(sitefile.parse(site(2)).sites[0], lot.chargers, Saved())
    lot.step(NOON + 3)
    lot.record(last, Reply(Answer.UNSUPPORTED), NOON + 3)
    assert lot.step(lot.due_at) == []
