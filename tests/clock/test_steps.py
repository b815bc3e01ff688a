"""Durations around the sites, while the server's clock is set by hours either way."""

import pytest

from csms.clock import FastClock
from csms.feeds.modbus import polling
from csms.feeds.modbus.meter import ModbusMeter
from csms.feeds.prices import fetching
from csms.protocol.adapter import Request
from csms.runtime.housekeeping import PRUNE_S, Housekeeping
from csms.runtime.tally import WINDOW_S, Tally
from csms.store import records
from tests.support import NOON, site
from tests.upstream.back_end import BackEnd, behind

pytestmark = pytest.mark.parametrize("by_s", [-5 * 3600, 5 * 3600])


def noting(times, clock, result):
    async def note(*_, **__):
        times.append(clock.now() - NOON)
        return result

    return note


async def test_a_link_stays_open_and_its_calls_go_on(start, by_s):
    world = await start(site(settings="heartbeat_s = 60"))
    script = await world.script()
    world.server_clock.step(by_s)
    async with world.clock.timeout(5):
        await world.central.links["CP1"].call_when_quiet(Request("ClearCache", {}))
    await world.sleep(200)
    assert await script.call("Heartbeat", {})


async def test_a_silent_link_is_closed_in_the_usual_time(start, by_s):
    world = await start(site(settings="heartbeat_s = 60"))
    script = await world.script()
    script.socket.transport.pause_reading()
    world.server_clock.step(by_s)
    link = world.central.links["CP1"]
    await world.sleep(100)
    assert not link.closed
    await world.sleep(120)
    assert link.closed
    script.socket.transport.resume_reading()


async def test_a_rate_limit_lasts_its_minute(by_s):
    clock = FastClock(NOON).fork()
    tally = Tally(clock, 1)
    assert tally.take()
    clock.step(by_s)
    assert not tally.take()
    await clock.sleep(WINDOW_S)
    assert tally.take()


async def test_a_meter_is_polled_at_its_pace(start, monkeypatch, by_s):
    modbus = '{ host = "127.0.0.1", port = 1, model = "sunspec", every_s = 2 }'
    world, times = await start(site(circuits=f"meter.assume_a = 9\nmeter.modbus = {modbus}")), []

    async def read(_):
        times.append(world.clock.now() - NOON)
        if len(times) == 2:
            world.server_clock.step(by_s)
        return {}

    monkeypatch.setattr(ModbusMeter, "read", read)
    world.central.spawn(polling.follow(world.central))
    await world.sleep(7)
    assert times == [0, 2, 4, 6]


async def test_prices_are_fetched_and_records_pruned_every_hour(start, monkeypatch, by_s):
    prices = 'prices = { currency = "EUR", per_kwh = 1, source = "energy-charts", zone = "NL" }'
    world, fetched, pruned = await start(site(settings=prices)), [], []
    monkeypatch.setattr(fetching, "_renew", noting(fetched, world.clock, True))
    monkeypatch.setattr(records, "prune", noting(pruned, world.clock, None))
    world.central.spawn(fetching.follow(world.central))
    world.central.spawn(Housekeeping(world.central).run())
    await world.sleep(100)
    world.server_clock.step(by_s)
    await world.sleep(3600)
    assert (fetched, pruned) == ([0, fetching.EVERY_S], [0, PRUNE_S])


async def test_a_back_end_gets_its_heartbeats(start, by_s):
    async with BackEnd().listening() as back_end:
        world = await start(behind(back_end))
        back_end.answers["BootNotification"] = lambda _: {"status": "Accepted", "interval": 100}
        script = await world.script()
        back_end.heard.clear()
        world.server_clock.step(by_s)
        await script.status("Available")
        await world.sleep(50)
        assert ("Heartbeat", {}) not in back_end.heard
        await world.sleep(200)
        assert back_end.heard.count(("Heartbeat", {})) == 2
        await world.stop()
