"""Nobody is given current that another charger might still be using."""

import pytest

from csms.emulator import Car
from tests.site.scenes import empty_charger
from tests.support import VERSIONS, schedule_of, site

both_versions = pytest.mark.parametrize("version", VERSIONS)


async def holding_everything(start, version="1.6", text=None):
    world = await start(text or site())
    first, second = await empty_charger(world, "CP1", version), await empty_charger(world, "CP2")
    await first.start()
    await world.sleep(1)
    assert first.limits() == [32]
    return world, first, second


@both_versions
async def test_profiles_are_the_plainest_there_are(start, version):
    _, first, _ = await holding_everything(start, version)
    *_, default, own = first.profiles()
    assert set(first.limits("TxDefaultProfile")) == {0}
    assert own["transactionId"] == first.transaction
    for profile in (default, own):
        assert (profile["stackLevel"], profile["chargingProfileKind"]) == (0, "Absolute")
        assert schedule_of(profile)["startSchedule"] <= first.stamp(ago_s=60)
        assert not any(key in str(profile) for key in ("validTo", "minCharging", "numberPhases"))


@both_versions
async def test_a_raise_waits_for_the_cut_to_be_accepted_and_followed(start, version):
    world, first, second = await holding_everything(start, version)
    first.answers["SetChargingProfile"] = lambda _: None
    await second.start()
    await world.sleep(3)
    assert (first.limits(), second.limits()) == ([32, 16], [])
    await first.socket.send(f'[3,"{first.call_id}",{{"status":"Accepted"}}]')
    await world.sleep(4.9)
    assert second.limits() == []
    await world.sleep(0.2)
    assert second.limits() == [16]


@both_versions
@pytest.mark.parametrize(
    "answer",
    [None, {"status": "Rejected"}, {"status": "NotSupported"}, {}],
    ids=["silent", "rejected", "not supported", "no status"],
)
async def test_a_cut_that_is_not_accepted_frees_nothing(start, version, answer):
    world, first, second = await holding_everything(start, version)
    first.answers["SetChargingProfile"] = lambda _: answer
    await second.start()
    await world.sleep(1800)
    await world.restart()
    second = await world.script("CP2", boot=False)
    await second.call("Heartbeat", {})
    await world.sleep(100)
    assert set(second.limits()) == {0}


async def test_a_charger_that_accepts_at_last_frees_its_share(start):
    world, first, second = await holding_everything(start)
    first.answers["SetChargingProfile"] = lambda _: {"status": "Rejected"}
    await second.start()
    await world.sleep(100)
    assert "limit_refused" in await world.alerts()
    first.answers.clear()
    await world.sleep(300)
    assert (first.limits()[-1], second.limits()[-1]) == (16, 16)


async def test_an_unanswered_raise_counts_as_held(start):
    world = await start(site())
    first, second = await empty_charger(world, "CP1"), await empty_charger(world, "CP2")
    first.answers["SetChargingProfile"] = lambda _: None
    await first.start()
    await world.sleep(1)
    await first.close()
    await second.start()
    await world.sleep(100)
    assert (first.limits(), second.limits()) == ([32], [0])


async def test_an_offline_charger_keeps_its_share_until_released(start):
    world, first, second = await holding_everything(start)
    assert (await world.api.post("/chargers/CP1/release")).status_code == 409
    await first.close()
    await second.start()
    await world.sleep(100)
    assert second.limits() == [0]
    assert "offline" in await world.alerts()
    await world.api.post("/chargers/CP1/release")
    await world.sleep(1)
    assert second.limits() == [0, 32]

    first = await empty_charger(world, "CP1")
    await world.sleep(10)
    assert first.limits()[-1] + second.limits()[-1] == 32


async def test_one_slow_charger_holds_up_no_other(start):
    world, first, second = await holding_everything(start, text=site(limit_a=44))
    first.answers["SetChargingProfile"] = lambda _: None
    await second.start()
    await world.sleep(6)
    assert second.limits() == [12]


async def test_a_charger_that_never_connected_counts_for_nothing_and_is_shown(start):
    world = await start(site())
    first = await empty_charger(world, "CP1")
    await first.start()
    await world.sleep(1)
    assert first.limits() == [32]
    assert not (await world.connector("CP2"))["protected"]
    assert await world.alerts() == {"unprotected"}


async def test_a_charger_that_connects_cuts_nobody(start):
    world = await start(site())
    first = await empty_charger(world, "CP1")
    await first.start()
    await empty_charger(world, "CP2")
    await world.sleep(60)
    assert first.limits() == [32]


async def test_a_charger_that_refuses_profiles_counts_at_its_maximum(start):
    world = await start(site(["max_a = 20", ""]))
    fleet = await world.fleet(CP1={"refused_profiles": 1})
    steered = await fleet["CP2"].plug_in(Car(90))
    await world.sleep(60)
    unsteered = await fleet["CP1"].plug_in(Car(90))
    await world.sleep(1800)
    assert (unsteered.current_a, steered.current_a, fleet.meter.overload_s) == (20, 12, 0)


async def test_the_fallback_is_reserved_and_starts_cars_while_the_server_is_away(start):
    world = await start(site(settings="fallback_a = 8"))
    fleet = await world.fleet()
    first = await fleet["CP1"].plug_in(Car(90))
    await world.sleep(60)
    await world.stop()
    second = await fleet["CP2"].plug_in(Car(90))
    await world.sleep(600)
    assert (first.current_a, second.current_a) == (24, 8)
    await world.start()
    await world.sleep(300)
    assert (first.current_a, second.current_a, fleet.meter.overload_s) == (16, 16, 0)


@both_versions
async def test_current_above_the_limit_is_budgeted_and_others_are_cut_at_once(start, version):
    world, first, second = await holding_everything(start, version)
    await second.start()
    await world.sleep(20)
    await first.meter(amps=(24.2, 24.2, 24.2))
    await world.sleep(0.1)
    assert (first.limits(), second.limits()) == ([32, 16, 16], [16, 7])
    assert "limit_ignored" in await world.alerts()
    for _ in range(2):
        await world.sleep(30)
        await first.meter(amps=(16, 16, 16))
    await world.sleep(1)
    assert second.limits()[-1] == 16


async def test_current_measured_while_a_car_follows_a_cut_is_no_offence(start):
    world, first, second = await holding_everything(start)
    await second.start()
    await world.sleep(3)
    await first.meter(amps=(32, 32, 32))
    await world.sleep(3)
    assert second.limits() == [16]


async def test_when_even_the_fallbacks_do_not_fit_cars_are_stopped(start):
    world = await start(site(settings="fallback_a = 8"))
    fleet = await world.fleet()
    cars = [await station.plug_in(Car(90)) for station in fleet]
    await world.sleep(60)
    fleet["CP1"].faults.ignores_limits = True
    fleet["CP1"].refresh()
    await world.sleep(60)
    assert [car.current_a for car in cars] == [32, 0]
    assert 0 < fleet.meter.overload_s <= 30 + 4
    assert "over_limit" in await world.alerts()


async def test_a_car_that_takes_up_more_phases_is_budgeted_on_them(start):
    text = site(["", 'phases = ["L2"]'])
    world, first, second = await holding_everything(start, text=text)
    await second.start()
    for _ in range(2):
        await world.sleep(20)
        await first.meter(amps=(16, 0, 0))
    await world.sleep(10)
    assert second.limits()[-1] == 32
    await first.meter(amps=(16, 16, 16))
    await world.sleep(0.1)
    assert (first.limits()[-1], second.limits()[-1]) == (16, 16)


async def test_a_lower_limit_in_the_site_file_cuts_on_restart(start):
    world = await start(site())
    fleet = await world.fleet()
    cars = [await station.plug_in(Car(90)) for station in fleet]
    await world.sleep(60)
    await world.restart(site(limit_a=20))
    await world.sleep(60)
    assert [car.current_a for car in cars] == [10, 10]


async def test_the_maximum_that_was_set_aside_for_a_refusal_is_not_granted_afterwards(start):
    world = await start(site(1, limit_a=40, each="quirks.starts_at_zero = false"))
    charger = await world.script(boot=False)
    answers = iter(["Rejected"])
    charger.answers["SetChargingProfile"] = lambda _: {"status": next(answers, "Accepted")}
    await charger.boot()
    await charger.status("Preparing")
    await world.sleep(20)
    assert max(charger.limits("TxDefaultProfile")) == 6
