"""The real clock, on a machine whose monotonic clock is virtual and whose wall clock can be set."""

import pytest

from csms.clock import Clock, FastClock, real
from tests.support import NOON


class Machine:
    def __init__(self):
        self.virtual, self.ahead_s = FastClock(NOON), 0
        self.monotonic, self.sleep = self.virtual.steady, self.virtual.sleep
        self.clock, self.steps = Clock(), []
        self.clock.call_later = self.virtual.call_later

    def time(self):
        return self.virtual.now() + self.ahead_s

    @property
    def error_s(self):
        return self.clock.now() - self.time()


@pytest.fixture
async def machine(monkeypatch):
    monkeypatch.setattr(real, "time", machine := Machine())
    return machine


@pytest.mark.parametrize("by_s", [-NOON + 86400, -1800, -2, 2, 7200])
async def test_the_date_jumps_only_as_the_listeners_are_told(machine, by_s):
    clock = machine.clock
    clock.on_step(lambda by_s: machine.steps.append((by_s, machine.error_s)))
    machine.ahead_s = by_s
    assert clock.now() == NOON
    await machine.sleep(5)
    assert machine.steps == [(by_s, 0)]
    assert (clock.now(), clock.steady()) == (NOON + by_s + 5, 5)


@pytest.mark.parametrize("by_s", [-0.5, 0.5])
async def test_small_differences_are_made_up_without_a_jump(machine, by_s):
    machine.clock.on_step(machine.steps.append)
    for _ in range(4):
        machine.ahead_s += by_s
        for _ in range(600):
            before = machine.clock.now()
            await machine.sleep(0.1)
            assert machine.clock.now() - before == pytest.approx(0.1, abs=0.002)
    assert (machine.steps, machine.error_s) == ([], pytest.approx(0, abs=1e-3))


async def test_with_no_listener_it_is_the_wall_clock(machine):
    machine.ahead_s = 3600
    assert machine.error_s == 0
    machine.clock.on_step(machine.steps.append)()
    machine.ahead_s = -3600
    await machine.sleep(5)
    assert (machine.steps, machine.error_s) == ([], 0)


async def test_a_listener_that_fails_or_leaves_keeps_no_step_from_another(machine, caplog):
    machine.clock.on_step(lambda by_s: 1 / 0)
    unregister = machine.clock.on_step(machine.steps.append)
    machine.clock.on_step(machine.steps.append)
    unregister()
    for machine.ahead_s in (60, 0):
        await machine.sleep(1)
    assert machine.steps == [60, -60]
    assert "ZeroDivisionError" in caplog.text


async def test_a_pause_between_two_readings_is_no_step(machine):
    machine.clock.on_step(machine.steps.append)

    def read_and_be_paused():
        del machine.time
        wall = machine.time()
        machine.monotonic, machine.ahead_s = lambda: machine.virtual.steady() + 30, 30
        return wall

    machine.time = read_and_be_paused
    await machine.sleep(5)
    assert (machine.steps, machine.error_s) == ([], 0)
