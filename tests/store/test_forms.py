from dataclasses import astuple, fields

import pytest

from csms.site.ledger.exposure import Exposure, Limit, Slot
from csms.site.money.peak import Peak
from csms.site.outlets.car import Car
from csms.site.plans.request import Pending, Request
from csms.site.plans.routine import Routine
from csms.site.saved import Commissioning, SavedCharger, SavedConnector
from csms.site.supply.cap import Cap
from csms.site.transactions.session import Session
from csms.store import forms

REQUEST = Request(5.0, 1000.0)
EXPOSURE = Exposure(
    default=Slot(Limit(0), doubt_a=6),
    tx=Slot(Limit(16, 900.0, 6), lapsed_a=20),
    has_default=True,
    fading_a=25,
    carried_a=10,
    excess_a=(30.5, 0, 0),
    phases=1,
    phases_up_to_a=16,
)
KEPT = [
    (forms.SESSION, Session(1, "lot", "CP1", "7", 0.0, request=REQUEST)),
    (
        forms.CONNECTOR,
        SavedConnector(EXPOSURE, "7", pending=Pending(REQUEST, 1.0), car=Car(16)),
    ),
    (forms.CHARGER, SavedCharger(commissioning=Commissioning(1, 0.0))),
    (forms.CAP, Cap("lot", "main", "mqtt", 0.0)),
    (forms.PEAK, Peak("lot", "main", 0.0, 9.0, 900.0, 1.0)),
    (forms.ROUTINE, Routine((None,), 1000.0, "claim")),
]
NOT_STORED = {"presence.online", "trace.heard_at", "car.divided_by"}
NOT_STORED |= {"exposure.terminals", "exposure.max_a"}  # from the site file
NOT_STORED |= {"exposure.calling", "exposure.is_call_stale"}  # stored as doubt


def field_paths(kept):
    for field in fields(kept):
        value = getattr(kept, field.name)
        if hasattr(value, "__dataclass_fields__"):
            yield from (f"{field.name}.{path}" for path in field_paths(value))
        elif isinstance(value, Limit):
            yield from (f"{field.name}.{name}" for name in value._fields)
        else:
            yield field.name


def stored_paths(keys):
    for key, path in keys.paths.items():
        if key in keys.inner:
            yield from (f"{path}.{inner}" for inner in stored_paths(keys.inner[key]))
        else:
            yield path


@pytest.mark.parametrize(("form", "kept"), KEPT)
def test_every_field_has_a_key_and_comes_back(form, kept):
    assert set(stored_paths(form.keys)) == set(field_paths(kept)) - NOT_STORED
    assert astuple(form.read(form.write(kept))) == astuple(kept)
