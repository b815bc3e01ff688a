"""Checking by its own meter that a charger obeys a limit and a pause. It needs a hungry car."""

from dataclasses import replace

from csms.runtime.central import ConflictError
from csms.runtime.runner import Runner
from csms.site.charger import Charger
from csms.site.connector import Connector
from csms.site.events import FLOWING_A
from csms.site.outlets.car import RAMP_S, WAKE_S
from csms.site.outlets.obedience import TOLERANCE_A
from csms.site.saved import Commissioning

ABOVE_MINIMUM_A = 4
ACCEPT_S = 60
STEP_AFTER_S = 20


class _EndedError(Exception):
    def __init__(self, failed: bool, why: str) -> None:
        super().__init__(why)
        self.failed = failed


class CommissioningTest:
    """Its limits go through the plan and the ledger like any others."""

    def __init__(self, runner: Runner, charger: Charger, connector: Connector) -> None:
        if (last := charger.commissioning) and last.result == "running":
            raise ConflictError(f"{charger.id} is already being tested.")
        if not charger.online or connector.session is None or connector.session.refused:
            raise ConflictError("The test needs a car that is charging on that connector.")
        if charger.station.quirks.steering == "none":
            raise ConflictError(f'{charger.id} has steering = "none", so it is sent no limits.')
        self._runner, self._clock, self._charger = runner, runner.clock, charger
        self._connector, self._session = connector, connector.session
        self._report = Commissioning(connector.number, runner.clock.now())
        self._hold(None)

    async def run(self) -> None:
        try:
            await self._steps()
            self._report = replace(self._report, result="passed")
        except _EndedError as end:
            self._note(str(end))
            self._report = replace(self._report, result="failed" if end.failed else "inconclusive")
        finally:
            self._hold(None)

    def _note(self, step: str) -> None:
        self._report = replace(self._report, steps=(*self._report.steps, step))

    async def _steps(self) -> None:
        connector, note = self._connector, self._note
        low_a = max(connector.min_a, connector.car.min_a if connector.car else 0)
        high_a = min(low_a + ABOVE_MINIMUM_A, connector.evse.max_a)
        before_a = await self._measure(high_a)
        if before_a < low_a + 1:
            raise _EndedError(
                False, f"The car takes only {before_a:g} A, too little to test a limit."
            )
        note(f"On a limit of {high_a} A the car drew {before_a:g} A.")
        note(f"On a limit of {low_a} A it drew {await self._measure(low_a):g} A.")
        if connector.station.quirks.pauses_at_zero:
            note(f"Paused, it drew {await self._measure(0):g} A.")
            if (after_a := await self._measure(high_a, settle_s=WAKE_S)) < FLOWING_A:
                raise _EndedError(True, "It did not resume after the pause.")
            note(f"After the pause it resumed with {after_a:g} A.")
        if self._runner.site.supply.can_fall and not connector.station.quirks.single_period:
            await self._measure(high_a)
            await self._try_step_down(high_a, low_a)

    async def _try_step_down(self, high_a: int, low_a: int) -> None:
        clock = self._clock
        self._hold(high_a, (clock.now() + STEP_AFTER_S, low_a))
        await clock.sleep(STEP_AFTER_S)
        await self._reading_after(clock.steady() + RAMP_S + 2)  # chargers stamp in whole seconds
        await self._reading_after(self._read_at + 1)  # nothing is learnt from one
        follows = self._connector.station.quirks.follows_steps
        self._note(
            f"It stepped down to {low_a} A by itself, so it can be counted on when offline."
            if follows
            else "It was not seen to step down by itself, so offline it keeps its whole grant."
        )

    def _hold(self, limit_a: int | None, step: tuple[float, int] | None = None) -> None:
        self._held_a = limit_a
        self._runner.site.test(self._charger, self._report, limit_a, step, self._clock.now())
        self._runner.changed()

    async def _measure(self, limit_a: int, settle_s: float = RAMP_S) -> float:
        connector, clock = self._connector, self._clock
        self._hold(limit_a)
        deadline = clock.steady() + ACCEPT_S
        await self._wait()
        while connector.limit_a is None or not limit_a - 1 <= connector.limit_a <= limit_a:
            if clock.steady() > deadline:
                if (connector.limit_a or 0) > limit_a:
                    raise _EndedError(True, f"It did not accept a limit of {limit_a} A.")
                if connector.limit_a:
                    break
                raise _EndedError(False, f"It could not be given {limit_a} A.")
            await self._wait()
        drawn_a = await self._reading_after(clock.steady() + settle_s)
        if drawn_a > limit_a + TOLERANCE_A:
            raise _EndedError(True, f"On a limit of {limit_a} A the car drew {drawn_a:g} A.")
        return drawn_a

    @property
    def _read_at(self) -> float:
        """By the steady time."""
        return self._clock.steady() - (self._clock.now() - self._connector.read_at)

    async def _reading_after(self, settled_at: float) -> float:
        """`settled_at` is by the steady time."""
        connector, clock = self._connector, self._clock
        deadline = settled_at + 2 * connector.station.site.meter_interval_s + ACCEPT_S
        while connector.draw is None or self._read_at < settled_at:
            if clock.steady() > deadline:
                raise _EndedError(False, "It reports no current or power, so nothing is proved.")
            await self._wait()
        return round(max(connector.draw.least_a), 1)

    async def _wait(self) -> None:
        await self._clock.sleep(1)
        if self._connector.session is not self._session:
            paused = self._held_a == 0
            raise _EndedError(
                paused, f"The session ended during the {'pause' if paused else 'test'}."
            )
