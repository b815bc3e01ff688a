"""Leeway in front of back ends on other people's OCPP code, each a process of its own."""

import asyncio
import json
import shutil
import sys
from pathlib import Path

import pytest

from csms.clock import Clock
from csms.emulator import Car, Charger, Fleet
from tests.cli.test_serve import until
from tests.support import VERSIONS, site
from tests.upstream.back_end import FIRST_ID, BackEnd

HERE = Path(__file__).parent
PASSWORD = "the-chargers-own-password"


@pytest.fixture(params=["ocpp", "ocpp-rpc"])
async def outsider(request, require):
    command = [sys.executable, HERE / "back_end.py"]
    if request.param == "ocpp-rpc":
        require((HERE / "node_modules").is_dir(), "npm install --prefix tests/interop")
        command = [require(shutil.which("node"), "Node.js"), HERE / "back_end.js"]
    server = await asyncio.create_subprocess_exec(*command, PASSWORD, stdout=-1)
    yield server
    server.kill()
    await server.wait()


async def lines_until(server, is_last):
    lines = []
    async with asyncio.timeout(60):
        while not (lines and is_last(lines[-1])):
            lines.append(json.loads(await server.stdout.readline()))
            assert lines[-1][0] != "failure", lines[-1]
    return lines


def is_stop(line):
    return line[0] == "call" and (line[1] == "StopTransaction" or "Ended" in line[2].values())


def exposure_a(process, charger):
    return process.api("GET", f"/chargers/{charger}").json()["connectors"][0]["exposure_a"]


@pytest.mark.figures
async def test_it_starts_limits_stops_and_bills_a_session_in_each_version(process, outsider):
    ((_, port),) = await lines_until(outsider, bool)
    settings = (
        f'upstream.url = "ws://127.0.0.1:{port}"\nmeter_interval_s = 1\naccept_any_tag = false'
    )
    await asyncio.to_thread(process.start, site(settings=settings, each='auth = "password"'))
    for id, version in zip(("CP1", "CP2"), VERSIONS, strict=True):
        process.api("PUT", f"/chargers/{id}/password", json={"password": PASSWORD})
        fleet = Fleet([Charger(id, version, password=PASSWORD)], clock=Clock())
        async with fleet.connected(process.url):
            await fleet.until(lambda fleet=fleet, id=id: fleet[id].limit_a() == 0)
            await until(lambda id=id: not any(exposure_a(process, id)))  # or it would keep 32 A
            await fleet[id].plug_in(Car(follow_s=0.2), tag=None)
            lines = await lines_until(outsider, is_stop)  # which it asks for on reading 10 A
            if sum(line[0] == "reply" for line in lines) < 2:  # the stop can overtake that reply
                lines += (await lines_until(outsider, lambda line: line[0] == "reply"))[-1:]
        await lines_until(outsider, lambda line: line == ["closed"])

        calls = [tuple(line[1:]) for line in lines if line[0] == "call"]
        (transaction,), registers = fleet[id].transactions, BackEnd().registers(calls)
        assert calls[0][0] == "BootNotification"
        assert [line[2]["status"] for line in lines if line[0] == "reply"] == ["Accepted"] * 2
        assert (registers[0], registers[-1]) == (transaction.start_wh, transaction.stop_wh)
        assert version != "1.6" or calls[-1][1]["transactionId"] == FIRST_ID != transaction.id
        assert process.sessions(charger=id)[0]["energy_wh"] == transaction.energy_wh > 0
        assert fleet[id].errors == []
