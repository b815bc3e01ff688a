"""Messages between nodes, over plain NATS. They arrive in order, but any of them may be lost.

A connection counts only while this node's messages to itself come back. One that falls silent is
thrown away whole, since the client's own reconnection can wait for ever on a dead socket.
"""

import asyncio
import logging
import zlib
from collections.abc import Awaitable, Callable, Coroutine
from contextlib import suppress
from itertools import cycle
from typing import Any

import nats.errors
import orjson
from nats.aio.client import Client
from nats.aio.msg import Msg

from csms.cluster.timing import BEAT_S, SILENT_BEATS

log = logging.getLogger(__name__)

Head = dict[str, Any]
Message = tuple[Head, bytes]

CONNECT_S = 30
DIAL_S = 3
COMPRESS_FROM = 64 << 10
PENDING_BYTES = 64 << 20


class BrokerError(ConnectionError):
    pass


def _pack(head: Head, body: bytes) -> bytes:
    large = len(body) > COMPRESS_FROM
    return orjson.dumps([head, large]) + b"\n" + (zlib.compress(body, 1) if large else body)


def _unpack(data: bytes) -> Message:
    line, _, body = data.partition(b"\n")
    head, large = orjson.loads(line)
    return head, zlib.decompress(body) if large else body


class Bus:
    def __init__(self, node: str) -> None:
        self.node = node
        self.epoch = 0  # rises whenever messages may have been lost
        self.listeners: dict[str, Callable[[Head, bytes], None]] = {}
        self.responders: dict[str, Callable[[Head, bytes], Awaitable[Message]]] = {}
        self._client: Client | None = None
        self._outbox: asyncio.Queue[tuple[str, bytes]] = asyncio.Queue()
        self._joined, self._closed = asyncio.Event(), False
        self._unechoed, self._problem = 0, ""
        self._tasks: set[asyncio.Task[object]] = set()

    @property
    def connected(self) -> bool:
        return self._client is not None

    async def connect(self, url: str) -> None:
        """Returns once it is connected. From then on it reconnects by itself."""
        staying = self._spawn(self._stay_connected(url.split(",")))
        either = [staying, self._spawn(self._joined.wait())]
        await asyncio.wait(either, timeout=CONNECT_S, return_when=asyncio.FIRST_COMPLETED)
        if not self._joined.is_set():
            place = url.rpartition("@")[2]
            raise BrokerError(f"cannot reach the broker at {place}: {self._problem}")

    async def close(self) -> None:
        self._closed = True  # the client can swallow a cancellation
        for task in self._tasks:
            task.cancel()
        await asyncio.gather(*self._tasks, return_exceptions=True)

    def send(self, node: str, head: Head, body: bytes = b"") -> None:
        if node == self.node:
            self.listeners[head["kind"]](head, body)
        elif self.connected:  # a frame that had to wait for the broker would only be stale
            self._outbox.put_nowait((f"leeway.{node}", _pack(head, body)))

    async def ask(self, node: str, head: Head, body: bytes, timeout_s: float) -> Message:
        if self._client is None:
            raise BrokerError(f"node {node} cannot be asked without the broker")
        try:
            async with asyncio.timeout(timeout_s + 1):  # its own leaves out the sending
                reply = await self._client.request(f"leeway.{node}", _pack(head, body), timeout_s)
        except (OSError, nats.errors.Error) as error:
            raise BrokerError(f"node {node} did not answer: {error}") from None
        return _unpack(reply.data)

    def _spawn(self, job: Coroutine[Any, Any, object]) -> "asyncio.Task[object]":
        task = asyncio.create_task(job)
        self._tasks.add(task)
        task.add_done_callback(self._tasks.discard)
        return task

    async def _stay_connected(self, urls: list[str]) -> None:
        for url in cycle(urls):
            client = Client()
            try:
                await self._dial(client, url)
                await self._use(client)
            except (OSError, nats.errors.NoServersError, nats.errors.TimeoutError):
                self._problem = f"no answer within {CONNECT_S} s"
            except Exception as error:
                self._problem = str(error) or type(error).__name__
                if not self._joined.is_set():
                    return  # a wrong URL or password does not mend itself
            finally:
                with suppress(Exception):
                    async with asyncio.timeout(1):
                        await client.close()
            if self._closed:
                return
            await asyncio.sleep(BEAT_S)

    async def _dial(self, client: Client, url: str) -> None:
        async def failed(error: Exception) -> None:
            log.debug("broker: %r", error)
            self.epoch += isinstance(error, nats.errors.SlowConsumerError)

        async def echoed(_: Msg) -> None:
            self._unechoed = 0

        async with asyncio.timeout(DIAL_S):
            await client.connect(
                url,
                error_cb=failed,
                allow_reconnect=False,
                max_reconnect_attempts=1,
                reconnect_time_wait=0,
                pending_size=PENDING_BYTES,
            )
            await client.subscribe(f"leeway.{self.node}", cb=self._receive)
            await client.subscribe(f"leeway.{self.node}.echo", cb=echoed)
            await client.flush()

    async def _use(self, client: Client) -> None:
        """Until it is closed, or falls silent."""
        if self._joined.is_set():
            log.warning("the broker is back")
        self._client, self._outbox, self._unechoed = client, asyncio.Queue(), 0
        self.epoch += 1
        self._joined.set()
        writer = self._spawn(self._write(client))
        try:
            while client.is_connected and self._unechoed < SILENT_BEATS:
                self._unechoed += 1
                self._outbox.put_nowait((f"leeway.{self.node}.echo", b""))
                await asyncio.sleep(BEAT_S)
            log.warning("the broker cannot be reached")
        finally:
            self._client = None
            writer.cancel()

    async def _write(self, client: Client) -> None:
        """Only this task ever waits for a full socket."""
        while self._client is client:
            subject, data = await self._outbox.get()
            try:
                await client.publish(subject, data)
            except nats.errors.MaxPayloadError:
                log.warning("a message of %d bytes is over the broker's max_payload", len(data))
            except (OSError, nats.errors.Error) as error:
                log.debug("a message to %s is lost: %s", subject, error)

    async def _receive(self, message: Msg) -> None:
        head, body = _unpack(message.data)
        if message.reply:
            self._spawn(self._answer(message.reply, head, body))
        else:
            self.listeners[head["kind"]](head, body)

    async def _answer(self, reply_to: str, head: Head, body: bytes) -> None:
        try:
            if respond := self.responders.get(head["kind"]):  # or this node is still starting
                answer = _pack(*await respond(head, body))
                self._outbox.put_nowait((reply_to, answer))
        except Exception:
            log.exception("could not answer another node")
