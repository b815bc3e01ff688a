from dataclasses import astuple, fields

import pytest

from csms.site.cars.request import Pending, Request
from csms.site.cars.routine import Routine
from csms.site.money.peak import Peak
from csms.site.profiles.profile import Profile
from csms.site.saved import Commissioning, SavedCharger, SavedConnector
from csms.site.sessions.session import Session
from csms.site.supply.cap import Cap
from csms.store import forms

REQUEST = Request(5.0, 1000.0)
KEPT = [
    (forms.SESSION, Session(1, "lot", "CP1", "7", 0.0, request=REQUEST)),
    (
        forms.CONNECTOR,
        SavedConnector(None, 0.0, Pending(REQUEST, 1.0), Profile(), (), False, None, Profile()),
    ),
    (forms.CHARGER, SavedCharger(commissioning=Commissioning(1, 0.0))),
    (forms.CAP, Cap("lot", "main", "mqtt", 0.0)),
    (forms.PEAK, Peak("lot", "main", 0.0, 9.0, 900.0, 1.0)),
    (forms.ROUTINE, Routine((None,), 1000.0, "claim")),
]
NOT_STORED = {
    "presence.online",
    "trace.began_on_energy",
    "trace.heard_at",
    "trace.displaced",
    "trace.gap_at",
    "trace.was_tried",
    "trace.state",
    "trace.state_on",
    "trace.queue_ends_by",
    "trace.not_on",
    "car.divided_by",
}
NOT_STORED |= {"default.given_up", "left.given_up"}
NOT_STORED |= {
    f"{each}.{field}"
    for each in ("default", "left", "profile")
    for field in ("failed_by", "is_retried")
}


def field_paths(kept):
    for field in fields(kept):
        value = getattr(kept, field.name)
        if hasattr(value, "__dataclass_fields__"):
            yield from (f"{field.name}.{path}" for path in field_paths(value))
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
