"""A clock that jumps to its next timer whenever nothing else is left to do.

"Nothing else" means: no callback is ready, no byte is on its way between two sockets of this
loop, and nobody holds the clock. So a run gives the same result however busy the machine is.
"""

import asyncio
import heapq
import itertools
import selectors
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from math import inf, nextafter
from typing import Any, TypeVar, TypeVarTuple

from csms.clock.real import Clock, Timer
from csms.clock.wires import Wires

Arguments = TypeVarTuple("Arguments")
Result = TypeVar("Result")


class _Timer:
    __slots__ = ("callback",)

    def __init__(self, callback: Callable[[], object]) -> None:
        self.callback: Callable[[], object] | None = callback

    def cancel(self) -> None:
        self.callback = None

    def fire(self) -> None:
        if self.callback is not None:
            self.callback()


class FastClock(Clock):
    """Must be made inside a running `FastLoop`. `speed` caps it at that many times real time."""

    def __init__(self, start: float, speed: float = inf) -> None:
        loop = asyncio.get_running_loop()
        if not isinstance(loop, FastLoop):
            raise RuntimeError("a FastClock needs a FastLoop as the running event loop")
        super().__init__()
        self.speed, self._loop = speed, loop
        self._start = self._now = start
        self._timers: list[tuple[float, int, _Timer]] = []
        self._order = itertools.count()
        self._holds = 0
        self._paced_at = time.monotonic()
        loop.when_idle = self._advance

    def now(self) -> float:
        return self._now

    def steady(self) -> float:
        return self._now - self._start

    def fork(self) -> "ForkedClock":
        """A clock on the same virtual time and timers, which can be stepped by itself."""
        return ForkedClock(self)

    def call_later(self, delay_s: float, callback: Callable[[], object]) -> Timer:
        # A delay that is lost in rounding would let a loop that waits out the rest spin for ever.
        soonest = nextafter(self._now, inf) if delay_s > 0 else -inf
        return self.call_at(max(self._now + delay_s, soonest), callback)

    def call_at(self, when: float, callback: Callable[[], object]) -> Timer:
        timer = _Timer(callback)
        heapq.heappush(self._timers, (when, next(self._order), timer))
        return timer

    @contextmanager
    def held(self) -> Iterator[None]:
        self._holds += 1
        try:
            yield
        finally:
            self._holds -= 1

    def _watch(self) -> None:
        """Virtual time has no wall clock to be compared with."""

    def _advance(self) -> float:
        """Fire the next timer if it is due. Returns the real seconds until it will be."""
        while self._timers and self._timers[0][2].callback is None:
            heapq.heappop(self._timers)
        if self._holds or not self._timers:
            return inf
        when = max(self._timers[0][0], self._now)
        if self.speed < inf:
            real = time.monotonic()
            self._paced_at = max(self._paced_at, real - 0.25)  # no sprint to make up for a stall
            reached = self._now + (real - self._paced_at) * self.speed
            if reached < when:
                self._now, self._paced_at = reached, real
                return min((when - reached) / self.speed, 0.1)
            self._paced_at += (when - self._now) / self.speed
        self._now = when
        self._loop.call_soon(heapq.heappop(self._timers)[2].fire)
        return 0


class ForkedClock(Clock):
    """The clock of one machine in a simulation, which may be set while the others run on."""

    def __init__(self, original: FastClock) -> None:
        super().__init__()
        self._original = original

    def now(self) -> float:
        return self._original.now() + self._offset_s

    def steady(self) -> float:
        return self._original.steady()

    def step(self, by_s: float) -> None:
        """Moves `now` and tells the listeners. Timers that are set keep their delays."""
        self._offset_s += by_s
        self._announce(by_s)

    def call_at(self, when: float, callback: Callable[[], object]) -> Timer:
        at = when - self._offset_s
        if at + self._offset_s < when:  # rounding must not wake anybody before their time
            at = nextafter(at, inf)
        return self._original.call_at(at, callback)

    def call_later(self, delay_s: float, callback: Callable[[], object]) -> Timer:
        return self._original.call_later(delay_s, callback)

    @contextmanager
    def held(self) -> Iterator[None]:
        with self._original.held():
            yield

    def _watch(self) -> None:
        """Only `step` moves this clock."""


class _Selector(selectors.DefaultSelector):
    def __init__(self, idle: Callable[[], float]) -> None:
        super().__init__()
        self._idle = idle

    def select(self, timeout: float | None = None) -> list[tuple[selectors.SelectorKey, int]]:
        # The loop passes 0 exactly when it has callbacks to run.
        if (ready := super().select(0)) or timeout == 0:
            return ready
        wait_s = min(self._idle(), inf if timeout is None else timeout)
        return super().select(None if wait_s == inf else wait_s) if wait_s else []


class FastLoop(asyncio.SelectorEventLoop):
    """An event loop that can tell when it is idle. Its own timers stay on real time."""

    def __init__(self) -> None:
        self.when_idle: Callable[[], float] = lambda: inf
        self._wires = Wires()
        super().__init__(_Selector(lambda: inf if self._wires.busy() else self.when_idle()))

    def run_in_executor(
        self, executor: object, func: Callable[[*Arguments], Result], *args: *Arguments
    ) -> "asyncio.Future[Result]":
        """Runs in place: a thread would finish at a moment that depends on the machine."""
        future = self.create_future()
        try:
            future.set_result(func(*args))
        except Exception as error:
            future.set_exception(error)
        return future

    async def create_server(self, protocol_factory: Any, *args: Any, **options: Any) -> Any:
        server = await super().create_server(self._wires.tap(protocol_factory), *args, **options)
        self._wires.ports.update(socket.getsockname()[1] for socket in server.sockets)
        return server

    async def create_connection(self, protocol_factory: Any, *args: Any, **options: Any) -> Any:
        self._wires.dialling += 1
        try:
            factory = self._wires.tap(protocol_factory)
            _, end = await super().create_connection(factory, *args, **options)
        finally:
            self._wires.dialling -= 1
        return end.transport, end.protocol
