"""One partition after another, with cars coming and going and the fleet's meter watching."""

import asyncio
import time
from contextlib import asynccontextmanager
from itertools import cycle
from typing import NamedTuple

from csms import sitefile
from csms.clock import Clock
from csms.emulator import Car
from csms.replay.twin import fleet_for
from tests.support import iso, site

WITHIN_S = 30
LAPSED_S, CUT_S = 10, 8
CHECK_S = 2.5  # for the load balancer to see that a node is back
CHARGERS, LIMIT_A, CAP_A = 4, 44, 28
URGENT_A = 20  # far above an equal share
SITE = site(CHARGERS, limit_a=LIMIT_A, settings="meter_interval_s = 2\nlearn = false")


class Partition(NamedTuple):
    who: str  # "owner", "other" or "all"
    services: tuple[str, ...]
    way: str
    length_s: float

    def __str__(self):
        way = {"both": "both ways", "out": "outbound", "in": "inbound"}[self.way]
        return f"{self.who} from {' and '.join(self.services)}, {way}, {self.length_s:g} s"


class Drill:
    def __init__(self, rig, fleet):
        self.rig, self.fleet, self._turns = rig, fleet, cycle(fleet)
        self._is_capped = False

    async def run(self, partition):
        """Returns how long each thing took. Raises TimeoutError for one that takes too long."""
        rig, took_s = self.rig, {}
        owner = await rig.until_whole()
        await self._spread_chargers()
        others = [node for node in rig.nodes if node is not owner]
        victims = {"owner": [owner], "other": others, "all": rig.nodes}[partition.who]
        rig.cut(victims, partition.services, partition.way)
        mending = asyncio.create_task(self._mend_after(partition.length_s))
        if partition.who == "all" and "database" in partition.services:
            # Nothing can be raised until it is over.
            if partition.services == ("database",) and partition.length_s >= LAPSED_S + CUT_S:
                await asyncio.sleep(partition.length_s - CUT_S)
                took_s["cut"] = await self._timed(self._cap())
                assert not mending.done(), "the cut waited for the database"
        else:
            took_s["control"] = await self._timed(self.steer())
        await mending
        took_s["whole"] = await self._timed(rig.until_whole())
        await self._lift_cap()
        took_s["control after"] = took_s["whole"] + await self._timed(self.steer(), took_s["whole"])
        return took_s

    async def _mend_after(self, length_s):
        await asyncio.sleep(length_s)
        self.rig.mend()

    async def _timed(self, job, spent_s=0):
        began = time.monotonic()
        await asyncio.wait_for(job, WITHIN_S - spent_s)
        return time.monotonic() - began

    async def _spread_chargers(self):
        """After a partition all are on one node, and the next must find some on each."""
        async with asyncio.timeout(WITHIN_S):
            await asyncio.sleep(CHECK_S)
            for station in self.fleet:
                station.uplink.drop(0)
            await self._until(lambda: all(station.online for station in self.fleet))
            await asyncio.sleep(1)

    async def _until(self, condition):
        while not condition():  # noqa: ASYNC110
            await asyncio.sleep(0.05)

    async def steer(self):
        """A new session is raised for a new request, which takes a cut at another charger."""
        station = next(self._turns)
        await station.unplug()
        car = await station.plug_in(Car(900, follow_s=1))
        while car.current_a < URGENT_A:
            listed = await self.rig.api("GET", "/sessions?state=active")
            for each in listed.json()["items"] if listed and listed.is_success else ():
                hours = 1 if each["charger"] == station.id else 24
                body = {"departure": iso(time.time() + hours * 3600), "energy_kwh": 40}
                if (put := await self._ask(each["id"], body)) is None or not put.is_success:
                    break
            await asyncio.sleep(0.5)

    def _ask(self, session, body):
        return self.rig.api("PUT", f"/sessions/{session}/request", json=body)

    async def _cap(self):
        """It is answered with an error, since it cannot be stored, and holds all the same."""
        assert self._drawn_a() > CAP_A
        while self._drawn_a() > CAP_A:
            await self.rig.api("PUT", "/sites/lot/circuits/main/limit", json={"limit_a": CAP_A})
            await asyncio.sleep(0.2)
        self.fleet.meter.set_limit("main", limit_a=CAP_A)
        self._is_capped = True

    async def _lift_cap(self):
        if self._is_capped:
            caps = (await self.rig.api("GET", "/sites/lot/caps")).json()["items"]
            assert (caps[0]["limit_a"], caps[0]["until"]) == (CAP_A, None), "it was not stored"
            self.fleet.meter.set_limit("main", limit_a=LIMIT_A)
            (await self.rig.api("DELETE", "/sites/lot/circuits/main/limit")).raise_for_status()
            self._is_capped = False

    def _drawn_a(self):
        return max(self.fleet.meter.current_a("main"))


@asynccontextmanager
async def drill(rig):
    """On leaving, it checks that nothing was overloaded and that each session is stored once."""
    fleet = fleet_for(sitefile.parse(SITE), Clock())
    async with rig.running(SITE), rig.balanced():
        async with fleet.connected(rig.url):
            await fleet.until(lambda: all(station.limit_a() == 0 for station in fleet))
            for station in fleet:
                await station.plug_in(Car(900, follow_s=1))
            await fleet.until(lambda: min(station.limit_a() for station in fleet) >= 6)
            yield Drill(rig, fleet)
            for station in fleet:
                await station.unplug()
            await fleet.until(lambda: all(each.online and not each.uplink.queue for each in fleet))
        stored = (await rig.api("GET", "/sessions?limit=1000")).json()["items"]
    ours = sorted((each["charger"], each["state"], each["energy_wh"]) for each in stored)
    theirs = [(s.id, "ended", t.stop_wh - t.start_wh) for s in fleet for t in s.transactions]
    assert fleet.meter.overloads == [], fleet.meter.overloads
    assert ours == sorted(theirs), (ours, sorted(theirs))
    for node in rig.nodes:
        assert "Traceback" not in node.output, node.output
