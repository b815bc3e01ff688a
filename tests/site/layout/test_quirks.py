"""Chargers that break the rules of smart charging are steered, or safely budgeted."""

import pytest

from csms.emulator import Car
from csms.site.layout.quirks import PRESETS, Quirks
from tests.site.scenes import cap, empty_charger
from tests.support import VERSIONS, schedule_of, site

both_versions = pytest.mark.parametrize("version", VERSIONS)


async def two_cars(start, version, faults, lines="", phases=3, limit_a=40):
    world = await start(site([lines, ""], limit_a=limit_a))
    fleet = await world.fleet((version,), CP1=faults)
    other = await fleet["CP2"].plug_in(Car(90))
    await world.sleep(30)
    car = await fleet["CP1"].plug_in(Car(90, phases=phases))
    await world.sleep(400)
    return world, fleet, car, other


@both_versions
@pytest.mark.parametrize(
    "fault",
    [
        "watts_only",
        "no_tx_profile",
        "no_start_at_zero",
        "hangs_on_setup",
        "sloppy_frames",
        "repeats_messages",
        "kilo_units",
        "kwh_labelled_wh",
        "samples_count_from_zero",
        "no_current_samples",
        "zoneless_time",
    ],
)
async def test_the_fault_is_coped_with_unaided(start, version, fault):
    world, fleet, car, other = await two_cars(start, version, {fault: True})
    assert (car.current_a, other.current_a) == (20, 20)
    await world.sleep(900)
    await fleet["CP1"].unplug()
    await world.sleep(20)
    counted_wh = sum(each["energy_wh"] for each in await world.sessions(charger="CP1"))
    coarse = fault == "kwh_labelled_wh"
    assert counted_wh == pytest.approx(car.charged_kwh * 1000, abs=1000 if coarse else 2)
    assert (other.current_a, fleet.meter.overload_s) == (32, 0)


@both_versions
@pytest.mark.parametrize("gathers", [True, False])
async def test_watts_are_budgeted_as_if_they_could_land_on_one_phase(start, version, gathers):
    faults = {"watts_only": True, "watts_on_one_phase": gathers}
    _, fleet, car, other = await two_cars(start, version, faults, phases=1)
    assert (car.current_a, other.current_a, fleet.meter.overload_s) == (20, 20, 0)


async def test_a_car_that_only_the_caution_about_watts_keeps_waiting_has_an_alert(start):
    world = await start(site(1, each='quirks.unit = "W"'))
    await world.api.put("/sites/lot/circuits/main/limit", json={"limit_a": 0})
    car = await (await world.fleet())["CP1"].plug_in(Car(90))
    await world.sleep(30)
    assert await world.alerts() == set()
    await world.api.put("/sites/lot/circuits/main/limit", json={"limit_a": 12})
    await world.sleep(30)
    assert (car.current_a, await world.alerts()) == (0, {"watts_need_room"})


@both_versions
async def test_a_lost_profile_does_not_strand_a_charger_that_refuses_the_rest(start, version):
    world = await start(site(1))
    script, answers = await world.script("CP1", version), [None]

    def answer(payload):
        if "TxDefaultProfile" in str(payload):
            return {"status": "Accepted"}
        return answers.pop() if answers else {"status": "Rejected"}

    script.answers["SetChargingProfile"] = answer
    script.answers["ClearChargingProfile"] = lambda _: {"status": "Unknown"}
    await script.start()
    await world.sleep(120)
    assert script.limits("TxDefaultProfile")[-1] == 32


async def test_a_dc_charger_is_steered_by_its_grid_current(start):
    world, fleet, car, other = await two_cars(start, "2.0.1", {}, "quirks.dc = true")
    assert (car.current_a, other.current_a) == (pytest.approx(19, abs=0.5), 20)
    assert (fleet.meter.overload_s, await world.alerts()) == (0, set())


@both_versions
async def test_a_default_profile_that_steers_counts_on_every_phase(start, version):
    text = site(['quirks.steering = "default"', 'phases = ["L2"]'])
    world = await start(text)
    fleet = await world.fleet((version,))
    await fleet["CP2"].plug_in(Car(90))
    await fleet["CP1"].plug_in(Car(90, phases=1))
    await world.sleep(300)
    fleet["CP1"].drop_link(600)
    await fleet["CP1"].unplug()
    await fleet["CP1"].plug_in(Car(90, phases=3))
    await world.sleep(100)
    assert (fleet.meter.current_a("main"), fleet.meter.overload_s) == ((16, 32, 16), 0)


@both_versions
async def test_forgetting_is_learnt_and_the_maximum_is_then_reserved_offline(start, version):
    world, fleet, _, other = await two_cars(start, version, {"forgets_profiles": True})
    fleet["CP1"].drop_link(120)
    await world.sleep(400)
    assert (await world.get("/chargers/CP1"))["learnt"] == {"forgets_profiles": True}
    before_s = fleet.meter.overload_s
    fleet["CP1"].drop_link(120)
    await world.sleep(100)
    assert other.current_a == 8
    assert fleet.meter.overload_s - before_s < 1
    await world.api.delete("/chargers/CP1/learnt")
    assert (await world.get("/chargers/CP1"))["learnt"] == {}


@both_versions
async def test_a_charger_that_cannot_pause_is_stopped_and_started_again(start, version):
    world, fleet, car, _ = await two_cars(
        start, version, {"zero_ends_session": True}, "quirks.pauses_at_zero = false", limit_a=32
    )
    await world.request("CP1", 8, 30)
    await cap(world, 3)
    await world.sleep(120)
    assert (car.current_a, (await world.session())["stop_reason"]) == (0, "Remote")
    await cap(world, 32)
    await fleet.until(lambda: car.current_a, 600)
    new, old = await world.sessions(charger="CP1")
    assert new["requested_kwh"] == pytest.approx(30 - old["energy_wh"] / 1000)


async def test_a_charger_set_to_ignore_its_default_offline_is_marked_as_forgetting(start):
    world = await start(site())
    script = await world.script(boot=False)
    setting = {"key": "IgnoredProfilePurposesOffline", "value": "TxProfile,TxDefaultProfile"}
    script.answers["GetConfiguration"] = lambda _: {"configurationKey": [setting]}
    await script.boot()
    await world.sleep(2)
    assert (await world.get("/chargers/CP1"))["learnt"] == {"forgets_profiles": True}


async def test_an_uncontrolled_charger_is_sent_nothing_and_counts_in_full(start):
    _, fleet, car, other = await two_cars(start, "1.6", {}, 'quirks.steering = "none"')
    assert (car.current_a, other.current_a, fleet["CP1"].profiles_received) == (32, 8, 0)


async def test_steps_and_relative_profiles(start):
    lines = 'preset = "necharge"\nquirks.profile_kind = "relative"'
    world = await start(site([lines], limit_a=15))
    script = await empty_charger(world)
    await script.start()
    await world.sleep(1)
    assert script.limits() == [13]
    assert script.profiles()[-1]["chargingProfileKind"] == "Relative"
    assert "startSchedule" not in schedule_of(script.profiles()[-1])


async def test_raises_are_spaced_out_but_cuts_are_not(start):
    world, fleet, car, _ = await two_cars(start, "1.6", {}, "quirks.raise_interval_s = 900")
    await fleet["CP2"].unplug()
    await world.sleep(300)
    assert car.current_a == 20
    await fleet.until(lambda: car.current_a == 32, 300)
    await fleet["CP2"].plug_in(Car(90))
    await fleet.until(lambda: car.current_a < 32, 5)


async def test_a_limit_is_sent_again_on_resuming_where_that_is_set(start):
    world = await start(site(1, each="quirks.resend_on_resume = true"))
    script = await world.script()
    await script.start()
    for status in ("SuspendedEVSE", "Charging"):
        await world.sleep(1)
        await script.status(status)
    await world.sleep(1)
    assert script.limits() == [32, 32]


@pytest.mark.parametrize("preset", PRESETS)
def test_presets_are_valid(preset):
    assert Quirks(**PRESETS[preset]).model_fields_set == set(PRESETS[preset])


async def test_an_unheard_swap_of_cars_overloads_nothing_where_a_setting_allows_it(start):
    world = await start(site(2, limit_a=16).replace('id = "CP2"', 'id = "CP2"\nphases = ["L2"]'))
    fleet = await world.fleet(["2.0.1"], CP1={"outlives_unplug_s": 900})
    await fleet["CP1"].plug_in(Car(phases=1))
    await fleet["CP2"].plug_in(Car(phases=1))
    await world.sleep(600)
    fleet["CP1"].drop_link(120)
    fleet["CP1"].leave(1)
    fleet["CP1"].arrive(Car(phases=3), 1, "NEXT")
    await world.sleep(100)
    assert (fleet["CP1"].outlets[1].car.current_a, fleet.meter.overloads) == (8, [])


async def test_a_charger_set_to_go_on_without_its_cable_is_marked_so(start):
    world = await start(site())
    script = await world.script(boot=False)
    setting = {"key": "StopTransactionOnEVSideDisconnect", "value": "False"}
    script.answers["GetConfiguration"] = lambda _: {"configurationKey": [setting]}
    await script.boot()
    await world.sleep(2)
    assert (await world.get("/chargers/CP1"))["learnt"] == {"outlives_cable": True}
