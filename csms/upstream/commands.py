"""What a back end asks of a charger: passed on, answered by Leeway, or refused."""

from collections.abc import Awaitable, Callable
from typing import Protocol

from csms.clock import Clock
from csms.protocol import schemas, versions
from csms.protocol.adapter import Request
from csms.protocol.fields import Payload, table, tables, text, whole, word
from csms.protocol.link import Allowance, CallError, Link, NoReplyError, NotConnectedError
from csms.protocol.trail import without_secrets
from csms.site.charger import Charger
from csms.site.transactions.session import Session
from csms.store.database import StoreError
from csms.upstream import profiles, settings, verdicts
from csms.upstream.courier import Courier
from csms.upstream.notices import Notices
from csms.upstream.outbox import Outbox
from csms.upstream.profiles import Held
from csms.upstream.said import V16, Said, tag_in
from csms.upstream.tags import Tags
from csms.upstream.tidy import tidied

BURST_CALLS, CALLS_PER_S = 100, 0.5

_PASSED_ON = (
    *("UnlockConnector", "Reset", "ChangeAvailability", "ReserveNow", "CancelReservation"),
    *("GetLocalListVersion", "RequestStopTransaction", "GetCompositeSchedule"),
    *("UpdateFirmware", "SignedUpdateFirmware", "PublishFirmware", "UnpublishFirmware"),
    *("GetDiagnostics", "GetLog", "GetBaseReport", "GetReport", "GetInstalledCertificateIds"),
    *("SetMonitoringBase", "SetMonitoringLevel", "SetVariableMonitoring"),
    *("ClearVariableMonitoring", "GetMonitoringReport", "CustomerInformation", "CostUpdated"),
    *("SetDisplayMessage", "GetDisplayMessages", "ClearDisplayMessage"),
)
# These could cut the charger off from Leeway, and a vendor's DataTransfer can set a current.
_REFUSED = {
    "DataTransfer": "Rejected",
    "SetNetworkProfile": "Rejected",
    "InstallCertificate": "Rejected",
    "CertificateSigned": "Rejected",
    "DeleteCertificate": "Failed",
}
ACCEPTED, REJECTED = {"status": "Accepted"}, {"status": "Rejected"}


class Agent(Protocol):
    """What these calls need of a charger's relay."""

    charger: Charger
    outbox: Outbox
    notices: Notices
    courier: Courier
    tags: Tags

    @property
    def link(self) -> Link | None: ...

    def expect_start(self, connector: int | None) -> None: ...

    def leave_local_list(self) -> None: ...

    def hold(self, held: list[Held]) -> None: ...


class Commands:
    def __init__(self, agent: Agent, clock: Clock) -> None:
        self._agent, self._clock, self._outbox = agent, clock, agent.outbox
        self._allowance = Allowance(BURST_CALLS, burst=BURST_CALLS, per_s=CALLS_PER_S)

    async def answer(self, call: Said) -> Payload:
        """Raises CallError."""
        version, action, payload = call
        if not schemas.is_action(version, action):
            raise CallError("NotImplemented", f"Not a call of OCPP {version}.")
        if action in _REFUSED:
            return {"status": _REFUSED[action]}
        if (handle := _HANDLERS.get(action)) is None:
            raise CallError("NotSupported", "Not a call to a charger.")
        if self._allowance.left(now := self._clock.steady()) < 1:
            raise CallError("GenericError", "Too many calls.")
        self._allowance.spend(1, now)
        reply = await handle(self, Said(version, action, tidied(version, action, payload)))
        return tidied(version, f"{action}Response", reply, shorten=True)

    async def pass_on(self, call: Said) -> Payload:
        link = self._agent.link
        try:
            if link is None or call.version != link.adapter.VERSION:
                raise NotConnectedError
            return await link.call_when_quiet(Request(call.action, call.payload))
        except schemas.InvalidPayloadError as error:
            raise CallError(versions.ADAPTERS[call.version].FORMAT_ERROR, str(error)) from None
        except NotConnectedError:
            raise CallError("GenericError", "The charger is offline.") from None
        except NoReplyError:
            raise CallError("GenericError", "The charger did not answer.") from None

    # Sessions

    def _session_named(self, version: str, id: object) -> Session | None:
        """By the back end's id. A 1.6 session that began there has the same one at the charger."""
        for session in self._agent.charger.sessions.values():
            deal = self._outbox.record.deals.get(session.id)
            if version != V16 or session.trace.start_key is None:
                if session.transaction == text(id):
                    return session
            elif deal and deal.id is not None and deal.id == id:
                return session
        return None

    async def start(self, call: Said) -> Payload:
        payload = dict(call.payload)
        tag = tag_in(payload) or ""
        connector = whole(payload.get("evseId", payload.get("connectorId")))
        held = None
        if (profile := payload.pop("chargingProfile", None)) is not None:
            held = Held(table(profile), connector or 0, self._clock.now(), tag=tag.upper())
            if not held.is_usable or held.purpose != profiles.SESSION:
                return REJECTED
        self._agent.tags.remember(tag, verdicts.ACCEPTED)  # before its start can come
        reply = await self.pass_on(call._replace(payload=payload))
        if word(reply.get("status")) == "accepted":
            self._agent.expect_start(connector)
            if held:
                self._install(held)
        return reply

    async def stop(self, call: Said) -> Payload:
        session = self._session_named(call.version, call.payload.get("transactionId"))
        if session is None:  # the same number may mean another session to the charger
            return REJECTED
        payload = {"transactionId": whole(session.transaction)}
        return await self.pass_on(call._replace(payload=payload))

    async def transaction_status(self, call: Said) -> Payload:
        reply, id = await self.pass_on(call), call.payload.get("transactionId")
        payloads = (self._outbox.payload_of(each) or {} for each in self._outbox.waiting.values())
        ids = (table(each.get("transactionInfo")).get("transactionId") for each in payloads)
        return reply | {"messagesInQueue": True} if any(id in (None, i) for i in ids) else reply

    async def trigger(self, call: Said) -> Payload:
        wanted = word(call.payload.get("requestedMessage"))
        if wanted == "bootnotification":
            self._agent.courier.boot_now()
        elif wanted == "heartbeat":
            self._agent.courier.beat_now()
        else:
            return REJECTED if wanted.startswith("sign") else await self.pass_on(call)
        return ACCEPTED

    # Tags

    async def send_list(self, call: Said) -> Payload:
        reply = await self.pass_on(call)
        if word(reply.get("status")) == "accepted":
            self._agent.leave_local_list()
        return reply

    async def clear_cache(self, call: Said) -> Payload:
        self._agent.tags.forget()
        return await self.pass_on(call)

    # Settings

    def _change_here(self, key: str, value: object) -> str | None:
        """How it went, or None if it is for the charger."""
        if key not in settings.HEARTBEAT:
            return None if settings.may_change(key) else "Rejected"
        if not 0 < (interval_s := whole(value) or 0) <= 86400:
            return "Rejected"
        self._outbox.record.heartbeat_s = interval_s
        self._outbox.save_record()
        self._agent.courier.beat_now()
        return "Accepted"

    async def change_key(self, call: Said) -> Payload:
        status = self._change_here(settings.key_of(call.payload), call.payload.get("value"))
        return {"status": status} if status else await self.pass_on(call)

    async def set_variables(self, call: Said) -> Payload:
        self._check(call)
        results, for_charger = [], []
        for entry in tables(call.payload["setVariableData"]):
            if status := self._change_here(settings.key_of(entry), entry["attributeValue"]):
                named = {key: value for key, value in entry.items() if key != "attributeValue"}
                results.append(named | {"attributeStatus": status})
            else:
                for_charger.append(entry)
        if for_charger:
            reply = await self.pass_on(call._replace(payload={"setVariableData": for_charger}))
            results += tables(reply.get("setVariableResult"))
        return {"setVariableResult": results}

    async def read_settings(self, call: Said) -> Payload:
        reply = await self.pass_on(call)
        field = "value" if call.version == V16 else "attributeValue"
        for entry in tables(reply.get("configurationKey", reply.get("getVariableResult"))):
            if (key := settings.key_of(entry)) in settings.HEARTBEAT and field in entry:
                entry[field] = str(self._outbox.record.heartbeat_s)
            elif without_secrets(key) != key:
                entry.pop(field, None)
        return reply

    def _check(self, call: Said) -> None:
        try:
            schemas.check(*call)
        except schemas.InvalidPayloadError as error:
            raise CallError(versions.ADAPTERS[call.version].FORMAT_ERROR, str(error)) from None

    # Profiles

    def _install(self, held: Held) -> bool:
        others = [each for each in self._outbox.record.profiles if not held.replaces(each)]
        size = sum(len(str(each.profile)) for each in (held, *others))
        if fits := len(others) < profiles.MOST_PROFILES and size <= profiles.MOST_CHARACTERS:
            self._agent.hold([*others, held])
        return fits

    async def _stored(self, reply: Payload) -> Payload:
        try:
            await self._outbox.flush()
        except StoreError:
            raise CallError("InternalError", "It applies, but cannot be stored.") from None
        return reply

    async def set_profile(self, call: Said) -> Payload:
        charger, payload = self._agent.charger, call.payload
        number = whole(payload.get("evseId", payload.get("connectorId")))
        profile = table(payload.get("csChargingProfiles", payload.get("chargingProfile")))
        if number not in (0, *charger.connectors) or charger.station.quirks.steering == "none":
            return REJECTED
        held = Held(profile, number or 0, self._clock.now())
        if held.purpose == profiles.SESSION:
            session = charger.connectors[number].session if number else None
            id = profile.get("transactionId")
            if not session or (id is not None and self._session_named(call.version, id) != session):
                return REJECTED
            held.session = session.id
        return await self._stored(ACCEPTED) if held.is_usable and self._install(held) else REJECTED

    def _matching(self, criteria: Payload) -> list[Held]:
        number = criteria.get("evseId", criteria.get("connectorId"))
        return [
            each
            for each in self._outbox.record.profiles
            if number in (None, each.connector)
            and word(criteria.get("chargingProfilePurpose")) in ("", each.purpose)
            and criteria.get("stackLevel") in (None, each.level)
        ]

    async def clear_profiles(self, call: Said) -> Payload:
        payload, held = call.payload, self._outbox.record.profiles
        if (id := payload.get("id", payload.get("chargingProfileId"))) is not None:
            gone = [each for each in held if each.id == id]
        else:
            gone = self._matching(table(payload.get("chargingProfileCriteria")) or payload)
        if not gone:
            return {"status": "Unknown"}
        self._agent.hold([each for each in held if each not in gone])
        return await self._stored(ACCEPTED)

    async def list_profiles(self, call: Said) -> Payload:
        self._check(call)
        criteria = call.payload["chargingProfile"]
        found: dict[int, list[Payload]] = {}
        if "CSO" in criteria.get("chargingLimitSource", ["CSO"]):
            for each in self._matching(criteria | {"evseId": call.payload.get("evseId")}):
                if each.id in criteria.get("chargingProfileId", [each.id]):
                    found.setdefault(each.connector, []).append(each.profile)
        for evse in sorted(found):
            report = {
                "requestId": call.payload["requestId"],
                "chargingLimitSource": "CSO",
                "chargingProfile": found[evse],
                "evseId": evse,
                "tbc": evse < max(found),
            }
            self._agent.notices.add(Said(call.version, "ReportChargingProfiles", report), 0)
        self._agent.courier.stir()
        return ACCEPTED if found else {"status": "NoProfiles"}


_HANDLERS: dict[str, Callable[[Commands, Said], Awaitable[Payload]]] = {
    **dict.fromkeys(_PASSED_ON, Commands.pass_on),
    "RemoteStartTransaction": Commands.start,
    "RequestStartTransaction": Commands.start,
    "RemoteStopTransaction": Commands.stop,
    "GetTransactionStatus": Commands.transaction_status,
    "TriggerMessage": Commands.trigger,
    "ExtendedTriggerMessage": Commands.trigger,
    "SendLocalList": Commands.send_list,
    "ClearCache": Commands.clear_cache,
    "ChangeConfiguration": Commands.change_key,
    "SetVariables": Commands.set_variables,
    "GetConfiguration": Commands.read_settings,
    "GetVariables": Commands.read_settings,
    "SetChargingProfile": Commands.set_profile,
    "ClearChargingProfile": Commands.clear_profiles,
    "GetChargingProfiles": Commands.list_profiles,
}
