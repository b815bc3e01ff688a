"""No frame may crash a link, or touch a session that it is not about."""

import copy
import itertools
import json

import orjson
from hypothesis import given, settings
from hypothesis import strategies as st

from csms import sitefile
from csms.protocol import frames, schemas
from csms.protocol.adapter import Outcome
from csms.protocol.versions import ADAPTERS
from csms.site.commands import Answer, Reply
from csms.site.events import SessionEvent
from csms.site.site import Site
from csms.site.status.alerts import alerts
from csms.site.transactions.entering import History
from csms.store import sites
from csms.store.forms import SESSION
from tests.support import NOON, iso, site

CONFIG = sitefile.parse(site(["connectors = 2", ""], limit_a=63)).sites[0]
SAMPLES = [
    {"value": 1500, "unit": "Wh", "context": "Sample.Periodic", "unitOfMeasure": {"multiplier": 0}},
    {"value": 16, "measurand": "Current.Import", "phase": "L1"},
    {"value": 3600, "measurand": "Power.Active.Import"},
]
VALUES = [{"timestamp": iso(NOON), "sampledValue": SAMPLES}]
AT = {"timestamp": iso(NOON), "connectorId": 1, "evseId": 1}
EVENT = AT | {
    "seqNo": 1,
    "transactionInfo": {
        "transactionId": "2",
        "chargingState": "Charging",
        "stoppedReason": "Other",
    },
    "evse": {"id": 1, "connectorId": 1},
    "idToken": {"idToken": "T"},
    "meterValue": VALUES,
}
AC = {"energyAmount": 9000, "evMinCurrent": 6, "evMaxCurrent": 16}
CALLS = [
    ("1.6", "BootNotification", {"chargePointVendor": "A"}),
    ("1.6", "StartTransaction", AT | {"idTag": "T", "meterStart": 1000}),
    ("1.6", "MeterValues", AT | {"transactionId": 2, "meterValue": VALUES}),
    (
        "1.6",
        "StopTransaction",
        AT | {"transactionId": 2, "meterStop": 9, "transactionData": VALUES},
    ),
    ("1.6", "StatusNotification", AT | {"status": "Available"}),
    ("1.6", "StatusNotification", AT | {"status": "SuspendedEVSE"}),
    *[
        ("2.0.1", "TransactionEvent", EVENT | {"eventType": t})
        for t in ("Started", "Updated", "Ended")
    ],
    (
        "2.0.1",
        "NotifyEVChargingNeeds",
        AT | {"chargingNeeds": {"departureTime": iso(NOON + 9), "acChargingParameters": AC}},
    ),
]
AWKWARD = [0, -1, 2, 17, 2**63, 1e12, 1e-300, "NaN", "1e999", "", "\ud800", "\0", "kWh", "N"]
TIMES = ["0001-01-01T00:00:00+23:59", "9999-12-31T23:59:59Z", "1970-01-01", "2099-01-01T00:00"]
anything = st.recursive(
    st.none()
    | st.booleans()
    | st.floats()
    | st.text(max_size=5)
    | st.sampled_from(AWKWARD + TIMES),
    lambda inner: (
        st.lists(inner, max_size=2) | st.dictionaries(st.text(max_size=2), inner, max_size=2)
    ),
    max_leaves=3,
)


def places(node):
    for key in list(node) if isinstance(node, dict) else range(len(node)):
        yield node, key
        if isinstance(node[key], dict | list):
            yield from places(node[key])


@st.composite
def damaged_calls(draw):
    version, action, payload = copy.deepcopy(draw(st.sampled_from(CALLS)))
    for node, key in draw(st.lists(st.sampled_from(list(places(payload))), max_size=3)):
        node[key] = draw(anything)
    return version, json.dumps([2, "id", action, payload]).encode()


@given(
    st.binary()
    | st.builds(
        lambda *parts: json.dumps(parts).encode(), st.integers(1, 5), anything, anything, anything
    )
)
def test_any_bytes_are_read_and_any_call_can_be_answered(data):
    frame = frames.read(data)
    assert isinstance(frame, frames.Call | frames.Result | frames.Error | frames.Garbled)
    if isinstance(frame, frames.Call):
        assert json.loads(frames.write(3, frame.id, {}).encode())[1] == frame.id


@settings(max_examples=300)
@given(st.lists(damaged_calls(), max_size=8))
def test_damaged_calls_are_answered_and_leave_a_site_that_can_be_stored(calls):
    lot, now = Site(CONFIG), NOON
    ids = itertools.count(2)
    hostile, bystander = lot.chargers.values()
    for charger in (hostile, bystander):
        lot.connect(charger, "1.6", now)
    kept = lot.handle(
        bystander, SessionEvent("start", "2", connector=1, register_wh=5), now, History(unused_id=1)
    ).session
    register = copy.deepcopy(kept.register)

    for version, data in calls:
        now += 20
        call = frames.read(data)
        route = ADAPTERS[version].ROUTES[call.action]
        event = route.read(call.payload)
        session = (
            lot.handle(hostile, event, now, History(unused_id=next(ids))).session if event else None
        )
        reply = route.reply(Outcome(now, 60, session_id=session and session.id))
        schemas.check(version, f"{call.action}Response", reply)
        for order in lot.step(now + 5):
            lot.record(order, Reply(Answer.ACCEPTED), now + 5)
        alerts(lot, now)

    assert (kept.ended_at, kept.register) == (None, register)
    for row in sites.rows(lot.changes)[sites.sessions]:
        again = SESSION.write(sites.session_from(row["state"], row["register"]))
        assert orjson.loads(again) == orjson.loads(row["state"])
        assert 0 <= row["energy_wh"] < 1e9
