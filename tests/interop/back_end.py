"""The same back end as back_end.js, on the `ocpp` package's own ChargePoint, which validates."""

import asyncio
import json
import logging
import sys
from contextlib import suppress
from dataclasses import asdict
from datetime import UTC, datetime

from ocpp import v16, v201
from ocpp.charge_point import snake_to_camel_case
from ocpp.routing import on
from websockets.asyncio.server import basic_auth, serve
from websockets.exceptions import ConnectionClosed

ACCEPTED = {"status": "Accepted"}
SCHEDULE = {"chargingRateUnit": "A", "chargingSchedulePeriod": [{"startPeriod": 0, "limit": 10}]}
PROFILE = {
    "stackLevel": 0,
    "chargingProfilePurpose": "TxProfile",
    "chargingProfileKind": "Relative",
}


def say(*what):
    print(json.dumps(what), flush=True)


def shows_10_a(said):
    samples = (each for value in said.get("meterValue", []) for each in value["sampledValue"])
    return any(each.get("phase") and float(each["value"]) == 10 for each in samples)


class Common:
    def __init__(self, *arguments):
        super().__init__(*arguments)
        self._asked = {}

    def heard(self, action, said):
        say("call", action, said := snake_to_camel_case(said))
        if (request := self.next_request(said)) and type(request) not in self._asked:
            self._asked[type(request)] = asyncio.create_task(self._ask(request))

    async def _ask(self, request):
        say("reply", type(request).__name__, asdict(await self.call(request, suppress=False)))

    @on("BootNotification")
    def boot(self, **said):
        self.heard("BootNotification", said)
        now = datetime.now(UTC).isoformat()
        return self._call_result.BootNotification(now, 300, "Accepted")

    @on("Heartbeat")
    def beat(self):
        return self._call_result.Heartbeat(datetime.now(UTC).isoformat())

    @on("StatusNotification")
    def status(self, **said):
        self.heard("StatusNotification", said)
        return self._call_result.StatusNotification()

    @on("Authorize")
    def authorize(self, **said):
        self.heard("Authorize", said)
        return self._call_result.Authorize(ACCEPTED)


class Old(Common, v16.ChargePoint):
    def next_request(self, said):
        if said.get("status") == "Preparing":
            profile = PROFILE | {"chargingProfileId": 1, "chargingSchedule": SCHEDULE}
            return v16.call.RemoteStartTransaction("APP", charging_profile=profile)
        return shows_10_a(said) and v16.call.RemoteStopTransaction(said["transactionId"])

    @on("StartTransaction")
    def start_transaction(self, **said):
        self.heard("StartTransaction", said)
        return v16.call_result.StartTransaction(7000, ACCEPTED)

    @on("MeterValues")
    def meter_values(self, **said):
        self.heard("MeterValues", said)
        return v16.call_result.MeterValues()

    @on("StopTransaction")
    def stop_transaction(self, **said):
        self.heard("StopTransaction", said)
        return v16.call_result.StopTransaction()


class New(Common, v201.ChargePoint):
    def next_request(self, said):
        if said.get("connectorStatus") == "Occupied":
            profile = PROFILE | {"id": 1, "chargingSchedule": [SCHEDULE | {"id": 1}]}
            token = {"idToken": "APP", "type": "Central"}
            return v201.call.RequestStartTransaction(token, 1, charging_profile=profile)
        id = said.get("transactionInfo", {}).get("transactionId")
        return shows_10_a(said) and v201.call.RequestStopTransaction(id)

    @on("TransactionEvent")
    def transaction_event(self, **said):
        self.heard("TransactionEvent", said)
        return v201.call_result.TransactionEvent(id_token_info=said.get("id_token") and ACCEPTED)


class Failures(logging.Handler):
    def emit(self, record):
        say("failure", record.getMessage(), str(record.exc_info))


async def converse(socket):
    with suppress(ConnectionClosed):
        await (Old if socket.subprotocol == "ocpp1.6" else New)("charger", socket).start()
    say("closed")


async def main():
    logging.getLogger("ocpp").addHandler(Failures(logging.WARNING))
    login = basic_auth(check_credentials=lambda _, password: password == sys.argv[1])
    versions = ["ocpp1.6", "ocpp2.0.1"]
    async with serve(converse, "127.0.0.1", 0, subprotocols=versions, process_request=login) as it:
        say("port", it.sockets[0].getsockname()[1])
        await it.serve_forever()


if __name__ == "__main__":
    asyncio.run(main())
