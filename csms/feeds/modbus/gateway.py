"""The connection to one address, which may be a gateway to several meters."""

import logging
from importlib.util import find_spec
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from pymodbus.client import AsyncModbusTcpClient

ANSWER_S = 3
MISSING = "cannot be read without pymodbus. In Leeway's folder, run: pip install '.[modbus]'"
_REFUSALS = {
    1: "it has no such table",
    2: "it has no such address",
    3: "it takes no such request",
    4: "it has a fault",
    6: "it is busy",
    10: "the gateway has no path to that unit",
    11: "the gateway got no answer from that unit",
}


class MeterError(Exception):
    """The message goes on from "The meter"."""


class RefusedError(MeterError):
    """The far end answered, so the connection is sound."""

    def __init__(self, message: str, code: int) -> None:
        super().__init__(message)
        self.is_absent_address = code in (1, 2, 3)


def is_installed() -> bool:
    return find_spec("pymodbus") is not None


class Gateway:
    def __init__(self, host: str, port: int) -> None:
        self._host, self._port = host, port
        self._client: AsyncModbusTcpClient | None = None

    async def read(self, unit: int, table: str, span: range) -> list[int]:
        """Raises MeterError."""
        client = await self.connect()
        from pymodbus.exceptions import ModbusException

        ask = client.read_input_registers if table == "input" else client.read_holding_registers
        asked = f"{table} registers {span[0]} to {span[-1]} of unit {unit}"
        try:
            reply = await ask(span.start, count=len(span), device_id=unit)
        except ModbusException:
            self.close()
            raise MeterError(f"gave no answer when asked for {asked}") from None
        if reply.isError():
            code = reply.exception_code
            raise RefusedError(f"refused {asked}: {_REFUSALS.get(code, f'code {code}')}", code)
        if len(reply.registers) != len(span):
            raise MeterError(f"gave {len(reply.registers)} values for {asked}")
        return list(reply.registers)

    async def connect(self) -> "AsyncModbusTcpClient":
        """Unless it is connected. Raises MeterError."""
        if self._client is not None and self._client.connected:
            return self._client
        if not is_installed():
            raise MeterError(MISSING)
        from pymodbus.client import AsyncModbusTcpClient

        logging.getLogger("pymodbus").setLevel(logging.CRITICAL)  # an alert says it, and only once
        self.close()
        self._client = client = AsyncModbusTcpClient(
            self._host, port=self._port, timeout=ANSWER_S, retries=0, reconnect_delay=0
        )
        try:
            reached = await client.connect()
        except ValueError:  # a name that cannot be encoded
            reached = False
        if not reached:
            raise MeterError(f"cannot be reached at {self._host} port {self._port}")
        return client

    def close(self) -> None:
        """The next read connects afresh, so a late answer is never taken for a new one."""
        if self._client is not None:
            self._client.close()
            self._client = None
