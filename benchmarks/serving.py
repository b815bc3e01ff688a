import asyncio
import time
from concurrent.futures import ProcessPoolExecutor
from datetime import UTC, datetime, timedelta
from multiprocessing import get_context
from random import Random

import numpy as np

from benchmarks.load import Charger, report_for
from benchmarks.servers import BASELINES, baseline, begin_charging, leeway
from csms.site.changes import Changes
from csms.site.outlets.car import FIRST_CHARGE_S
from csms.site.transactions.session import Session
from csms.store import sites

IN_FLIGHT = 100
ROUNDS = 12


def milliseconds(waits_s):
    median, p99 = 1000 * np.percentile(waits_s, [50, 99])
    return f"median {median:.1f} ms, p99 {p99:.1f} ms"


async def _cpu_us(server, chargers):
    async def keep_busy(some):
        for charger in some:
            await charger.report()

    async def run(rounds):
        for _ in range(rounds):
            await asyncio.gather(*(keep_busy(chargers[n::IN_FLIGHT]) for n in range(IN_FLIGHT)))
            await asyncio.sleep(1)  # for the readings to be stored, and the next to be newer

    await run(1)
    before_s = server.cpu_s()
    await run(ROUNDS)
    return (server.cpu_s() - before_s) / (ROUNDS * len(chargers)) * 1e6


async def _settle(chargers):
    """Until set-up and the cars' first charge are over, which both end with a call to each."""
    await report_for(chargers, 10, FIRST_CHARGE_S + 20)


async def cpu_per_message():
    """CPU for a five-sample meter message, from 1,000 chargers in turn with 100 in flight."""
    for version in ("1.6", "2.0.1"):
        async with leeway(10, 100, (version,)) as (server, chargers):
            await begin_charging(server, chargers)
            await _settle(chargers)
            print(
                f"{version:6} {'Leeway':24} {await _cpu_us(server, chargers):5.0f} us", flush=True
            )
        for name in BASELINES:
            async with baseline(name) as server:
                chargers = [Charger(f"c{n}", version) for n in range(1000)]
                for charger in chargers:
                    await charger.connect(server.port)
                print(
                    f"{version:6} {name:24} {await _cpu_us(server, chargers):5.0f} us", flush=True
                )


async def _reconnect_s(server, chargers):
    async def come_back(number, charger):
        # From a new address, so that the server has to hash every password again.
        while True:
            try:
                await charger.connect(server.port, source=f"127.0.1.{number % 200 + 1}")
                break
            except ConnectionError:  # the kernel's queue holds 4,096, and it resets some others
                await asyncio.sleep(1)
        await charger.report()
        await charger.steered.wait()

    began = time.perf_counter()
    await asyncio.gather(*map(come_back, range(len(chargers)), chargers))
    return time.perf_counter() - began


async def _active_sessions(server):
    count, cursor = 0, {}
    while cursor is not None:
        page = (
            await server.api.get("/sessions", params={"state": "active", "limit": 1000} | cursor)
        ).json()
        count, cursor = count + len(page["items"]), page["next"] and {"cursor": page["next"]}
    return count


async def _fleet(site_count, minutes, empty_kb):
    async with leeway(site_count, 100) as (server, chargers):
        await begin_charging(server, chargers)
        await _settle(chargers)
        before_s, waits_s, memory_kb = server.cpu_s(), [], []
        for _ in range(max(int(minutes), 1)):
            waits_s += await report_for(chargers, 10, 60 * min(minutes, 1))
            memory_kb.append(server.memory_kb())
        print(
            f"{len(chargers):6} chargers: replies {milliseconds(waits_s)}; "
            f"{(server.cpu_s() - before_s) / minutes / 0.6:.1f} % of a core; "
            f"{(max(memory_kb) - empty_kb) / len(chargers):.0f} kB a charger; "
            f"MB each minute: {' '.join(f'{kb / 1000:.0f}' for kb in memory_kb)}"
        )
        for charger in chargers:
            charger.transport.abort()
            charger.steered.clear()
        await asyncio.sleep(0.1)
        took_s = await _reconnect_s(server, chargers)
        kept = await _active_sessions(server)
        print(
            f"{'':16} all steered again {took_s:.1f} s after redialling; {kept} sessions",
            flush=True,
        )


async def _empty_kb():
    async with leeway(1, 1) as (server, chargers):
        await begin_charging(server, chargers)
        return server.memory_kb()


async def fleets():
    """Sites of 100 charging cars, each reporting every 10 s; then all reconnect with passwords."""
    empty_kb = await _empty_kb()
    for site_count in (1, 10, 100):
        await _fleet(site_count, 0.5, empty_kb)


async def ten_minutes():
    """The largest of those fleets, for ten minutes."""
    await _fleet(100, 10, await _empty_kb())


def _heartbeat_waits_s(id, port, length_s):
    async def beat():
        charger, waits_s, ends = Charger(id, "1.6"), [], time.perf_counter() + length_s
        await charger.connect(port)
        while (began := time.perf_counter()) < ends:
            await charger.call("Heartbeat", {})
            waits_s.append(time.perf_counter() - began)
            await asyncio.sleep(0.025)  # to stay within a charger's allowance of frames
        return waits_s

    return asyncio.run(beat())


async def longest_wait():
    """A heartbeat's wait, for 3 minutes beside one site of 10,000 cars that report every 10 s."""
    async with leeway(1, 10_000) as (server, (idle, *chargers)):
        await begin_charging(server, chargers)
        await report_for(chargers, 10, FIRST_CHARGE_S + 20)
        # In a process of its own, so that it does not wait for the generator.
        with ProcessPoolExecutor(1, get_context("spawn")) as pool:
            beating = pool.submit(_heartbeat_waits_s, idle.id, server.port, 180)
            await report_for(chargers, 10, 180)
            waits_s = await asyncio.wrap_future(beating)
        print(f"{milliseconds(waits_s)}, at most {1000 * max(waits_s):.0f} ms")


async def reaction():
    """From a plug-in or a request to the first profile on the wire, while all report every 10 s."""
    for size in (100, 1000):
        async with leeway(1, size) as (server, chargers):
            await begin_charging(server, chargers)
            await report_for(chargers, 10, 10)
            profiles = asyncio.Queue()
            for charger in chargers:
                charger.on_profile = profiles.put_nowait
            probes = Random(0).sample(chargers, 50)
            reporting = asyncio.create_task(
                report_for([c for c in chargers if c not in probes], 10, 900)
            )
            waits_s = {"plug-in": [], "request": []}
            for charger in probes:
                await charger.stop()
                waits_s["plug-in"].append(await _first_profile_s(profiles, charger.start()))
                session = (await server.api.get("/sessions", params={"charger": charger.id})).json()
                body = {
                    "departure": (datetime.now(UTC) + timedelta(hours=1)).isoformat(),
                    "energy_kwh": 0,
                }
                request = server.api.put(
                    f"/sessions/{session['items'][0]['id']}/request", json=body
                )
                waits_s["request"].append(await _first_profile_s(profiles, request))
            reporting.cancel()
            for name, waits in waits_s.items():
                found = [wait for wait in waits if wait is not None]
                print(
                    f"{size:6} cars, {name}: {milliseconds(found)} ({len(found)} changed a limit)"
                )


async def _first_profile_s(profiles, cause):
    await asyncio.sleep(0.3)
    while not profiles.empty():
        profiles.get_nowait()
    began = time.perf_counter()
    await cause
    try:
        return await asyncio.wait_for(profiles.get(), 1) - began
    except TimeoutError:
        return None


async def cuts():
    """From a step in building load, or a cap, until the last cut is on the wire; 4 of each."""
    for size in (100, 1000):
        for cause in ("meter", "limit"):
            meter = "meter = { assume_a = 0, stale_after_s = 600 }" if cause == "meter" else ""
            async with leeway(1, size, main=meter) as (server, chargers):
                await begin_charging(server, chargers)
                waits_ms = [1000 * await _last_cut_s(server, chargers, cause) for _ in range(4)]
                print(f"{size:6} cars, {cause}: {min(waits_ms):.0f} to {max(waits_ms):.0f} ms")


async def _last_cut_s(server, chargers, cause):
    """Takes an amp from every car."""
    await report_for(chargers, 5, 20)
    size, drawn_a, times = len(chargers), sum(each.limit_a for each in chargers), []
    for charger in chargers:
        charger.on_profile = times.append
    reporting = asyncio.create_task(report_for(chargers, 10, 4))
    body = {"current_a": [11 * size] * 3} if cause == "meter" else {"limit_a": drawn_a - size}
    await asyncio.sleep(1)
    times.clear()
    began = time.perf_counter()
    (await server.api.put(f"/sites/s0/circuits/main/{cause}", json=body)).raise_for_status()
    await reporting
    assert sum(each.limit_a for each in chargers) <= drawn_a - size
    return max(times) - began


async def _past_sessions(database):
    changes, now = Changes(), time.time()
    for id in range(1, 100_001):
        at = now - (100_001 - id) * 300
        session = Session(
            id, "s0", f"c0-{id % 500}", f"old{id}", at, 1, tag=f"T{id % 700}", ended_at=at + 99
        )
        session.register.counted_wh = 12_000
        changes.touch(session)
    await sites.save(database, changes)


async def pages():
    """With 500 charging cars and 100,000 past sessions: the first view, and the second."""
    async with leeway(1, 500, prepare=_past_sessions) as (server, chargers):
        await begin_charging(server, chargers)
        await _settle(chargers)
        random, root = Random(0), str(server.api.base_url).removesuffix("/api/v1/")
        for session in (await server.api.get("/sessions?state=active&limit=500")).json()["items"]:
            if session["charger"] == "c0-1":  # its driver may not change a plan that another made
                continue
            leaves = datetime.now(UTC) + timedelta(hours=random.uniform(1, 9))
            body = {"departure": leaves.isoformat(), "energy_kwh": random.uniform(5, 40)}
            await server.api.put(f"/sessions/{session['id']}/request", json=body)
        link = (await server.api.get("/chargers/c0-1/connectors/1/link")).json()["url"]
        paths = [
            "sites/s0",
            "chargers/c0-1",
            "sessions",
            "sessions?tag=T7",
            "energy",
            "sites/s0/labels",
        ]
        calls = {f"/console/{path}": ("GET", f"{root}/console/{path}", None) for path in paths}
        calls["a driver's new plan"] = (
            "POST",
            link,
            {"time": f"{(datetime.now(UTC).hour + 5) % 24}:00"},
        )
        calls["/api/v1/sessions.csv"] = ("GET", "/sessions.csv", None)
        for name, (method, url, form) in calls.items():
            took_ms = []
            for _ in range(2):
                began = time.perf_counter()
                reply = await server.api.request(method, url, data=form, follow_redirects=True)
                took_ms.append(f"{1000 * (time.perf_counter() - began):.0f} ms")
                reply.raise_for_status()
            print(f"{name:30} {', '.join(took_ms)}", flush=True)
