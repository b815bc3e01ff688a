"""Frames seen from real chargers, each with the outcome that it should have."""

import json
from datetime import UTC, datetime

import pytest

from tests.support import schedule_of, site

TEN = datetime(2026, 3, 1, 10, tzinfo=UTC).timestamp()


class Case:
    def __init__(self, cases, start):
        self._cases, self._start = cases, start

    async def open(self, id, text=None, *, boot=True, **options):
        case = self._cases[id]
        self.frames, self._transaction = case["frames"], 9001
        self.world = await self._start(text or site(), TEN - 2)
        self.script = await self.world.script("CP1", case["version"], boot=False, **options)
        if boot:
            await self.boot()
        return self.world

    async def boot(self):
        """With no status, its first clearing would wait in case a car is charging."""
        await self.script.boot()
        await self.script.status("Available")
        await self.world.sleep(2)

    async def play(self, *indices):
        """Sends the charger's own calls, each of which must be acknowledged."""
        replies = []
        for frame in [self.frames[i] for i in indices] or self.frames:
            if frame.startswith("[2"):
                reply = await self.script.send(frame.replace("9001", str(self._transaction)))
                assert reply[0] == 3, reply
                self._transaction = reply[2].get("transactionId", self._transaction)
                replies.append(reply[2])
        return replies

    def answer(self, action, index):
        frame = self.frames[index]
        self.script.answers[action] = lambda _: frame.replace("CSMS-CALL-1", self.script.call_id)


@pytest.fixture
def case(shared, start):
    cases = json.loads((shared / "chargers/cases.json").read_text())
    return Case({each["id"]: each for each in cases}, start)


@pytest.mark.parametrize(
    ("id", "expected"),
    [
        ("metervalue-object", {"energy_wh": 1250}),
        ("number-value", {"current_a": [9.5, 0, 0]}),
        ("unit-hz", {"energy_wh": 640}),
        ("idtag-overrun", {"state": "ended", "energy_wh": 2400}),
        ("zoneless-time", {"state": "active", "started_at": "2026-03-01T10:00:00Z"}),
        ("stop-minus-one", {"state": "ended", "energy_wh": 2500}),
        ("no-stop", {"state": "ended", "end_inferred": True, "energy_wh": 4000}),
        ("evse-only-once", {"state": "ended", "connector": 2, "energy_wh": 3000}),
        ("kwh-labelled-wh", {"energy_wh": 2000}),
        ("current-on-n", {"current_a": [12.7, 0, 0], "power_w": 2900}),
        ("current-l1n", {"current_a": [15.1, 15.3, 14.9], "energy_wh": 350}),
        ("power-per-phase", {"power_w": 6900}),
        ("no-unit", {"power_w": 1840.25, "current_a": [8, 0, 0]}),
    ],
)
async def test_one_session_with(case, id, expected):
    world = await case.open(id)
    await case.play()
    (session,) = await world.sessions()
    assert {key: session[key] for key in expected} == expected
    assert ("meter_disagrees" in await world.alerts()) == (id == "kwh-labelled-wh")


@pytest.mark.parametrize(
    ("id", "status", "clearings"),
    [
        ("null-field", "unavailable", 1),
        ("epoch-clock", "available", 1),
        ("no-boot-pipelined", "preparing", 2),  # with a car, it may hold a TxProfile too
    ],
)
async def test_status(case, id, status, clearings):
    world = await case.open(id, boot=False)
    await case.play()
    await world.sleep(2)
    assert (await world.connector())["status"] == status
    assert len(case.script.sent("ClearChargingProfile")) == clearings
    assert case.script.limits("TxDefaultProfile") == [0] * clearings
    assert case.script.sent("GetConfiguration")


@pytest.mark.parametrize(
    ("id", "fact", "value"),
    [
        ("no-subprotocol", "vendor", "Acme"),
        ("long-serials", "box_serial", "ZZ012345678901234567890123456789X"),
        ("empty-vendor", "model", "GenericAC"),
        ("boot-late", "model", "Box1"),
    ],
)
async def test_boot(case, id, fact, value):
    world = await case.open(id, boot=False, subprotocols=None)
    await world.sleep(3)
    assert (case.script.calls, case.script.socket.subprotocol) == ([], None)
    assert (await case.play())[0]["status"] == "Accepted"
    assert (await world.get("/chargers/CP1"))["facts"][fact] == value


async def test_null_payload(case):
    await case.open("null-payload")
    assert await case.play() == [{"currentTime": "2026-03-01T10:00:00Z"}]


async def test_truncated_json(case):
    world = await case.open("truncated-json", boot=False)
    case.answer("GetConfiguration", 0)
    await case.script.boot()
    await world.sleep(2)
    await case.play(1)
    assert case.script.sent("ChangeConfiguration")


@pytest.mark.parametrize(
    ("id", "limit", "unit"), [("config-spelling", 4600, "W"), ("stack-level", 20, "A")]
)
async def test_configuration(case, id, limit, unit):
    """Watts may all land on one phase, until a car has shown that they do not."""
    world = await case.open(id, site(limit_a=20), boot=False)
    case.answer("GetConfiguration", 0)
    await case.boot()
    await case.script.start()
    await world.sleep(1)
    profile = case.script.profiles()[-1]
    assert (case.script.limits(), schedule_of(profile)["chargingRateUnit"]) == ([limit], unit)
    assert profile["stackLevel"] == 0


async def test_start_retried(case):
    world = await case.open("start-retried")
    assert await case.play() == [{"idTagInfo": {"status": "Accepted"}, "transactionId": 1}] * 3
    assert len(await world.sessions()) == 1


async def test_reboot_to_preparing(case):
    world = await case.open("reboot-to-preparing")
    await case.play(0, 1, 2)
    assert (await world.session())["state"] == "active"
    await case.play(3)
    await world.sleep(1)
    assert (await world.session())["state"] == "ended"
    assert (await world.connector())["status"] == "preparing"
    assert case.script.limits("TxDefaultProfile") == [0, 0]


async def test_session_and_lifetime(case):
    world = await case.open("session-and-lifetime")
    energies = []
    for index in range(4):
        await case.play(index)
        energies.append((await world.session())["energy_wh"])
    assert energies == [0, 900, 900, 1030]


async def test_zero_ends_session(case):
    world = await case.open("zero-ends-session")
    await case.play()
    await world.sleep(3)
    assert (await world.get("/chargers/CP1"))["learnt"] == {}  # once may be chance
    assert not case.script.sent("RemoteStartTransaction")
    await case.script.start(4000)
    await case.script.stop(4000, reason="Other")
    await world.sleep(3)
    assert (await world.get("/chargers/CP1"))["learnt"] == {"pauses_at_zero": False}
    assert [name for name, _ in case.script.calls[-2:]] == [
        "SetChargingProfile",
        "RemoteStartTransaction",
    ]
    assert case.script.limits("TxDefaultProfile")[-1] == 6


@pytest.mark.parametrize(
    ("id", "drawn_a"), [("accepted-ignored", 15.7), ("dropped-while-paused", 15.9)]
)
async def test_limit_ignored(case, id, drawn_a):
    world = await case.open(id, site(limit_a=6))
    await case.play(0)
    await world.sleep(10)
    await case.play(2)
    await world.sleep(1)
    assert (await world.connector())["exposure_a"] == [drawn_a] * 3
    assert case.script.limits() == [6, 6]
    assert {"limit_ignored", "over_limit"} <= await world.alerts()


async def test_no_start_at_zero(case):
    world = await case.open("no-start-at-zero")
    await case.play()
    await world.sleep(3)
    assert (case.script.limits("TxDefaultProfile"), case.script.limits()) == ([0, 6], [])
    assert (await world.connector())["exposure_a"] == [6, 6, 6]


async def test_no_txprofile(case):
    world = await case.open("no-txprofile")
    case.script.answers["SetChargingProfile"] = lambda call: {
        "status": "NotSupported" if "transactionId" in call["csChargingProfiles"] else "Accepted"
    }
    await case.play()
    await world.sleep(1)
    assert case.script.limits("TxDefaultProfile") == [0, 32]


async def test_profile_lost_offline(case):
    world = await case.open("profile-lost-offline", site(limit_a=6, each="max_a = 16"))
    await case.play(0)
    await world.sleep(10)
    await case.script.close()
    case.script = await world.script(boot=False)
    await case.play(2)
    await world.sleep(10)
    assert (case.script.limits("TxDefaultProfile"), case.script.limits()) == ([0], [6])
    await case.script.close()
    await world.sleep(1)
    assert (await world.get("/chargers/CP1"))["learnt"] == {"forgets_profiles": True}
    assert (await world.connector())["exposure_a"] == [16, 16, 16]
    assert len(await world.sessions()) == 1


async def test_profile_before_needs(case):
    world = await case.open("profile-before-needs")
    case.answer("SetChargingProfile", 1)
    await case.play(0)
    await world.sleep(20)
    case.script.answers.clear()
    assert await case.play(2) == [{"status": "Accepted"}]
    await world.sleep(1)
    session = await world.session()
    assert (session["requested_kwh"], session["departure"]) == (24, "2026-03-01T16:00:00Z")
    assert (session["limit_a"], (await world.get("/chargers/CP1"))["learnt"]) == (16, {})
