import statistics
import time
import timeit

import numpy as np

import scheduler
from benchmarks.servers import site_file
from csms import sitefile
from csms.site.cars.request import Request
from csms.site.events import SessionEvent
from csms.site.profiles.commands import Answer, Reply
from csms.site.sessions.transactions import History
from csms.site.site import Site
from csms.site.status.alerts import finding_alerts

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
    for id, charger in enumerate(site.chargers.values(), 1):
        site.learn(charger, now, setup=False)  # so that no survey is timed
        site.connect(charger, "1.6", now)
        start = SessionEvent("start", connector=1, register_wh=0)
        session = site.handle(charger, start, now, History(unused_id=id)).session
        session.request = Request(now + rng.uniform(2, 9) * 3600, rng.uniform(5e3, 4e4))
        session.car.terminals = int(rng.choice([0b001, 0b111, 0b111]))
    return site


def whole_replan():
    """CPU from a site's sessions to admitted orders, ten cars to a circuit; the median of 30."""
    for cars in SIZES:
        now, times = START, []
        site = _charging_site(cars, now)
        for _ in range(40):
            site.replan_soon(now)
            now += 60
            began = time.process_time()
            orders = site.step(now)
            times.append(time.process_time() - began)
            for order in orders:
                site.record(order, Reply(Answer.ACCEPTED), now)
        print(f"{cars:6} cars: {1000 * statistics.median(times[10:]):.1f} ms")


def longest_slice():
    """The most CPU that a site of 10,000 takes without letting others run, in 12 plans."""
    now, plans, alerts = START, [], []
    site = _charging_site(10_000, now)
    for _ in range(12):
        site.replan_soon(now)
        now, orders = now + 60, []
        plans.append(max(_slices_s(site.stepping(orders.extend, now))))
        for order in orders:
            site.record(order, Reply(Answer.ACCEPTED), now)
        alerts.append(max(_slices_s(finding_alerts(site, now))))
    for name, longest in (("plan and orders", plans), ("alerts", alerts)):
        median_s, most_s = statistics.median(longest), max(longest)
        print(f"{name:16} median {1000 * median_s:.0f} ms, at most {1000 * most_s:.0f} ms")


def _slices_s(work):
    is_done = False
    while not is_done:
        began = time.process_time()
        is_done = next(work, True)
        yield time.process_time() - began
