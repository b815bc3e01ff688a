"""A large site lets others run while it plans, and meanwhile anything may happen."""

import asyncio
from types import SimpleNamespace
from unittest.mock import patch

import pytest

from csms import sitefile
from csms.clock import FastClock
from csms.runtime.runner import LARGE, RAISES_PER_TURN, Runner
from csms.site.commands import Answer, Reply
from csms.site.events import SessionEvent, Status, StatusChanged
from csms.site.saved import Saved
from csms.site.sharing.planner import Draft
from csms.site.site import Site
from csms.site.steering.delivery import Delivery
from csms.site.supply.cap import Cap
from csms.site.transactions.entering import History
from csms.store.database import Database
from csms.store.journal import Journal
from tests.support import NOON, site

CARS = 2 * LARGE + 1
NOW = NOON + 60
NO_SETUP = "quirks.setup = false"


def accept(lot, orders, now):
    for order in orders:
        lot.record(order, Reply(Answer.ACCEPTED), now)


@pytest.fixture
def lot():
    """Its defaults are set, and its cars are about to get their first limits."""
    lot = Site(sitefile.parse(site(CARS, limit_a=10 * CARS, each=NO_SETUP)).sites[0])
    for charger in lot.chargers.values():
        lot.connect(charger, "1.6", NOON)
        lot.handle(charger, StatusChanged(1, Status.AVAILABLE), NOON)
    accept(lot, lot.step(NOON + 1), NOON + 1)
    assert lot.step(NOON + 2) == []
    for id, charger in enumerate(lot.chargers.values(), 1):
        start = SessionEvent("start", connector=1, register_wh=0)
        session = lot.handle(charger, start, NOON + 2, History(unused_id=id)).session
        lot.start_answered(charger, session, NOON + 2)
    return lot


def step_with(lot, event):
    """The calls that `Runner` makes, with an event at each point where it lets others run."""
    draft, allocations = lot.draft(NOW, is_apart=True), lot.allocations
    for start in range(0, len(allocations), LARGE):
        draft.take(allocations[start : start + LARGE])
        event()
    draft.solve()
    event()
    lot.adopt(draft, NOW)
    return lot.deliver(NOW)


def granted_a(orders):
    return sum(each.command.limit_a for each in orders if each.raises)


def test_a_plan_that_nothing_disturbs_shares_the_whole_limit(lot):
    assert granted_a(step_with(lot, lambda: None)) == 10 * CARS


def test_no_raise_exceeds_a_limit_that_fell_during_the_step(lot):
    cap = Cap("lot", "main", "operator", NOW, limit_a=100)
    assert granted_a(step_with(lot, lambda: lot.set_cap(cap, NOW))) <= 100
    assert lot.due_at < NOW + 1


def test_a_car_that_leaves_at_any_point_of_the_step_is_given_nothing_after_that(lot):
    gone = set()

    def leave():
        for number in (1 + len(gone), CARS - len(gone)):  # one that has bid, and one yet to
            charger = lot.chargers[f"CP{number}"]
            (session,) = charger.sessions.values()
            lot.handle(charger, SessionEvent("stop", session.transaction, register_wh=0), NOW)
            gone.add(charger.id)

    orders = step_with(lot, leave)
    assert len(gone) == 8
    assert 0 < granted_a(orders) <= 10 * CARS
    assert not {each.charger for each in orders if each.raises} & gone


def test_a_plan_is_dropped_if_the_wiring_changes_meanwhile(lot):
    row = '[[sites.circuits]]\nid = "row"\nparent = "main"\nlimit_a = 100'
    text = site(CARS, limit_a=10 * CARS, circuits=row, each=f'circuit = "row"\n{NO_SETUP}')
    moved = sitefile.parse(text).sites[0]
    assert granted_a(step_with(lot, lambda: lot.configure(moved, lot.chargers, Saved()))) == 0
    assert lot.due_at <= NOW
    assert 100 - 6 < granted_a(lot.step(NOW)) <= 100


async def run_for_a_second(lot, folder, command):
    clock = FastClock(NOW)
    database = Database(folder, clock)
    await database.open()
    links = dict.fromkeys(lot.chargers, SimpleNamespace(command=command))
    journal = Journal(database, clock, 1)
    journal.sources.append(lot.changes)
    running = asyncio.create_task(Runner(lot, links, journal, clock, print).run())
    await clock.sleep(1)
    running.cancel()
    await asyncio.wait([running])
    await journal.close()
    await database.close()


class Turns:
    """How much is done in each turn of the event loop."""

    def __init__(self):
        self.counts, self._count = [], 0

    def add(self, count):
        if not self._count:
            asyncio.get_running_loop().call_soon(self._end)
        self._count += count

    def _end(self):
        self.counts.append(self._count)
        self._count = 0


async def test_bids_are_taken_a_few_at_a_time(lot, tmp_path):
    turns, take = Turns(), Draft.take

    def counted(draft, allocations):
        turns.add(len(allocations))
        take(draft, allocations)

    with patch.object(Draft, "take", counted):
        await run_for_a_second(lot, tmp_path, lambda _: asyncio.Event().wait())
    assert (turns.counts[:3], max(turns.counts)) == ([LARGE, LARGE, 1], LARGE)


async def test_the_raises_that_one_commit_sets_free_go_a_few_at_a_time(lot, tmp_path):
    turns = Turns()

    async def command(command):
        turns.add(1)
        await asyncio.Event().wait()

    await run_for_a_second(lot, tmp_path, command)
    assert (sum(turns.counts), max(turns.counts)) == (CARS, RAISES_PER_TURN)


@pytest.fixture
def defaults():
    """Three empty chargers, and the calls that set their defaults."""
    lot = Site(sitefile.parse(site(3, each=NO_SETUP)).sites[0])
    for charger in lot.chargers.values():
        lot.connect(charger, "1.6", NOON)
        lot.handle(charger, StatusChanged(1, Status.AVAILABLE), NOON)
    return lot, lot.step(NOON + 1)


def test_an_answer_that_changes_no_plan_brings_a_look_at_its_own_charger_alone(defaults):
    lot, (first, *_) = defaults
    accept(lot, [first], NOON + 1)
    with patch.object(Delivery, "calls", autospec=True, side_effect=Delivery.calls) as looks:
        lot.step(lot.due_at)
    assert [each.args[1].station.id for each in looks.call_args_list] == ["CP1"]


def test_a_charger_that_answers_after_it_has_left_the_site_gets_no_further_call(defaults):
    lot, (*others, last) = defaults
    accept(lot, others, NOON + 1)
    lot.configure(sitefile.parse(site(2, each=NO_SETUP)).sites[0], lot.chargers, Saved())
    lot.step(NOON + 1)
    lot.record(last, Reply(Answer.REFUSED), NOON + 1)
    assert last.charger == "CP3"
    assert "CP3" not in {each.charger for s in range(2, 120) for each in lot.step(NOON + s)}
