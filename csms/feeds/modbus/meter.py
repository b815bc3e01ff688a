"""One meter's reading: from its registers to signed amps on each line."""

import asyncio
import struct
from functools import partial
from math import isfinite
from typing import NamedTuple

from csms.feeds.modbus import sunspec
from csms.feeds.modbus.gateway import Gateway, MeterError
from csms.site.layout.config import LINES, MeterConfig
from csms.site.layout.registers import MODELS, SUNSPEC, RegisterMap, Registers

SHORTEST_PATIENCE_S = 1
# Watts can exceed amps times the nominal voltage only by a high voltage, and by rounding.
HIGH_VOLTAGE, ROUNDING_A = 1.5, 1
_FORMATS = {"float32": ">f", "int16": ">h", "uint16": ">H", "int32": ">i", "uint32": ">I"}
# What meters give for a value that they do not have.
_ABSENT = {
    "int16": (-0x8000, 0x7FFF),
    "uint16": (0xFFFF,),
    "int32": (-0x8000_0000, 0x7FFF_FFFF),
    "uint32": (0xFFFF_FFFF,),
}


class Reading(NamedTuple):
    """Of one line. A text says why there are no amps."""

    current_a: float | str
    power_w: float | None = None


class ModbusMeter:
    def __init__(self, config: MeterConfig, voltage: float, gateway: Gateway) -> None:
        assert config.modbus is not None
        self._modbus, self._voltage, self._gateway = config.modbus, voltage, gateway
        self._lines = [LINES.index(name) for name in config.phases]
        self._patience_s = max(config.lag_s, SHORTEST_PATIENCE_S)
        self._map: RegisterMap | None = None

    async def read(self) -> dict[int, Reading]:
        """By line. One that took longer than `lag_s` is older than the site allows for."""
        try:
            await self._gateway.connect()
            current, power = self._map = self._map or await self._find_map()
            async with asyncio.timeout(self._patience_s):
                amps, watts = await self._values(current), await self._values(power)
        except MeterError as error:
            fault = str(error)
        except TimeoutError:
            self._gateway.close()
            fault = f"did not answer within {self._patience_s:g} s"
        else:
            if current is None:
                amps = [None if each is None else each / self._voltage for each in watts]
            return {
                line: Reading(self._signed(a, w, has_power=power is not None), w)
                for line, a, w in zip(self._lines, amps, watts, strict=True)
            }
        self._map = None  # a SunSpec device may come back with its blocks moved
        return dict.fromkeys(self._lines, Reading(fault))

    async def _find_map(self) -> RegisterMap:
        modbus = self._modbus
        if modbus.model is None:
            return RegisterMap(modbus.current, modbus.power)
        if modbus.model == SUNSPEC:
            found = await sunspec.discover(partial(self._gateway.read, modbus.unit, "holding"))
        else:
            found = MODELS[modbus.model]
        return RegisterMap(*(each and each.of_lines(self._lines) for each in found))

    async def _values(self, registers: Registers | None) -> list[float | None]:
        if registers is None:
            return [None] * len(self._lines)
        words = await self._gateway.read(self._modbus.unit, registers.table, registers.span)
        return decode(registers, words)

    def _signed(self, amps: float | None, watts: float | None, has_power: bool) -> float | str:
        if amps is None:
            return "gives no value"
        if watts is None:
            return abs(amps) if has_power else amps
        active_a = watts / self._voltage
        if abs(active_a) > HIGH_VOLTAGE * abs(amps) + ROUNDING_A:
            return "gives more watts than its amps can carry"
        # Reactive current loads a fuse either way, so of an export only the active part is room.
        return abs(amps) if watts >= 0 else max(-abs(amps), active_a)


def decode(registers: Registers, words: list[int]) -> list[float | None]:
    """`words` are those of its span. None is a value that the meter does not have."""
    start, scale = registers.span.start, registers.scale
    if registers.exponent_address is not None:
        exponent = _number("int16", [words[registers.exponent_address - start]])
        if exponent is None or abs(exponent) > 10:
            return [None] * len(registers.address)
        scale *= 10**exponent
    values = []
    for at in registers.address:
        own = words[at - start :][: registers.words]
        number = _number(registers.type, own[::-1] if registers.low_word_first else own)
        values.append(None if number is None else number * scale)
    return values


def _number(type: str, words: list[int]) -> float | None:
    (number,) = struct.unpack(_FORMATS[type], struct.pack(f">{len(words)}H", *words))
    return float(number) if isfinite(number) and number not in _ABSENT.get(type, ()) else None
