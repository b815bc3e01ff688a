from datetime import datetime

import pytest

from benchmarks import known_drop
from csms import sitefile
from csms.emulator import Car
from csms.runtime.housekeeping import Housekeeping
from csms.site.layout.wiring import Wiring
from csms.site.supply.supply import Supply
from tests.site.scenes import empty_charger
from tests.site.supply.building import METER, metered, push, total_a
from tests.support import NOON, VERSIONS, iso, schedule_of, site

DIP = 'timetable = [{ from = "13:00", to = "14:00", limit_a = 16 }]'
LIMIT = "/sites/lot/circuits/main/limit"


@pytest.mark.parametrize("reading", [None, [9000, 0, 0], [0, 0, 0], [None]])
async def test_a_silent_or_absurd_meter_means_the_assumed_load_and_an_alert(start, reading):
    world, _, building, cars = await metered(start, 10)
    building.silent = True
    if reading:
        assert (await push(world, *reading)).status_code == 422
    await world.sleep(6 if reading else 35)
    assert (total_a(cars), await world.alerts()) == (23, {"meter"})
    building.silent = False
    await world.sleep(60)
    assert (total_a(cars), await world.alerts()) == (52, set())


@pytest.mark.parametrize(("lines", "expected_a"), [
    (METER, 63),
    (METER.replace("}", ", wiring_a = 70 }"), 70),
    (f"{METER}\nlimit_kw = 27.6", 54),
])  # fmt: skip
async def test_export_adds_up_to_what_the_wiring_carries(start, lines, expected_a):
    *_, cars = await metered(start, -15, cars=3, circuits=lines)
    assert total_a(cars) == expected_a


@pytest.mark.parametrize("reading", [[5], [5, None, None]])
async def test_a_supply_with_one_line_is_charged_for_no_others(start, reading):
    one = METER.replace("}", ', phases = ["L1"] }') + "\nlimit_kw = 6.9"
    world = await start(site(1, limit_a=60, circuits=one, each='phases = ["L1"]'))
    script = await empty_charger(world)
    await push(world, *reading)
    await script.start()
    await world.sleep(1)
    assert (script.limits(), await world.alerts()) == ([24], set())


@pytest.mark.parametrize("reading", [[5], [5, True, None]])
async def test_lines_with_no_reading_are_assumed_and_named(start, reading):
    world = await start(site(0, limit_a=63, circuits=METER))
    await push(world, *reading)
    found = await world.get("/sites/lot")
    assert found["circuits"][0]["building_a"] == [5, 40, 40]
    assert "gives no value on L2, L3" in found["alerts"][0]["text"]


async def test_a_caps_record_leaves_out_the_time_when_its_meter_was_silent(start):
    world, _, building, _ = await metered(start, 10)
    world.central.spawn(Housekeeping(world.central).run())
    await world.api.put(LIMIT, json={"limit_a": 45})
    await world.sleep(610)
    building.silent = True
    await world.sleep(600)
    (cap,) = (await world.get("/sites/lot/caps"))["items"]
    assert (cap["peak_a"], cap["measured_s"]) == (44, pytest.approx(600, abs=1))
    assert cap["energy_kwh"] == pytest.approx(44 * 0.69 / 6, rel=0.01)


async def test_the_chart_can_show_a_cap_in_kw(start):
    world = await start(site(0))
    await world.api.put(LIMIT, json={"limit_kw": 8, "until": iso(world.clock.now() + 3600)})
    page = await world.api.get("http://test/console/sites/lot", params={"unit": "kW"})
    # 8 of 10 kW until an hour from now, and no line after that.
    assert '<path class="limit" d="M0 20L500 20"/>' in page.text


async def test_a_building_below_an_unmetered_circuit_loads_that_too(start):
    house = f'[[sites.circuits]]\nid = "house"\nparent = "main"\nlimit_a = 50\n{METER}'
    world = await start(site(1, limit_a=63, circuits=house))
    script = await empty_charger(world)
    await world.api.put("/sites/lot/circuits/house/meter", json={"current_a": [45, 0, 0]})
    await script.start()
    await world.sleep(1)
    assert script.limits() == [17]


@pytest.mark.parametrize(
    ("body", "status", "limit_a"),
    [
        ({"power_w": [-2400, 0, 10800]}, 204, 17),
        ({"power_w": [0, None, 0]}, 204, 23),
        ({"power_w": [None, None, None]}, 422, 23),
        ({"power_w": [0, 0, 0], "current_a": [0, 0, 0]}, 422, 23),
        ({}, 422, 23),
    ],
)
async def test_a_reading_can_be_pushed_in_watts(start, body, status, limit_a):
    world = await start(site(1, limit_a=63, circuits="meter = { assume_a = 40, voltage = 240 }"))
    script = await empty_charger(world)
    reply = await world.api.put("/sites/lot/circuits/main/meter", json=body)
    await script.start()
    await world.sleep(1)
    assert (reply.status_code, script.limits()) == (status, [limit_a])
    assert status == 204 or "power_w" in reply.text


async def test_a_cap_cuts_at_once_survives_a_restart_ends_and_is_recorded(start):
    world = await start(site())
    fleet = await world.fleet()
    cars = [await station.plug_in(Car(500)) for station in fleet]
    await world.sleep(300)
    await world.api.put(LIMIT, json={"limit_kw": 8.3, "until": iso(world.clock.now() + 1800)})
    await world.sleep(0.1)
    assert [station.limit_a() for station in fleet] == [6, 6]
    await world.restart()
    world.central.spawn(Housekeeping(world.central).run())
    await world.sleep(1700)
    assert total_a(cars) == 12
    await world.sleep(120)
    (cap,) = (await world.get("/sites/lot/caps"))["items"]
    assert (total_a(cars), cap["peak_kw"], cap["energy_kwh"]) == (
        32,
        8.28,
        pytest.approx(4.1, abs=0.3),
    )

    await world.api.put(LIMIT, json={"limit_a": 0})
    await world.sleep(5)
    assert total_a(cars) == 0
    await world.api.delete(LIMIT)
    await world.restart()
    await world.sleep(60)
    assert total_a(cars) == 32


@pytest.mark.parametrize(
    "body", [{}, {"limit_a": -1}, {"limit_a": True}, {"limit_a": 6, "until": iso(NOON - 9)}]
)
async def test_a_cap_that_makes_no_sense_is_refused(start, body):
    assert (await (await start(site())).api.put(LIMIT, json=body)).status_code == 422


@pytest.mark.parametrize("version", VERSIONS)
@pytest.mark.parametrize(
    "quirk", ["", 'quirks.steering = "default"', 'quirks.profile_kind = "relative"']
)
@pytest.mark.parametrize("server_dies", [False, True])
async def test_a_scheduled_drop_is_kept_with_or_without_the_server(
    start, version, quirk, server_dies
):
    world = await start(site(circuits=DIP, each=quirk, settings="meter_interval_s = 300"))
    fleet = await world.fleet((version,))
    car = await fleet["CP1"].plug_in(Car(500))
    await world.sleep(3000)
    if server_dies:
        await world.stop()
    await world.clock.sleep_until(NOON + 3500)
    assert car.current_a == 32
    await world.clock.sleep_until(NOON + 3600)
    fleet.meter.set_limit("main", limit_a=16)
    await world.sleep(3500)
    assert (car.current_a, fleet.meter.overload_s) == (8 if server_dies else 16, 0)
    await world.sleep(110)
    assert car.current_a == (8 if server_dies else 32)


@pytest.mark.parametrize("zoneless", [False, True])
async def test_a_step_down_allows_for_a_slow_clock_that_shows_only_later(start, zoneless):
    world = await start(site(circuits=DIP, settings="meter_interval_s = 300"))
    fleet = await world.fleet(CP1={"zoneless_time": zoneless})
    car = await fleet["CP1"].plug_in(Car(500))
    await world.sleep(600)
    fleet["CP1"].faults.clock_offset_s = -900
    await world.sleep(1200)
    await world.stop()
    await world.clock.sleep_until(NOON + 3500)
    assert car.current_a == 32
    await world.clock.sleep_until(NOON + 3600)
    assert car.current_a == 8


async def test_on_a_metered_circuit_a_lease_runs_out_when_the_server_is_gone(start):
    world, fleet, _, cars = await metered(start, 10)
    before = fleet["CP1"].profiles_received
    await world.sleep(3600)
    assert (fleet["CP1"].profiles_received - before, total_a(cars)) == (5, 52)
    await world.stop()
    await world.sleep(905)
    assert [car.current_a for car in cars] == [11, 11]


@pytest.mark.parametrize("tested", [False, True])
async def test_the_ledger_counts_on_a_step_only_once_it_has_been_seen(start, tested):
    world, fleet, _, cars = await metered(start, 24)
    if tested:
        await world.api.post("/chargers/CP1/connectors/1/test")
    await world.sleep(900)
    fleet["CP1"].drop_link(1500)
    await world.sleep(1400)
    assert [car.current_a for car in cars] == [11, 27 if tested else 19]
    await world.sleep(400)
    assert (await world.get("/chargers/CP1"))["learnt"] == {"follows_steps": True}
    assert [car.current_a for car in cars] == [19, 19]


async def test_a_grant_within_the_safe_share_has_one_period(start):
    world = await start(site(limit_a=63, circuits=METER, each="max_a = 10"))
    script = await empty_charger(world)
    await script.start()
    await world.sleep(1)
    assert schedule_of(script.profiles()[-1])["chargingSchedulePeriod"] == [
        {"startPeriod": 0, "limit": 10}
    ]


async def test_the_drivers_forecast_knows_of_the_drop(start):
    world = await start(site(1, circuits=DIP.replace("16", "0")))
    await (await world.fleet())["CP1"].plug_in(Car(500))
    await world.request("CP1", 2, 40)
    await world.sleep(1)
    (promise,) = (await world.get("/sites/lot/forecast"))["promises"]
    assert (promise["ready_at"], promise["energy_kwh"]) == (None, pytest.approx(21.9, abs=0.3))
    assert (await world.session())["laxity_s"] == pytest.approx(3600 - 40 / 22.08 * 3600, abs=60)


def test_a_timetable_runs_overnight_in_the_sites_zone_across_daylight_saving():
    night = 'timetable = [{ days = "sat", from = "22:00", to = 06:00:00, limit_kw = 5 }]'
    (config,) = sitefile.parse(site(circuits=night, settings='timezone = "Europe/Oslo"')).sites
    times = ["2026-03-27T12:00+01:00", "2026-03-28T22:00+01:00", "2026-03-29T06:00+02:00"]
    seconds = [datetime.fromisoformat(time).timestamp() for time in times]
    rated = Supply(config, Wiring(config)).rated(seconds[0])[:3]
    assert [(at, limits[3]) for at, limits in rated] == list(
        zip(seconds, [float("inf"), 5, float("inf")], strict=True)
    )


@pytest.mark.parametrize(("lines", "settings", "message"), [
    ("meter = { assume = 4 }", "", 'Did you mean "assume_a"'),
    (DIP.replace("from", "form"), "", 'Did you mean "from"'),
    (DIP.replace("13:00", "25:00"), "", "write a time like"),
    (DIP.replace("{", '{ days = "weekdays",'), "", "write days like"),
    (DIP.replace("16", "64"), "", "can only lower"),
    (DIP, "fallback_a = 10", "16 A at the worst"),
    (DIP.replace("{", "{ days = [],"), "", "name a day"),
    ("cap_when_on_kw = 4", "", "needs a cap_topic"),
    (METER.replace("}", ', unit = "W" }'), "", "Add a topic"),
    (METER.replace("}", ', path = "{{ value_json.x }}" }'), "", "keys and positions"),
    (METER.replace("}", ", margin_a = 70 }"), "", "leaves nothing"),
    (METER.replace("}", ', phases = "L1" }'), "", "it is on L2, which the meter"),
    ('[mqtt]\nhost = "mqtt://broker.lan:1883"', "", "only the name"),
    ('cap_topic = "a/b"', "", r"\[mqtt\] table"),
])  # fmt: skip
def test_mistakes_in_the_site_file(lines, settings, message):
    with pytest.raises(sitefile.SiteFileError, match=message):
        sitefile.parse(site(circuits=lines, settings=settings))


@pytest.mark.slow
def test_on_real_days_planning_for_a_dip_serves_no_fewer_than_reacting(shared):
    week = known_drop.busy_days(shared / "data/caltech-2019-summer.csv")[:7]
    planned, reacting = (
        sum(known_drop.drivers_served(day, way) for day in week) for way in (True, False)
    )
    assert planned >= reacting


async def test_the_safe_share_leaves_room_for_a_charger_that_takes_no_limit(start):
    dip = DIP.replace("16", "40")
    world = await start(site(['quirks.steering = "none"', ""], limit_a=64, circuits=dip))
    await empty_charger(world, "CP1")
    charger = await empty_charger(world, "CP2")
    await charger.start()
    await world.sleep(1)
    periods = schedule_of(charger.profiles()[-1])["chargingSchedulePeriod"]
    assert [each["limit"] for each in periods] == [32, 8]


async def test_a_limit_on_the_whole_charger_is_not_taken_for_an_early_step(start):
    world = await start(site(circuits=DIP, each='quirks.profile_kind = "relative"'))
    fleet = await world.fleet(["1.6"], CP1={"leftover_maximum_a": 6})
    await fleet["CP1"].plug_in(Car(500))
    await world.sleep(120)
    assert await world.alerts() == {"foreign_limit"}
