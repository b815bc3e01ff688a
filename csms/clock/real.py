import asyncio
import time
from collections.abc import AsyncIterator, Callable, Iterator
from contextlib import asynccontextmanager, contextmanager
from typing import Protocol


class Timer(Protocol):
    def cancel(self) -> None: ...


class Clock:
    """Real time."""

    def now(self) -> float:
        return time.time()

    def call_at(self, when: float, callback: Callable[[], object]) -> Timer:
        return asyncio.get_running_loop().call_later(max(when - self.now(), 0), callback)

    def call_later(self, delay_s: float, callback: Callable[[], object]) -> Timer:
        return self.call_at(self.now() + delay_s, callback)

    async def sleep(self, delay_s: float) -> None:
        await self.sleep_until(self.now() + delay_s)

    async def sleep_until(self, when: float) -> None:
        woken = asyncio.Event()
        timer = self.call_at(when, woken.set)
        try:
            await woken.wait()
        finally:
            timer.cancel()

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
