import asyncio
import logging
import time
from collections.abc import AsyncIterator, Callable, Iterator
from contextlib import asynccontextmanager, contextmanager
from typing import Protocol

log = logging.getLogger(__name__)

COMPARE_EVERY_S = 0.25
SMALLEST_STEP_S = 1.0
SLEW = 0.01  # the share by which `now` runs fast or slow, to make up less than a step


class Timer(Protocol):
    def cancel(self) -> None: ...


class Clock:
    """Real time. `now` is for dates and records, and `steady` is for durations.

    Timers run on the steady time, so a step in the wall clock neither fires nor delays one.
    """

    def __init__(self) -> None:
        self._listeners: dict[object, Callable[[float], object]] = {}
        self._comparison: Timer | None = None
        self._offset_s = self._owed_s = self._compared_at = 0.0

    def now(self) -> float:
        """Seconds since the epoch. While anybody listens for steps, it never jumps unannounced."""
        if self._comparison is None:
            return time.time()
        steady = time.monotonic()
        return steady + self._offset_at(steady)

    def steady(self) -> float:
        """Seconds since some moment. It never steps, and means nothing to another process."""
        return time.monotonic()

    def on_step(self, callback: Callable[[float], object]) -> Callable[[], None]:
        """Calls back with the signed seconds by which `now` has just jumped.

        All listeners are called in the turn of the event loop in which it jumps. Returns a
        function that ends the calls.
        """
        if not self._listeners:
            self._watch()
        self._listeners[key := object()] = callback

        def unregister() -> None:
            self._listeners.pop(key, None)
            if not self._listeners and self._comparison is not None:
                self._comparison.cancel()
                self._comparison = None

        return unregister

    def call_at(self, when: float, callback: Callable[[], object]) -> Timer:
        """`when` is by `now` as it stands. A later step does not move the timer."""
        return self.call_later(when - self.now(), callback)

    def call_later(self, delay_s: float, callback: Callable[[], object]) -> Timer:
        return asyncio.get_running_loop().call_later(max(delay_s, 0), callback)

    async def sleep(self, delay_s: float) -> None:
        await _woken_by(self.call_later, delay_s)

    async def sleep_until(self, when: float) -> None:
        await _woken_by(self.call_at, when)

    @asynccontextmanager
    async def timeout(self, delay_s: float) -> AsyncIterator[None]:
        """Like `asyncio.timeout`, by this clock."""
        async with asyncio.timeout(None) as scope:
            timer = self.call_later(delay_s, lambda: scope.reschedule(0))
            try:
                yield
            finally:
                timer.cancel()

    @contextmanager
    def held(self) -> Iterator[None]:
        """Marks work that another thread or process does, which a fast clock must wait for."""
        yield

    def _watch(self) -> None:
        self._compared_at = time.monotonic()
        self._offset_s, self._owed_s = time.time() - self._compared_at, 0.0
        self._comparison = self.call_later(COMPARE_EVERY_S, self._compare)

    def _offset_at(self, steady: float) -> float:
        most_s = SLEW * (steady - self._compared_at)
        return self._offset_s + max(-most_s, min(self._owed_s, most_s))

    def _compare(self) -> None:
        self._comparison = self.call_later(COMPARE_EVERY_S, self._compare)
        before, wall, steady = time.monotonic(), time.time(), time.monotonic()
        if steady - before > SMALLEST_STEP_S / 10:
            return  # the process was paused between the readings, which would look like a step
        self._offset_s, self._compared_at = self._offset_at(steady), steady
        self._owed_s = wall - steady - self._offset_s
        if abs(by_s := self._owed_s) > SMALLEST_STEP_S:
            self._offset_s, self._owed_s = wall - steady, 0.0
            log.warning("The server's clock stepped by %+.1f s", by_s)
            self._announce(by_s)

    def _announce(self, by_s: float) -> None:
        for key, listener in list(self._listeners.items()):
            try:
                if key in self._listeners:
                    listener(by_s)
            except Exception:  # the other listeners must still hear of it
                log.exception("Could not follow a step of the clock")


async def _woken_by(set_timer: Callable[[float, Callable[[], object]], Timer], when: float) -> None:
    woken = asyncio.Event()
    timer = set_timer(when, woken.set)
    try:
        await woken.wait()
    finally:
        timer.cancel()
