"""Messages between nodes, over plain NATS. They arrive in order, but any of them may be lost."""

import asyncio
import logging
import zlib
from collections.abc import Awaitable, Callable
from contextlib import suppress
from typing import Any

import nats.errors
import orjson
from nats.aio.client import Client
from nats.aio.msg import Msg

log = logging.getLogger(__name__)

Head = dict[str, Any]
Message = tuple[Head, bytes]

CONNECT_S = 30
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
        self._client = Client()
        self._answering: set[asyncio.Task[None]] = set()

    @property
    def connected(self) -> bool:
        return bool(self._client.is_connected)

    async def connect(self, url: str) -> None:
        async def rejoined() -> None:
            log.warning("the broker is back")
            self.epoch += 1

        async def failed(error: Exception) -> None:
            log.debug("broker: %r", error)
            self.epoch += isinstance(error, nats.errors.SlowConsumerError)

        try:
            async with asyncio.timeout(CONNECT_S):
                await self._client.connect(
                    url.split(","),
                    error_cb=failed,
                    reconnected_cb=rejoined,
                    max_reconnect_attempts=-1,
                    reconnect_time_wait=1,
                    ping_interval=3,
                    pending_size=PENDING_BYTES,
                )
            await self._client.subscribe(f"leeway.{self.node}", cb=self._receive)
            await self._client.flush()
        except (TimeoutError, OSError, ValueError, nats.errors.Error) as error:
            cause = str(error) or f"no answer within {CONNECT_S} s"
            raise BrokerError(
                f"cannot reach the broker at {url.rpartition('@')[2]}: {cause}"
            ) from None

    async def close(self) -> None:
        for task in self._answering:
            task.cancel()
        with suppress(Exception):  # it may never have connected
            await self._client.close()

    async def send(self, node: str, head: Head, body: bytes = b"") -> None:
        if node == self.node:
            self.listeners[head["kind"]](head, body)
        elif self.connected:  # a frame that had to wait for the broker would only be stale
            try:
                await self._client.publish(f"leeway.{node}", _pack(head, body))
            except nats.errors.Error as error:
                log.warning("a message to node %s is lost: %s", node, error)

    async def ask(self, node: str, head: Head, body: bytes, timeout_s: float) -> Message:
        try:
            reply = await self._client.request(f"leeway.{node}", _pack(head, body), timeout_s)
        except (TimeoutError, nats.errors.Error) as error:
            raise BrokerError(f"node {node} did not answer: {error}") from None
        return _unpack(reply.data)

    async def _receive(self, message: Msg) -> None:
        head, body = _unpack(message.data)
        if not message.reply:
            self.listeners[head["kind"]](head, body)
            return
        task = asyncio.create_task(self._answer(message, head, body))
        self._answering.add(task)
        task.add_done_callback(self._answering.discard)

    async def _answer(self, message: Msg, head: Head, body: bytes) -> None:
        try:
            if respond := self.responders.get(head["kind"]):  # or this node is still starting
                await message.respond(_pack(*await respond(head, body)))
        except Exception:
            log.exception("could not answer another node")
