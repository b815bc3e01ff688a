import statistics
import time
import timeit
from collections import defaultdict

import numpy as np

import scheduler
from benchmarks.servers import site_file
from csms import sitefile
from csms.runtime.runner import LARGE
from csms.site.commands import Answer, Reply
from csms.site.events import Reading, SessionEvent, Status, StatusChanged
from csms.site.plans.request import Request
from csms.site.site import Site
from csms.site.status.alerts import gathered, of_chargers
from csms.site.status.loads import loads
from csms.site.transactions.entering import History

SIZES = (100, 1000, 10_000)
START = 2e9


def scheduler_alone():
    """scheduler.sllf with one limit; the median of 100 calls."""
    rng = np.random.default_rng(0)
    for cars in SIZES:
        problem = (rng.uniform(1, 9, cars), rng.uniform(1, 40, cars), np.full(cars, 11.0), 4 * cars)
        times = timeit.repeat(
            lambda given=problem: scheduler.sllf(*given, dt=0.1), number=1, repeat=100
        )
        print(f"{cars:6} cars: {1000 * statistics.median(times):.2f} ms")


def _charging_site(cars, now):
    rng, site = np.random.default_rng(0), Site(sitefile.parse(site_file(1, cars)).sites[0])
    for charger in site.chargers.values():
        site.learn(charger, now - 2, setup=False)  # so that no inquiry is timed
        site.connect(charger, "1.6", now - 2)
        site.handle(charger, StatusChanged(1, Status.AVAILABLE), now - 2)
    _settle(site, now - 2)
    for id, charger in enumerate(site.chargers.values(), 1):
        start = SessionEvent("start", connector=1, register_wh=0)
        session = site.handle(charger, start, now, History(unused_id=id)).session
        site.start_answered(charger, session, now)
        session.request = Request(now + rng.uniform(2, 9) * 3600, rng.uniform(5e3, 4e4))
    return site


def _settle(site, now):
    """Until all is sent. Returns the CPU of the passes that wait for no answer."""
    spent_s, at = 0.0, now
    while (at := max(at, site.due_at)) < now + 1:
        began = time.process_time()
        orders = site.step(at)
        spent_s += (time.process_time() - began) * (at == now)
        for order in orders:
            site.record(order, Reply(Answer.ACCEPTED), at)
    return spent_s


def _a_minute_later(site, now):
    """Each car has drawn its limit, since a charger that says nothing would be questioned."""
    for place, connector in enumerate(site.connectors):
        limit_a = connector.limit_a or 0
        reading = Reading(phases_a=(limit_a, 0, 0) if place % 3 == 0 else (limit_a,) * 3)
        event = SessionEvent("update", connector.session.transaction, 1, readings=(reading,))
        site.handle(site.chargers[connector.station.id], event, now + 59)
    site.replan_soon(now + 59)
    return now + 60


def whole_replan():
    """CPU from a site's sessions to admitted orders, ten cars to a circuit; the median of 30."""
    for cars in SIZES:
        now, times = START, []
        site = _charging_site(cars, now)
        for _ in range(40):
            now = _a_minute_later(site, now)
            times.append(_settle(site, now))
        print(f"{cars:6} cars: {1000 * statistics.median(times[10:]):.1f} ms")


def longest_hold():
    """The most CPU that a site of 10,000 takes of the event loop at a time, in 12 passes."""
    now, passes = START, []
    site = _charging_site(10_000, now)
    for _ in range(12):
        now = _a_minute_later(site, now)
        passes.append(_holds_s(site, now))
    for name in passes[0]:
        longest_ms = [1000 * each[name] for each in passes]
        median_ms, most_ms = statistics.median(longest_ms), max(longest_ms)
        print(f"{name:20} median {median_ms:.0f} ms, at most {most_ms:.0f} ms")


def _holds_s(site, now):
    """The longest of each kind of call that `Runner` makes with no wait in it."""
    longest_s = defaultdict(float)

    def timed(name, work, *arguments):
        began = time.process_time()
        result = work(*arguments)
        longest_s[name] = max(longest_s[name], time.process_time() - began)
        return result

    draft, allocations = timed("review", site.draft, now, True), site.allocations
    for start in range(0, len(allocations), LARGE):
        timed("bids", draft.take, allocations[start : start + LARGE])
    timed("solving, on a thread", draft.solve)
    for order in timed("adopting and orders", _adopt, site, draft, now):
        site.record(order, Reply(Answer.ACCEPTED), now)
    _settle(site, now)
    chargers = list(site.chargers.values())
    groups = (chargers[start : start + LARGE] for start in range(0, len(chargers), LARGE))
    parts = [timed("alerts", of_chargers, site, each, now) for each in groups]
    timed("alerts", gathered, site, parts, now)
    timed("loads", loads, site, now)
    return longest_s


def _adopt(site, draft, now):
    site.adopt(draft, now)
    return site.deliver(now)
