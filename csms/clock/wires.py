"""Counts the bytes between two sockets of one process, to know when none is still on its way."""

import asyncio
from collections.abc import Callable
from typing import Any, cast


class Wires:
    def __init__(self) -> None:
        self.ports: set[int] = set()  # those that this process listens on
        self.dialling = 0
        self.unpaired: dict[tuple[Any, Any], End] = {}
        self.stirred: set[End] = set()

    def tap(self, factory: Callable[[], asyncio.Protocol]) -> Callable[[], "End"]:
        return lambda: End(self, factory())

    def busy(self) -> bool:
        if self.stirred:
            self.stirred = {end for end in self.stirred if end.expects_more()}
        return self.dialling > 0 or any(end.transport.is_reading() for end in self.stirred)


class End(asyncio.Protocol):
    """Stands between a transport and its protocol."""

    def __init__(self, wires: Wires, protocol: asyncio.Protocol) -> None:
        self._wires, self.protocol = wires, protocol
        self.transport: Any = None
        self.peer: End | None = None
        self.sent = self.received = 0
        self.sent_eof = self.received_eof = False

    def expects_more(self) -> bool:
        if self.received_eof:
            return False
        if self.peer is None:  # our own server has yet to accept the connection
            return self._address[1] is not None and self._address[1][1] in self._wires.ports
        return self.peer.sent > self.received or self.peer.sent_eof

    def stir_peer(self) -> None:
        if self.peer is not None:
            self._wires.stirred.add(self.peer)

    def connection_made(self, transport: asyncio.BaseTransport) -> None:
        here, there = transport.get_extra_info("sockname"), transport.get_extra_info("peername")
        self._address = (here, there)
        self.transport = cast(Any, _Transport(self, transport))
        self.peer = self._wires.unpaired.pop((there, here), None)
        if self.peer is None:
            self._wires.unpaired[self._address] = self
        else:
            self.peer.peer = self
        self._wires.stirred.add(self)
        self.stir_peer()
        self.protocol.connection_made(self.transport)

    def data_received(self, data: bytes) -> None:
        self.received += len(data)
        self.protocol.data_received(data)

    def eof_received(self) -> bool | None:
        self.received_eof = True
        return self.protocol.eof_received()

    def connection_lost(self, exc: Exception | None) -> None:
        self.sent_eof = self.received_eof = True
        self._wires.unpaired.pop(self._address, None)
        self.stir_peer()
        self.protocol.connection_lost(exc)

    def pause_writing(self) -> None:
        self.protocol.pause_writing()

    def resume_writing(self) -> None:
        self.protocol.resume_writing()


class _Transport:
    def __init__(self, end: End, transport: Any) -> None:
        self._end, self._transport = end, transport

    def __getattr__(self, name: str) -> Any:
        return getattr(self._transport, name)

    def write(self, data: bytes) -> None:
        self._transport.write(data)
        if not self._transport.is_closing():
            self._end.sent += len(data)
            self._end.stir_peer()

    def write_eof(self) -> None:
        self._transport.write_eof()
        self._end.sent_eof = True
        self._end.stir_peer()
