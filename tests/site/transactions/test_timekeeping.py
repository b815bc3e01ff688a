import json

import pytest

from csms.emulator import Car
from csms.site.events import Stamp
from csms.site.transactions.timekeeping import ChargerClock
from tests.support import NOON, schedule_of, site


def test_readings_that_are_sent_again_do_not_look_like_a_slow_clock():
    clock = ChargerClock()
    for stamp_s, now_s in [(0, 0), (20, 20), (0, 130), (20, 150)]:
        clock.read(Stamp(NOON + stamp_s, True), NOON + now_s)
    assert clock.known_lag_s == 0


def test_one_late_status_brings_a_step_forward_and_one_late_reading_does_not():
    clock, stamp = ChargerClock(), Stamp(NOON - 900, True)
    clock.read(stamp, NOON)
    assert clock.shows(NOON + 3600, 0) == NOON + 3600
    clock.note_prompt(stamp, NOON)
    assert clock.shows(NOON + 3600, 0) == NOON + 2700


async def test_a_clock_that_is_set_back_does_not_make_its_register_seem_to_race(start):
    world = await start(site(1, limit_a=8))
    station = (await world.fleet(["1.6"], CP1={"no_usable_samples": True}))["CP1"]
    await station.plug_in(Car(90))
    await world.sleep(600)
    station.faults.clock_offset_s = -500
    await world.sleep(600)
    station.reboot(60)
    await world.sleep(120)
    assert "forgets_limits" not in await world.alerts()


async def test_a_lifetime_total_after_no_start_does_not_show_that_limits_were_forgotten(start):
    world = await start(site(1, limit_a=6, settings="meter_interval_s = 300"))
    habits = {"omits_start": True, "samples_count_from_zero": True, "kwh_labelled_wh": True}
    station = (await world.fleet(["2.0.1"], CP1=habits))["CP1"]
    station.outlets[1].register_wh = 6_379_000
    await station.plug_in(Car(90))
    await world.sleep(400)
    await world.api.put("/sites/lot/circuits/main/limit", json={"limit_a": 0})
    await world.sleep(1200)
    station.reboot(1500)
    await world.sleep(1600)
    assert "forgets_limits" not in await world.alerts()


def test_a_status_that_waited_a_little_does_not_make_readings_seem_newer():
    clock = ChargerClock()
    for now_s, waited_s in [(0, 0), (12, 2.5)]:
        clock.note_prompt(Stamp(NOON + now_s - waited_s - 900, True), NOON + now_s)
    for now_s in (140, 260):
        stamp = Stamp(NOON + now_s - 940, True)
        at, _ = clock.read(stamp, NOON + now_s)
    assert clock.taken_at(stamp, at, NOON + 260) == NOON + 220


@pytest.mark.parametrize("is_answered", [True, False])
async def test_a_profile_that_starts_in_its_chargers_future_is_sent_again(start, is_answered):
    world = await start(site(1, each="quirks.setup = false"))
    script = await world.script(boot=False)
    if not is_answered:
        script.answers["SetChargingProfile"] = lambda _: None
    await script.boot()
    await world.sleep(2)
    await script.status("Available", ago_s=72_000)
    if script.answers.pop("SetChargingProfile", None):
        await script.socket.send(json.dumps([3, script.call_id, {"status": "Accepted"}]))
    await world.sleep(2)
    first, last = (schedule_of(each)["startSchedule"] for each in script.profiles())
    assert first > script.stamp(ago_s=72_000) > last


def test_statuses_that_wait_behind_repeated_messages_do_not_hide_a_readings_age():
    clock = ChargerClock()
    for at in (NOON, NOON + 200):  # a start or stop is sent for 15 s, and then its status
        clock.read(stamp := Stamp(at, True), at)
        clock.read(stamp, at + 15)
        clock.note_prompt(stamp, at + 15)
    for at in (NOON + 600, NOON + 1200):
        seems_at, _ = clock.read(stamp := Stamp(at, True), at + 40)
    assert clock.taken_at(stamp, seems_at, at + 40) == at
