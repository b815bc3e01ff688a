"""What each command becomes on the wire."""

import pytest

from csms.protocol import schemas, v16, v201
from csms.protocol.adapter import schedule, schedule_in
from csms.protocol.fields import stamp
from csms.site.commands import Amount, AskReading, ClearKind, SecondPeriod, SetLimit
from tests.support import NOON

HOUR_S = 3600


@pytest.mark.parametrize(("adapter", "command", "action", "payload"), [
    (v16, AskReading(2), "TriggerMessage", {"requestedMessage": "MeterValues", "connectorId": 2}),
    (v201, AskReading(2), "TriggerMessage",
        {"requestedMessage": "TransactionEvent", "evse": {"id": 2}}),
    (v16, ClearKind("session"), "ClearChargingProfile", {"chargingProfilePurpose": "TxProfile"}),
    (v201, ClearKind("station"), "ClearChargingProfile",
        {"chargingProfileCriteria": {"chargingProfilePurpose": "ChargingStationMaxProfile"}}),
])  # fmt: skip
def test_a_command_is_a_valid_call(adapter, command, action, payload):
    assert adapter.command(command, NOON) == (action, payload)
    schemas.check(adapter.VERSION, action, payload)


@pytest.mark.parametrize("behind_s", [0, 600, -14 * HOUR_S])
def test_a_profile_has_begun_even_if_the_clock_is_then_put_right(behind_s):
    sent = schedule(SetLimit(1, None, 16, clock_behind_s=behind_s), NOON)
    assert stamp(sent["startSchedule"]).at < min(NOON, NOON - behind_s - 14 * HOUR_S)


def test_backdating_does_not_move_a_step():
    sent = schedule(SetLimit(1, "7", 16, step=SecondPeriod(NOON + 900, 6, None)), NOON)
    step = sent["chargingSchedulePeriod"][1]
    assert stamp(sent["startSchedule"]).at + step["startPeriod"] == NOON + 900


@pytest.mark.parametrize(
    ("unit", "periods", "amounts"),
    [
        ("A", [(0, 16), (60, 0)], (Amount(16, False), Amount(0, False))),
        ("w", [(0, "4140")], (Amount(4140, True),)),
        ("A", [(60, 16)], ()),
        ("A", [(0, 16), (60, None)], ()),
        ("A", [], ()),
        (None, [(0, 16)], ()),
    ],
)
def test_a_composite_schedule_counts_only_if_it_is_whole_and_begins_now(unit, periods, amounts):
    said = [{"startPeriod": start_s, "limit": limit} for start_s, limit in periods]
    reply = {"chargingSchedule": {"chargingRateUnit": unit, "chargingSchedulePeriod": said}}
    assert schedule_in(reply) == amounts
