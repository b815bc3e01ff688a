"""The emulator in a test. It needs only a `url` fixture, for your central system's address."""

from csms.emulator import Car, Charger, Circuit, Fleet


async def test_two_cars_share_a_circuit(url):
    chargers = [Charger("CP1", "1.6", circuit="row"), Charger("CP2", "2.0.1", circuit="row")]
    async with Fleet(chargers, [Circuit("row", limit_a=32)]).connected(url) as fleet:
        await fleet.until(lambda: all(station.profiles_received for station in fleet))
        cars = [await station.plug_in(Car(needs_kwh=40)) for station in fleet]
        await fleet.until(lambda: all(car.current_a >= 6 for car in cars), timeout_s=60)

    assert fleet.meter.overload_s == 0
    assert [station.errors for station in fleet] == [[], []]
