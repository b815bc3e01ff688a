"""What the verdicts catch and what they excuse, with no server."""

from collections import Counter
from random import Random
from types import SimpleNamespace

import pytest

from csms.clock import FastClock
from csms.emulator import Car, Charger, Circuit, Faults, Fleet, smart
from tests.simulation import scenario
from tests.simulation.excuses import Excuses
from tests.simulation.records import Records
from tests.simulation.soak import has_failed
from tests.simulation.verdicts import Verdict
from tests.support import NOON


@pytest.mark.parametrize(
    ("unsafe", "unserved", "mild", "fails"),
    [
        (0, 0, 0, False),
        (1, 0, 500, True),
        (0, 1, 8, False),
        (0, 2, 8, True),
        (0, 8, 500, False),
        (0, 15, 500, True),
    ],
)
def test_a_run_fails_for_any_unsafe_day_but_only_for_a_rate_of_poor_service(
    unsafe, unserved, mild, fails
):
    assert has_failed(Counter(unsafe=unsafe, unserved=unserved, mild=mild)) == fails


def test_a_mild_day_has_few_habits_and_only_supported_ones(monkeypatch):
    habits = ["no_evse", "kilo_units", "body_samples", "zoneless_time"]
    monkeypatch.setattr(scenario, "HABITS", [(1, {name: True}) for name in habits])
    for seed in range(50):
        for own in scenario.random_site(Random(seed), is_mild=True)[1].values():
            assert 1 <= len(own) <= 2
            assert "no_evse" not in own


def day_of(**faults):
    """One 32 A charger on 20 A, which starts any tag because it is offline."""
    clock, charger = FastClock(NOON), Charger("CP", circuit="c", faults=Faults(**faults))
    fleet = Fleet([charger], [Circuit("c", limit_a=20)], clock=clock)
    return SimpleNamespace(
        clock=clock,
        fleet=fleet,
        site=SimpleNamespace(circuits=[SimpleNamespace(id="c", limit_a=20, meter=None)]),
        safety=Verdict(),
        service=Verdict(),
        breached=[],
        disturbed_at=lambda *_: -1e6,
    ), fleet["CP"]


def clear(station):
    station.note("ClearChargingProfile", {})
    smart.clear(station, None, None, None, None)


@pytest.mark.parametrize(
    ("starts_s", "default_s", "default_a", "unexcused_s"),
    [(1, 10, 6, []), (-10, 10, 6, [10]), (1, 100, 6, [71]), (1, 10, 25, [185])],
    ids=["in the gap", "before the clearing", "no default follows", "too high a default"],
)
async def test_only_a_car_that_starts_between_a_clearing_and_its_default_is_excused(
    starts_s, default_s, default_a, unexcused_s
):
    day, station = day_of()
    excuses, later = Excuses(day), day.clock.call_later
    station.leave_profile(6)
    later(20, lambda: clear(station))
    later(20 + starts_s, lambda: station.arrive(Car(), 1, "A"))
    later(20 + default_s, lambda: station.leave_profile(default_a))
    later(220, lambda: station.leave(1))
    await day.clock.sleep(230)
    assert len(day.fleet.meter.overloads) == 1
    lengths_s = [each.end - each.start for each in excuses.unexcused()]
    assert lengths_s == pytest.approx(unexcused_s, abs=2)


@pytest.mark.parametrize(("drawn_a", "is_excused"), [(16, True), (25, False)])
async def test_a_late_cut_excuses_a_fallen_limit_but_no_rating(drawn_a, is_excused):
    day, station = day_of(default_only_for_next_car=True)
    excuses = Excuses(day)
    station.leave_profile(drawn_a)
    station.arrive(Car(), 1, "A")
    station.leave_profile(6)
    day.fleet.meter.set_limit("c", limit_a=10)
    await day.clock.sleep(60)
    assert (len(day.fleet.meter.overloads), not list(excuses.unexcused())) == (1, is_excused)


@pytest.mark.parametrize(
    ("stored", "unsafe"),
    [
        ([("A", 1), ("B", 1)], None),
        ([(None, 1), ("B", 0.5)], None),
        ([("A", 1)], "lacks sessions"),
        ([("A", 1), ("B", 1), (None, 0)], "has 3 sessions"),
        ([("A", 1), ("A", 0)], "A pays for 2 sessions"),
        ([("A", 1.5), ("B", 0.5)], "energy of A"),
        ([(None, 1.5), ("B", 1)], "energy of all"),
    ],
)
async def test_a_missing_payer_or_too_little_energy_is_poor_service_but_safe(stored, unsafe):
    day, station = day_of()
    records = Records(day)
    for tag in "AB":
        records.tags[car := Car(1)] = tag
        station.arrive(car, 1, tag)
        await day.clock.sleep(3600)
        station.leave(1)
        station.transactions[-1].start_told = True
    kwh = station.transactions[0].energy_wh
    ours = [SimpleNamespace(tag=tag, energy_wh=part * kwh, ended_at=1) for tag, part in stored]
    records.check(station, ours)
    assert unsafe in day.safety.failures[0] if unsafe else not day.safety.failures
    assert bool(day.service.failures) == (stored != [("A", 1), ("B", 1)])


async def test_a_session_on_another_drivers_tag_is_unsafe():
    day, station = day_of()
    records = Records(day)
    records.tags[car := Car()] = "OWN"
    station.arrive(car, 1, "OTHER")
    records.check(station, [])
    assert day.safety.failures == ["OTHER was made to pay for another's car at CP"]
