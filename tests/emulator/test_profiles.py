"""The emulator is the judge of other tests, so here it is given calls by hand."""

import pytest

from csms.emulator import Car
from tests.support import NOON, iso


@pytest.fixture
async def bench(connect):
    return await connect(connectors=2, phases=["L2", "L3", "L1"], meter_interval_s=0)


async def limits_at(bench, *seconds):
    found = []
    for second in seconds:
        await bench.clock.sleep_until(NOON + second)
        found.append(bench.station.limit_a())
    return found


async def test_with_no_profile_it_gives_full_current_and_the_meter_sees_the_overload(bench):
    car = await bench.station.plug_in(Car(90, phases=1))
    await bench.clock.sleep(63)
    assert (bench.fleet.meter.current_a("main"), bench.fleet.meter.overload_s) == (
        (0, 32, 0),
        pytest.approx(60),
    )
    await bench.set(1, "TxProfile", (0, 10))
    await bench.clock.sleep(2)
    assert car.current_a == 32
    await bench.clock.sleep(100)
    assert (car.current_a, bench.fleet.meter.overload_s) == (10, pytest.approx(63))


async def test_the_highest_valid_level_applies_and_expiry_uncovers_the_next(bench):
    await bench.station.plug_in(Car(90))
    await bench.set(1, "TxDefaultProfile", (0, 6), connector=0)
    await bench.set(2, "TxProfile", (0, 10), (250, 12), validTo=iso(NOON + 300))
    await bench.set(
        3, "TxProfile", (0, 16), level=1, schedule={"duration": 200}, validFrom=iso(NOON + 100)
    )
    assert await limits_at(bench, 50, 150, 220, 270, 350) == [10, 16, 10, 12, 6]


async def test_a_tx_profile_needs_its_transaction_and_ends_with_it(bench):
    assert await bench.set(1, "TxProfile", (0, 10)) == {"status": "Rejected"}
    await bench.station.plug_in(Car(90))
    assert await bench.set(1, "TxProfile", (0, 10), transactionId=8) == {"status": "Rejected"}
    await bench.set(1, "TxProfile", (0, 10), transactionId=7)
    await bench.set(2, "TxProfile", (0, 11))
    assert bench.station.limit_a() == 11
    await bench.station.unplug()
    assert bench.station.limit_a() == 32


async def test_the_station_maximum_is_shared_and_watts_are_converted(bench):
    await bench.set(
        1, "ChargePointMaxProfile", (0, 13800), connector=0, schedule={"chargingRateUnit": "W"}
    )
    cars = [await bench.station.plug_in(Car(90), connector) for connector in (1, 2)]
    await bench.clock.sleep(5)
    assert [car.current_a for car in cars] == [10, 10]


async def test_a_daily_profile_recurs(bench):
    more = {"chargingProfileKind": "Recurring", "recurrencyKind": "Daily"}
    await bench.set(1, "TxDefaultProfile", (0, 8), (3600, 16), **more)
    assert await limits_at(bench, 100, 4000, 86500) == [8, 16, 8]


async def test_a_car_tapers_and_fills_up(bench):
    car = await bench.station.plug_in(Car(5, max_a=16))
    currents = []
    while not car.full:
        await bench.clock.sleep(120)
        currents.append(car.current_a)
    assert currents == sorted(currents, reverse=True)
    assert (currents[0], currents[-1], car.charged_kwh) == (16, 0, pytest.approx(5))
    assert len(set(currents)) > 5


async def test_a_call_that_breaks_the_schema_is_refused_and_noted(bench):
    assert await bench.set(1, "TxProfile", (0, 6.15)) == "FormatViolation"
    assert "6.15" in bench.station.errors[0]
