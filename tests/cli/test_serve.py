"""`csms serve` as a real process, in real time."""

import asyncio
import json
import re
import resource
import signal
import ssl
import time
from contextlib import suppress
from random import Random

import httpx
import pytest
import trustme
from websockets.exceptions import ConnectionClosed, InvalidMessage, InvalidStatus

from csms.clock import Clock
from tests.support import TOKEN, VERSIONS, Script, basic, csms, iso, site

pytestmark = pytest.mark.slow


async def connected(url, id="CP1", version="1.6", **options):
    script = Script(Clock(), version)
    await script.connect(f"{url}/{id}", **options)
    await script.boot()
    return script


async def until(condition):
    async with asyncio.timeout(30):
        while not condition():  # noqa: ASYNC110 - it is another process that changes
            await asyncio.sleep(0.02)


@pytest.mark.figures
def test_the_token_is_made_once_kept_as_a_hash_and_can_be_replaced(process):
    def status(token):
        return process.api(
            "GET", "/sessions", headers={"Authorization": f"Bearer {token}"}
        ).status_code

    token = re.search(r"once: (\S+)", process.start(site(), token="").output)[1]
    process.popen.send_signal(signal.SIGTERM)
    assert process.popen.wait() == 0
    assert token not in process.start(token="").output
    assert (status("wrong"), status(token)) == (401, 200)
    assert not any(token.encode() in file.read_bytes() for file in process.folder.glob("*/*"))
    process.kill()
    new = csms("token", cwd=process.folder).stdout.strip()
    process.start(token="")
    assert (status(token), status(new)) == (401, 200)


@pytest.mark.figures
def test_what_stops_a_start_is_explained(process):
    process.start(site())
    (process.folder / "junk").mkdir()
    (process.folder / "junk/leeway.db").write_text("not a database " * 100)
    for flags, cause in {
        f"--port {process.port}": "Address already in use",
        "": "another Leeway",
        "--data junk": "not a database",
        "--data site.toml": "cannot keep data",
        "--tls-cert site.toml": "PEM",
    }.items():
        result = csms("serve", "--port", 0, "--ocpp-port", 0, *flags.split(), cwd=process.folder)
        assert (result.returncode, cause in result.stderr) == (1, True), result.stderr
        assert "Traceback" not in result.stderr


@pytest.mark.figures
async def test_sigkill_at_random_moments_loses_and_doubles_nothing(process):
    process.start(site(limit_a=64))
    random, acknowledged, requested = Random(1), {"CP1": [], "CP2": []}, {}

    async def charge(id, version):
        """Sessions without end. Like a real charger, it repeats what was not answered."""
        script, done = await connected(process.url, id, version), acknowledged[id]
        script.stamp = lambda ago_s=0: iso(1.77e9 + len(done))
        script.transaction = done[-1] if done else None
        try:
            while True:
                wh = 1000 * len(done)
                if len(done) % 2:
                    await script.stop(wh)
                    done.append(None)
                else:
                    done.append(await script.start(wh))
        finally:
            with suppress(ConnectionClosed):
                await script.close()

    for _ in range(5):
        before = len(acknowledged["CP2"])
        tasks = [
            asyncio.create_task(charge(*each)) for each in zip(acknowledged, VERSIONS, strict=True)
        ]
        await until(lambda before=before: len(acknowledged["CP2"]) > before)
        await asyncio.sleep(random.uniform(0, 0.3))
        for task in tasks:
            task.cancel()
        for session in process.sessions(state="active"):
            body = {"departure": iso(time.time() + 3600), "energy_kwh": random.randint(1, 99)}
            if process.api("PUT", f"/sessions/{session['id']}/request", json=body).is_success:
                requested[session["id"]] = body["energy_kwh"]
        process.kill()
        await asyncio.gather(*tasks, return_exceptions=True)
        process.start()

        for id, done in acknowledged.items():
            stored = process.sessions(charger=id, limit=1000)[::-1]
            starts, stops = [str(each) for each in done[::2]], len(done) // 2
            assert [each["transaction_id"] for each in stored[: len(starts)]] == starts
            assert len(stored) <= stops + 1
            assert [(each["state"], each["energy_wh"]) for each in stored[:stops]] == [
                ("ended", 1000)
            ] * stops
        for id, kwh in requested.items():
            assert process.api("GET", f"/sessions/{id}").json()["requested_kwh"] == kwh


@pytest.mark.parametrize("cut", [None, {"status": "Rejected"}], ids=["silent", "refusing"])
@pytest.mark.figures
async def test_a_charger_that_holds_everything_frees_nothing_across_a_sigkill(process, cut):
    process.start(site())
    first = await connected(process.url)
    await until(first.profiles)
    await first.start()
    await until(lambda: first.limits()[-1:] == [32])
    process.kill()
    process.start()
    if cut:
        first = Script(Clock(), "1.6")
        first.answers["SetChargingProfile"] = lambda call: (
            cut if "transactionId" in call["csChargingProfiles"] else {"status": "Accepted"}
        )
        await first.connect(f"{process.url}/CP1")
        await first.call("Heartbeat", {})
    second = await connected(process.url, "CP2", "2.0.1")
    await second.start()
    await until(second.limits)
    await asyncio.sleep(6)  # longer than a car is given to follow a cut
    assert set(second.limits()) == {0}
    await asyncio.gather(first.close(), second.close())


async def test_a_full_disk_acknowledges_nothing_and_the_server_recovers(process):
    process.start(site())
    script = await connected(process.url)
    await until(script.profiles)
    resource.prlimit(process.popen.pid, resource.RLIMIT_FSIZE, (4096, resource.RLIM_INFINITY))
    began = script.stamp()
    script.stamp = lambda ago_s=0: began
    with pytest.raises(AssertionError, match="InternalError"):
        await script.start()
    resource.prlimit(process.popen.pid, resource.RLIMIT_FSIZE, (resource.RLIM_INFINITY,) * 2)
    assert script.limits() == []
    await script.start()
    await until(lambda: script.limits()[-1:] == [32])
    assert len(process.sessions()) == 1
    await script.close()


async def test_the_three_security_profiles_and_tls_for_the_web_port(process):
    authority, impostor = trustme.CA(), trustme.CA()
    authority.cert_pem.write_to_path(process.folder / "ca.pem")
    server = authority.issue_cert("127.0.0.1").private_key_and_cert_chain_pem
    server.write_to_path(process.folder / "server.pem")
    chargers = [
        'auth = "password"',
        'auth = "password"\nrequire_tls = true',
        'auth = "certificate"',
    ]
    flags = "--tls-cert server.pem --client-ca ca.pem --plain-ocpp-port 0"
    process.start(site(chargers), *flags.split())
    plain_url = re.search(r"ws://[^/]+", process.output)[0]

    def tls(name=None, issuer=authority):
        context = ssl.create_default_context()
        authority.configure_trust(context)
        if name:
            issuer.issue_cert("charger.test", common_name=name).configure_cert(context)
        return context

    async def status(id, context):
        url = process.url if context else plain_url
        try:
            script = await connected(url, id, ssl=context, additional_headers=basic(id, "secret"))
        except InvalidStatus as refusal:
            return refusal.response.status_code
        await script.close()
        return 101

    for id in ("CP1", "CP2"):
        process.api("PUT", f"/chargers/{id}/password", json={"password": "secret"}, verify=tls())
    assert [await status("CP1", None), await status("CP1", tls())] == [101, 101]
    assert [await status("CP2", None), await status("CP2", tls())] == [403, 101]
    assert [await status("CP3", context) for context in (None, tls(), tls("CP2"), tls("CP3"))] == [
        403,
        403,
        403,
        101,
    ]
    with pytest.raises((OSError, InvalidMessage)):
        await status("CP3", tls("CP3", impostor))
    with pytest.raises(httpx.TransportError):
        process.api("GET", "/sessions")

    with pytest.raises(ssl.SSLCertVerificationError):
        await status("CP1", ssl.create_default_context())
    with pytest.raises(InvalidStatus, match="400"):
        await connected(process.url.replace("wss", "ws"), "CP1")
    for line in [
        "refused CP2 .* require_tls",
        "refused CP3 .* showed one for 'CP2'",
        "refused a connection .* does not pass --client-ca",
        "refused a connection .* does not trust the server's certificate",
        "refused CP1 .* without TLS to the TLS port",
    ]:
        await until(lambda line=line: re.search(line, process.output))
    script = await connected(process.url, "CP3", ssl=tls("CP3"))
    assert await script.call("DataTransfer", {"vendorId": "x", "data": "y" * 1_000_000})
    await script.close()
    assert "Traceback" not in process.output


@pytest.mark.figures
def test_emulate_drives_a_server_and_reports_what_was_drawn(process):
    process.start(site(each='auth = "password"'))
    emulate = ["emulate", "--url", process.url, "--duration", 8, "--json", "--fault", "kilo-units"]
    for id in ("CP1", "CP2"):
        process.api("PUT", f"/chargers/{id}/password", json={"password": "secret"})
    result = csms(*emulate, cwd=process.folder, CSMS_CHARGER_PASSWORD="secret")
    summary = json.loads(result.stdout)
    assert (summary["sessions"], summary["overload_s"], summary["errors"]) == (2, 0, [])
    assert [each["state"] for each in process.sessions()] == ["ended", "ended"]


@pytest.mark.figures
def test_emulate_plays_a_building_and_happenings(process):
    meter = '[sites.circuits.meter]\nassume_a = 20\nphases = ["L2"]'
    process.start(site(1, circuits=meter, each='phases = ["L2"]'))
    options = f"--url {process.url} --api {process.api_url} --building-a 9 --meter scale=2"
    options += " --at 0:break_down --duration 3.5 --json"  # by then a car has come
    result = csms("emulate", *options.split(), cwd=process.folder, CSMS_API_TOKEN=TOKEN)
    (circuit,) = process.api("GET", "/sites/lot").json()["circuits"]
    assert (result.returncode, circuit["building_a"], process.sessions()) == (0, [0, 18, 0], [])
