"""A building's meter as a Modbus TCP server, with the registers of a real model."""

import asyncio
import struct
from collections.abc import AsyncIterator, Callable, Mapping, Sequence
from contextlib import asynccontextmanager, closing, suppress

from csms.emulator.building import Building

Words = dict[int, int]
Amounts = Sequence[float]  # on L1, L2 and L3

HOLDING, INPUT = 3, 4
NO_SUCH_FUNCTION, NO_SUCH_ADDRESS, BAD_VALUE, NO_SUCH_UNIT = 1, 2, 3, 11


def _at(address: int, data: bytes) -> Words:
    return dict(enumerate(struct.unpack(f">{len(data) // 2}H", data), address))


def _floats(address: int, values: Amounts, per_unit: float = 1) -> Words:
    return _at(address, struct.pack(">3f", *(each * per_unit for each in values)))


def _longs(address: int, values: Amounts, per_unit: float, low_word_first: bool = False) -> Words:
    counts = (max(-(2**31), min(round(each * per_unit), 2**31 - 1)) for each in values)
    words = _at(0, struct.pack(">3i", *counts))
    return {address + (n ^ low_word_first): word for n, word in words.items()}


def _scaled(values: Amounts) -> bytes:
    """SunSpec's total, three lines and the power of ten that they share."""
    values, exponent = (sum(values), *values), -2
    while max(map(abs, values)) / 10**exponent > 30_000:
        exponent += 1
    return struct.pack(">5h", *(round(each / 10**exponent) for each in values), exponent)


def _sunspec(amps: Amounts, watts: Amounts) -> Words:
    common = struct.pack(">HH132s", 1, 66, b"Leeway")
    meter = struct.pack(">HH10s22x10s168x", 203, 105, _scaled(amps), _scaled(watts))
    return _at(40000, b"SunS" + common + meter + struct.pack(">HH", 0xFFFF, 0))


# Each with the function that reads it. As on most meters, the amps have no sign.
MODELS: dict[str, tuple[int, Callable[[Amounts, Amounts], Words]]] = {
    "abb-b23": (HOLDING, lambda a, w: _longs(23308, a, 100) | _longs(23318, w, 100)),
    "carlo-gavazzi-em24": (INPUT, lambda a, w: _longs(12, a, 1000, True) | _longs(18, w, 10, True)),
    "eastron-sdm630": (INPUT, lambda a, w: _floats(6, a) | _floats(12, w)),
    "inepro-pro380": (HOLDING, lambda a, w: _floats(20492, a) | _floats(20500, w, 0.001)),
    "janitza": (HOLDING, lambda a, w: _floats(0x4A44, a) | _floats(0x4A4C, w)),
    "schneider-iem3000": (HOLDING, lambda a, w: _floats(0xBB7, a) | _floats(0xBED, w, 0.001)),
    "siemens-pac2200": (HOLDING, lambda a, w: _floats(13, a) | _floats(25, w)),
    "sunspec": (HOLDING, _sunspec),
}


@asynccontextmanager
async def serve_modbus(
    meters: Mapping[int, tuple[Building, str]], host: str = "127.0.0.1", port: int = 0
) -> AsyncIterator[int]:
    """Serves each unit's building as that model of meter, and gives the port.

    A dead meter does not answer.
    """
    for _, model in meters.values():
        if model not in MODELS:
            raise ValueError(f"there is no meter {model!r}. Choose from {', '.join(MODELS)}")
    talks: dict[asyncio.StreamWriter, asyncio.Task[None]] = {}

    def accept(reader: asyncio.StreamReader, writer: asyncio.StreamWriter) -> None:
        talks[writer] = asyncio.create_task(converse(reader, writer))

    async def converse(reader: asyncio.StreamReader, writer: asyncio.StreamWriter) -> None:
        with closing(writer), suppress(asyncio.IncompleteReadError, ConnectionError):
            while True:
                id, protocol, length, unit = struct.unpack(">HHHB", await reader.readexactly(7))
                if protocol or length < 2:
                    break
                if reply := _answer(meters.get(unit), await reader.readexactly(length - 1)):
                    writer.write(struct.pack(">HHHB", id, 0, len(reply) + 1, unit) + reply)
                    await writer.drain()
        del talks[writer]

    async with await asyncio.start_server(accept, host, port) as server:
        try:
            yield server.sockets[0].getsockname()[1]
        finally:
            for writer, talk in talks.items():
                writer.close()
                talk.cancel()


def _answer(meter: tuple[Building, str] | None, request: bytes) -> bytes | None:
    function = request[0]

    def refusal(code: int) -> bytes:
        return bytes([function | 0x80, code])

    if meter is None:
        return refusal(NO_SUCH_UNIT)
    building, (own_function, layout) = meter[0], MODELS[meter[1]]
    if (amps := building.read()) is None:
        return None
    if function != own_function:
        return refusal(NO_SUCH_FUNCTION)
    if len(request) != 5 or not 0 < (count := int.from_bytes(request[3:])) <= 125:
        return refusal(BAD_VALUE)
    words = layout([abs(each) for each in amps], [each * building.voltage for each in amps])
    asked = [words.get(int.from_bytes(request[1:3]) + n) for n in range(count)]
    if None in asked:
        return refusal(NO_SUCH_ADDRESS)
    return struct.pack(f">BB{count}H", function, 2 * count, *asked)
