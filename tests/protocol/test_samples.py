import pytest

from csms.protocol.fields import stamp
from csms.protocol.samples import CURRENT, POWER, readings
from tests.support import NOON


def current(value, phase=None):
    return {"value": value, "measurand": CURRENT, "phase": phase}


@pytest.mark.parametrize(
    ("samples", "field", "expected"),
    [
        ([{"value": " 12.5 ", "unit": "kWh"}], "energy_wh", 12500),
        ([{"value": 12, "unitOfMeasure": {"unit": "Wh", "multiplier": 3}}], "energy_wh", 12000),
        ([{"value": 5, "phase": "L1"}, {"value": 6, "phase": "L2"}], "energy_wh", 11),
        ([{"value": 5, "phase": "L1"}, {"value": 20}], "energy_wh", 20),
        ([{"value": 90}, {"value": 10, "context": "Transaction.Begin"}], "energy_wh", 90),
        ([{"value": ""}, current(1)], "energy_wh", None),
        ([{"value": 7, "measurand": POWER, "unit": "kW"}], "power_w", 7000),
        ([current(48), current(16, "L1"), current(15, "L2-N")], "phases_a", (16, 15, None)),
        ([{"value": 9, "measurand": "Current.Import.L2"}], "phases_a", (None, 9, None)),
        ([current(0.2, "N")], "phases_a", None),
        ([current(16), {"value": 32, "measurand": "Current.Offered"}], "current_a", 16),
    ],
)
def test_samples(samples, field, expected):
    (reading,) = readings([{"sampledValue": samples}])
    assert getattr(reading, field) == expected


def test_readings_are_merged_by_moment_and_put_in_order():
    late, early = "2026-03-02T12:01:00Z", "2026-03-02T12:00:00Z"
    values = [(late, {"value": 2}), (early, {"value": 1}), (late, current(6))]
    found = readings([{"timestamp": at, "sampledValue": [sample]} for at, sample in values])
    assert [(each.energy_wh, each.current_a) for each in found] == [(1, None), (2, 6)]


@pytest.mark.parametrize(
    "text", ["2026-03-02T14:00:00+02", "2026-03-02 12:00:00", "2026-03-02t12:00:00.0000000z"]
)
def test_timestamps(text):
    assert stamp(text).at == NOON
