"""Finding the meter in a SunSpec device, which lists its blocks one after another."""

import struct
from collections.abc import Awaitable, Callable

from csms.feeds.modbus.gateway import MeterError, RefusedError
from csms.site.layout.registers import RegisterMap, Registers

Read = Callable[[range], Awaitable[list[int]]]

BASES = (40000, 0, 50000)
MARKER = [0x5375, 0x6E53]  # "SunS"
COMMON, END = 1, 0xFFFF
INTEGER_METERS, FLOAT_METERS = range(201, 205), range(211, 215)
MOST_BLOCKS = 100
EXPORT_IS_POSITIVE = (b"solaredge",)


async def discover(read: Read) -> RegisterMap:
    """The map of the first meter in it. Raises MeterError."""
    at, maker = await _base(read) + len(MARKER), None
    for _ in range(MOST_BLOCKS):
        kind, length = await read(range(at, at + 2))
        at += 2
        if kind in (0, END) or at + max(length, 40) > 0xFFFF:
            break
        if kind == COMMON and maker is None:  # the first is the device's own
            maker = struct.pack(">16H", *await read(range(at, at + 16))).lower()
        sign = -1 if (maker or b"").startswith(EXPORT_IS_POSITIVE) else 1
        if kind in INTEGER_METERS:
            return RegisterMap(_integers(at + 1, 1), _integers(at + 17, sign))
        if kind in FLOAT_METERS:
            return RegisterMap(_floats(at + 2, 1), _floats(at + 28, sign))
        at += length
    raise MeterError("is a SunSpec device with no meter in it. The meter may be another unit")


async def _base(read: Read) -> int:
    for base in BASES:
        try:
            if await read(range(base, base + len(MARKER))) == MARKER:
                return base
        except RefusedError as error:
            if not error.is_absent_address:
                raise
    raise MeterError("is not a SunSpec device")


def _integers(at: int, sign: int) -> Registers:
    addresses = (at, at + 1, at + 2)
    return Registers(address=addresses, type="int16", scale=sign, exponent_address=at + 3)


def _floats(at: int, sign: int) -> Registers:
    return Registers(address=(at, at + 2, at + 4), scale=sign)
