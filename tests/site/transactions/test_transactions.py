"""No session is lost or doubled, whatever order its messages come in."""

import sqlite3
from contextlib import closing

import pytest

from csms.emulator import Car
from csms.runtime.central import ConflictError
from tests.support import VERSIONS, site

both_versions = pytest.mark.parametrize("version", VERSIONS)


async def summary(world):
    return [(each["state"], each["energy_wh"]) for each in reversed(await world.sessions())]


@pytest.fixture
async def world(start):
    return await start(site(["", "connectors = 2"], limit_a=100))


@both_versions
async def test_repeats_change_nothing_even_after_later_sessions_and_a_restart(world, version):
    script = await world.script("CP1", version)
    began = world.clock.now()
    first = await script.start(1000)
    await world.sleep(60)
    await script.stop(1500)
    for wh in (1500, 1600):
        await script.start(wh)
        await script.stop(wh + 100)
    await script.start(1700)
    await world.restart()
    script = await world.script("CP1", version)
    assert await script.start(1000, ago_s=world.clock.now() - began) == first
    await script.meter(1400, amps=(16, 16, 16))
    await script.stop(9999)
    assert await summary(world) == [("ended", 500), ("ended", 100), ("ended", 100), ("active", 0)]


@both_versions
async def test_a_stop_that_comes_after_available_corrects_the_energy(world, version):
    script = await world.script("CP1", version)
    await script.start(1000)
    await world.sleep(100)
    await script.status("Available")
    assert (await world.session())["end_inferred"]
    await script.meter(1200, amps=(16, 16, 16), ago_s=50)
    assert await summary(world) == [("ended", 200)]
    await script.stop(1300, ago_s=10)
    assert await summary(world) == [("ended", 300)]
    assert not (await world.session())["end_inferred"]


@both_versions
async def test_a_reading_after_available_adds_its_energy_and_reopens_nothing(world, version):
    script = await world.script("CP1", version)
    await script.start(1000)
    await world.sleep(10)
    await script.status("Available")
    await world.sleep(10)
    await script.meter(1200, amps=(30, 30, 30))
    assert await summary(world) == [("ended", 200)]
    assert (await world.connector())["exposure_a"] == [30, 30, 30]  # although it was cut


@both_versions
async def test_a_status_from_before_the_start_ends_nothing(world, version):
    script = await world.script("CP1", version)
    await script.start()
    await script.status("Available", ago_s=30)
    assert await summary(world) == [("active", 0)]


@both_versions
async def test_a_new_start_ends_the_session_that_never_stopped(world, version):
    script = await world.script("CP1", version)
    await script.start(1000)
    await script.meter(1400)
    await script.start(1500)
    assert await summary(world) == [("ended", 400), ("active", 0)]


@both_versions
async def test_a_queued_session_is_history_and_is_sent_no_profile(world, version):
    script = await world.script("CP1", version)
    await script.start(1000, ago_s=3 * 86400)
    await world.sleep(1)
    await script.stop(8000, ago_s=2 * 86400)
    await world.sleep(10)
    session = await world.session()
    assert (session["started_at"][:10], session["ended_at"][:10]) == ("2026-02-27", "2026-02-28")
    assert (session["energy_wh"], script.limits()) == (7000, [])


@both_versions
async def test_an_old_start_does_not_displace_the_running_session(world, version):
    script = await world.script("CP1", version)
    await script.start(5000)
    await script.start(1000, ago_s=7200)
    await script.stop(5000, ago_s=3600)
    assert await summary(world) == [("active", 0), ("ended", 4000)]


@both_versions
async def test_a_transaction_begun_elsewhere_is_adopted_and_steered(world, version):
    script = await world.script("CP1", version)
    script.transaction = 1 if version == "1.6" else "foreign"
    await script.meter(7000)
    await script.meter(7300)
    await world.sleep(5)
    assert script.profiles("TxProfile")[0]["transactionId"] == script.transaction
    assert await summary(world) == [("active", 300)]


async def test_a_stop_for_nothing_known_is_kept_and_ends_nothing(world):
    script = await world.script()
    await script.start()
    await script.stop(4321, transaction=777)
    assert await summary(world) == [("active", 0)]
    with closing(sqlite3.connect(world.folder / "leeway.db")) as database:
        kept = database.execute("SELECT transaction_id, register_wh FROM stray_stops").fetchall()
    assert kept == [("777", 4321)]


async def test_a_repeated_stop_with_no_id_does_not_end_the_next_session(world):
    script = await world.script()
    await script.start(1000)
    await script.stop(2000, transaction=-1)
    await world.sleep(60)
    await script.start(2000)
    await script.stop(2000, transaction=-1, ago_s=60)
    assert await summary(world) == [("ended", 1000), ("active", 0)]


async def test_a_stop_with_no_id_is_matched_only_if_that_is_unambiguous(world):
    script = await world.script("CP2")
    await script.start(1000, connector=1, tag="A")
    await script.start(1000, connector=2, tag="B")
    await script.stop(2000, transaction=-1)
    assert await summary(world) == [("active", 0), ("active", 0)]
    await script.stop(2000, transaction=-1, idTag="B")
    assert await summary(world) == [("active", 0), ("ended", 1000)]


async def test_a_repeated_stop_with_no_id_leaves_the_other_connector_alone(world):
    script = await world.script("CP2")
    await script.start(1000, connector=1, tag="A")
    await script.start(1000, connector=2, tag="B")
    for _ in range(2):
        await script.stop(2000, transaction=-1, idTag="B")
    assert await summary(world) == [("active", 0), ("ended", 1000)]


async def test_a_stop_with_no_id_finds_its_session_after_a_restart(world):
    script = await world.script()
    await script.start(1000)
    await script.status("Available")
    await world.restart()
    await (await world.script()).stop(2000, transaction=-1)
    assert await summary(world) == [("ended", 1000)]


async def test_a_clock_that_was_never_set_does_not_merge_two_sessions(world):
    script = await world.script()
    for _ in range(2):
        await script.start(0, ago_s=world.clock.now())
        await script.stop(500)
    assert await summary(world) == [("ended", 500), ("ended", 500)]
    assert (await world.session())["started_at"].startswith("2026-03-02T12")


async def test_plugging_in_again_within_the_second_is_a_new_session(world):
    script = await world.script()
    await script.start(1000)
    await script.stop(1000)
    assert await script.start(1000) == await script.start(1000)
    assert await summary(world) == [("ended", 0), ("active", 0)]


async def test_events_out_of_order_make_one_session(world):
    script = await world.script("CP2", "2.0.1")
    await script.event("Ended", "t", [{"value": 4000}], seqNo=2)
    await script.event("Started", "t", [{"value": 1000}], 60, seqNo=0, evse={"id": 2})
    await script.event("Updated", "t", [{"value": 2500}], 30, seqNo=1)
    assert await summary(world) == [("ended", 3000)]
    assert (await world.session("CP2"))["connector"] == 2


async def test_a_starting_value_that_comes_only_with_the_stop_counts(world):
    script = await world.script("CP1", "2.0.1")
    await script.event("Started", "t", evse={"id": 1})
    await script.event("Updated", "t", [{"value": 1400}])
    await script.event(
        "Ended", "t", [{"value": 1000, "context": "Transaction.Begin"}, {"value": 3000}]
    )
    assert await summary(world) == [("ended", 2000)]


async def test_a_transaction_may_start_before_its_connector_is_known(world):
    script = await world.script("CP2", "2.0.1")
    await script.event("Started", "t")
    await world.sleep(5)
    await script.event("Updated", "t", evse={"id": 2, "connectorId": 1})
    await world.sleep(5)
    assert [call["evseId"] for call in script.sent("SetChargingProfile")[2:]] == [2]


async def test_the_other_plug_of_an_evse_ends_nothing(world):
    script = await world.script("CP1", "2.0.1")
    await script.event("Started", "t", evse={"id": 1, "connectorId": 2})
    await script.status("Available")
    assert await summary(world) == [("active", 0)]


async def test_a_connector_missing_from_the_site_file_is_steered_and_reported(world):
    script = await world.script("CP1")
    await script.start(connector=2)
    await world.sleep(10)
    assert script.limits() == [32]
    assert "unlisted_connector" in await world.alerts()


@pytest.mark.parametrize("restarts", [False, True])
async def test_a_transaction_id_that_is_used_again_makes_a_new_session(world, restarts):
    script = await world.script("CP1", "2.0.1")
    for wh in (3000, 5000):
        await script.start(1000)
        await world.sleep(600)
        await script.stop(wh)
        await script.start(1000, ago_s=600)  # a repeat of its own start is none
        await world.sleep(60)
        if restarts:
            await world.restart()
            script = await world.script("CP1", "2.0.1")
    assert await summary(world) == [("ended", 2000), ("ended", 4000)]


async def test_a_charger_in_session_is_removed_only_on_the_operators_word(world):
    await (await world.script("CP2")).start()
    with pytest.raises(ConflictError, match="--removed CP2"):
        await world.restart(site(1))
    await world.start(removed=["CP2"])
    await world.sleep(61)
    assert (await world.session("CP2"))["stop_reason"] == "Removed"


@both_versions
@pytest.mark.parametrize("survives", [True, False])
async def test_a_request_outlasts_a_reboot(world, version, survives):
    fleet = await world.fleet((version,), CP1={"session_survives_reboot": survives})
    car = await fleet["CP1"].plug_in(Car(90))
    await world.request("CP1", 5, 20)
    await world.sleep(600)
    fleet["CP1"].reboot(60)
    await world.sleep(200)
    *_, oldest = sessions = await world.sessions()
    earlier_kwh = 0 if survives else oldest["energy_wh"] / 1000
    assert (len(sessions), car.current_a) == (1 if survives else 2, 32)
    assert sessions[0]["requested_kwh"] == pytest.approx(20 - earlier_kwh)


@both_versions
async def test_a_request_does_not_pass_to_the_next_driver(world, version):
    fleet = await world.fleet((version,))
    await fleet["CP1"].plug_in(Car(90))
    await world.request("CP1", 5, 20)
    fleet["CP1"].reboot(60)
    await fleet["CP1"].unplug()
    await world.sleep(3600)
    await fleet["CP1"].plug_in(Car(90), tag="OTHER")
    assert (await world.session())["requested_kwh"] is None
