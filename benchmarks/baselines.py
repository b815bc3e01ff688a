"""Servers that do nothing, to compare with: python -m benchmarks.baselines stock|echo"""

import asyncio
import sys

import uvloop
from ocpp import v16, v201
from ocpp.routing import on
from ocpp.v16 import call_result as result16
from ocpp.v201 import call_result as result201
from websockets.asyncio.server import serve


class Stock16(v16.ChargePoint):
    @on("MeterValues")
    def meter_values(self, **_):
        return result16.MeterValues()


class Stock201(v201.ChargePoint):
    @on("TransactionEvent")
    def transaction_event(self, **_):
        return result201.TransactionEvent()


async def stock(socket):
    await (Stock16 if socket.subprotocol == "ocpp1.6" else Stock201)("", socket).start()


async def echo(socket):
    async for message in socket:
        await socket.send(message)


async def main(handler):
    options = {"subprotocols": ["ocpp1.6", "ocpp2.0.1"], "compression": None, "ping_interval": None}
    async with serve(handler, "127.0.0.1", 0, backlog=4096, **options) as server:
        print(f"connect to ws://127.0.0.1:{server.sockets[0].getsockname()[1]}/", flush=True)
        await asyncio.Future()


if __name__ == "__main__":
    uvloop.run(main({"stock": stock, "echo": echo}[sys.argv[1]]))
