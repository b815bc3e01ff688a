import pytest

from csms.emulator import Building, Car
from tests.emulator.backend import CURRENT, ENERGY, both_versions, values
from tests.support import NOON, iso


@both_versions
async def test_a_buffered_reading_arrives_after_a_cut_with_its_old_stamp(connect, version):
    bench = await connect(version, buffered_readings_s=30)
    car = await bench.station.plug_in(Car())
    await bench.sleep(70)
    await bench.default(16)
    assert bench.readings() == []
    await bench.sleep(25)
    (reading,) = bench.readings()
    assert (reading["timestamp"], values(reading, CURRENT)) == (iso(NOON + 60), [32] * 3)
    assert car.current_a == 16


@both_versions
async def test_a_reading_may_be_repeated_after_the_next(connect, version):
    bench = await connect(version, repeats_readings=True)
    await bench.station.plug_in(Car())
    await bench.sleep(130)
    first, second, again = bench.readings()
    assert first == again != second


@both_versions
async def test_samples_may_all_be_from_the_body(connect, version):
    bench = await connect(version, body_samples=True)
    await bench.station.plug_in(Car())
    await bench.sleep(70)
    assert {each["location"] for each in bench.readings()[0]["sampledValue"]} == {"Body"}


@both_versions
async def test_inlet_samples_show_the_whole_charger_before_or_after_the_outlets(connect, version):
    bench = await connect(version, connectors=2, inlet_samples=True)
    await bench.station.plug_in(Car(max_a=10))
    await bench.sleep(30)
    await bench.station.plug_in(Car(max_a=16, phases=1), 2)
    await bench.sleep(100)
    reading, _, later = bench.readings()
    assert values(reading, CURRENT, "Outlet") == [10, 10, 10]
    assert values(reading, CURRENT, "Inlet") == [27, 10, 10]
    assert values(reading, ENERGY, "Inlet") > values(reading, ENERGY, "Outlet")
    assert reading["sampledValue"][0]["location"] != later["sampledValue"][0]["location"]


@both_versions
async def test_readings_may_be_useless_or_missing(connect, version):
    bench = await connect(version, no_usable_samples=True)
    await bench.station.plug_in(Car())
    await bench.sleep(70)
    bench.station.faults.no_readings = True
    await bench.sleep(113)
    assert [each["measurand"] for r in bench.readings() for each in r["sampledValue"]] == [
        "Voltage"
    ]
    transaction = bench.outlet.transaction
    assert (transaction.told_wh, transaction.energy_wh) == (0, pytest.approx(1104, abs=1))


@both_versions
async def test_idle_clock_readings_may_name_a_transaction_that_nobody_issued(connect, version):
    bench = await connect(version, phantom_readings_s=20, meter_interval_s=0)
    await bench.sleep(50)
    await bench.station.plug_in(Car())
    await bench.sleep(50)
    messages = bench.said("MeterValues") or bench.events()[:2]
    assert [int(e.get("transactionInfo", e)["transactionId"]) for e in messages] == [1900000001] * 2
    assert [each["sampledValue"][0]["context"] for each in bench.readings()] == ["Sample.Clock"] * 2


async def test_a_clock_hours_slow_puts_off_a_profile_and_ages_its_stamps(connect):
    bench = await connect(clock_offset_s=-3 * 3600, meter_interval_s=0)
    await bench.default(8)
    await bench.station.plug_in(Car(900))
    assert (bench.station.limit_a(), bench.starts()[0]["timestamp"]) == (32, iso(NOON - 3 * 3600))
    await bench.sleep(3 * 3600)
    assert bench.station.limit_a() == 8


async def test_a_car_may_take_up_more_phases_later_and_follow_slowly(connect):
    bench = await connect(meter_interval_s=0)
    car = await bench.station.plug_in(Car(max_a=10, one_phase_for_s=100, follow_s=20))
    await bench.sleep(119)
    assert (bench.meter.current_a("main"), bench.outlet.car_phases) == ((10, 0, 0), ("L1",))
    await bench.sleep(101)
    await bench.default(6)
    await bench.sleep(19)
    assert bench.meter.current_a("main") == (10, 10, 10)
    await bench.station.unplug()
    assert car.charged_kwh == pytest.approx(2.3 * (100 + 3 * 119) / 3600)
    assert bench.meter.current_a("main") == (0, 0, 0)


async def test_the_wiring_may_differ_from_what_was_declared(connect):
    bench = await connect(max_a=16, extra_max_a=4, phase_shift=1)
    await bench.station.plug_in(Car(phases=1))
    await bench.sleep(5)
    assert bench.meter.current_a("main") == (0, 20, 0)


async def test_an_outlet_knows_when_its_car_is_full(connect):
    bench = await connect(meter_interval_s=0)
    car = await bench.station.plug_in(Car())
    await bench.sleep(60)
    assert (bench.outlet.hungry, bench.outlet.can_draw, bench.outlet.offered_a) == (True, True, 32)
    car.needs_kwh = car.charged_kwh
    bench.outlet.reconsider()
    assert (bench.outlet.hungry, bench.outlet.hindrance, car.current_a) == (False, "full", 0)


@pytest.mark.parametrize(
    ("switch", "second", "third"),
    [
        ({}, (15, 5, 5), (15, 5, -3)),
        ({"dead": True}, None, None),
        ({"frozen": True}, (5, 5, 5), (5, 5, 5)),
        ({"scale": -1}, (-15, -5, -5), (-15, -5, 3)),
        ({"omits_chargers": True}, (5, 5, 5), (5, 5, -3)),
        ({"phase_shift": 1}, (5, 15, 5), (-3, 15, 5)),
        ({"late_readings": 1}, (5, 5, 5), (15, 5, 5)),
    ],
)
async def test_a_building_meter_may_be_wrong(connect, switch, second, third):
    bench = await connect()
    building = Building(bench.meter, "main", **switch)
    building.draw(5)
    building.read()
    await bench.station.plug_in(Car(phases=1, max_a=10))
    await bench.sleep(5)
    assert building.read() == second
    building.draw(-3, ["L3"])
    assert (building.read(), bench.meter.current_a("main")) == (third, (15, 5, -3))


@pytest.mark.parametrize(("switch", "unit"), [("kilo_units", "kWh"), ("kwh_labelled_wh", "Wh")])
async def test_energy_may_be_counted_from_zero_and_in_kwh(connect, switch, unit):
    bench = await connect(samples_count_from_zero=True, **{switch: True})
    await bench.station.plug_in(Car(follow_s=0))
    await bench.sleep(70)
    (reading,) = bench.readings()
    assert reading["sampledValue"][0]["unit"] == unit
    assert values(reading, ENERGY) == [pytest.approx(0.368, abs=0.002)]


@pytest.mark.parametrize(
    ("switch", "phases"), [("current_on_neutral", ["N"]), ("no_current_samples", [])]
)
async def test_current_may_be_reported_on_neutral_or_not_at_all(connect, switch, phases):
    bench = await connect(**{switch: True})
    await bench.station.plug_in(Car(phases=1))
    await bench.sleep(70)
    samples = bench.readings()[0]["sampledValue"]
    assert [each["phase"] for each in samples if each["measurand"] == CURRENT] == phases
