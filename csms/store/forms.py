"""The JSON in the tables, key by key. Users' databases hold these keys, so they never change.

A field in `csms.site` can be renamed or moved by changing where its key points. A new key needs a
default there, for the rows that lack it. Any other change needs a migration.
"""

from operator import attrgetter
from typing import Any, Generic, TypeVar

import orjson
from pydantic import TypeAdapter

from csms.site.money.peak import Peak
from csms.site.plans.routine import Routine
from csms.site.saved import SavedCharger, SavedConnector
from csms.site.supply.cap import Cap
from csms.site.transactions.session import Session

Kept = TypeVar("Kept")


class Keys:
    """Each key with the path of its field, which is the key itself unless it is `moved`."""

    def __init__(self, same: str, **moved: "str | tuple[str, Keys]") -> None:
        places = {key: key for key in same.split()} | moved
        self.paths = {key: to if isinstance(to, str) else to[0] for key, to in places.items()}
        self.inner = {key: to[1] for key, to in places.items() if not isinstance(to, str)}
        self._get = attrgetter(*self.paths.values())

    def of(self, kept: object) -> dict[str, Any]:
        stored = dict(zip(self.paths, self._get(kept), strict=True))
        for key, inner in self.inner.items():
            stored[key] = stored[key] and inner.of(stored[key])
        return stored

    def write(self, kept: object) -> str:
        return orjson.dumps(self.of(kept)).decode()

    def fields(self, stored: dict[str, Any]) -> dict[str, Any]:
        fields: dict[str, Any] = {}
        for key in (key for key in self.paths if key in stored):
            value, (part, _, name) = stored[key], self.paths[key].rpartition(".")
            if value and key in self.inner:
                value = self.inner[key].fields(value)
            (fields.setdefault(part, {}) if part else fields)[name] = value
        return fields


class _LimitKeys(Keys):
    """JSON has no infinity, so the time of a step that never comes is written as null."""

    def fields(self, stored: dict[str, Any]) -> dict[str, Any]:
        return {name: value for name, value in super().fields(stored).items() if value is not None}


class Form(Generic[Kept]):
    def __init__(self, kind: type[Kept], keys: Keys) -> None:
        self.keys, self.write, self._build = keys, keys.write, TypeAdapter(kind).validate_python

    def read(self, text: str, **newer: str) -> Kept:
        """`newer` has the JSON of keys that have a column of their own."""
        stored = orjson.loads(text) | {key: orjson.loads(each) for key, each in newer.items()}
        return self._build(self.keys.fields(stored))


def _within(part: str, keys: str) -> dict[str, str]:
    return {key: f"{part}.{key}" for key in keys.split()}


_REQUEST = Keys("departure energy_wh source claim made_at")
_SLOT = Keys("doubt_a lapsed_a", held=("held", _LimitKeys("amps step_at step_a")))
_CAR = Keys(
    "limit_a limit_at switched_at first_offer_at min_a max_a top_a highest_a watts_per_a "
    "spreads_watts drew_at drew_on_a suspended_at idle_at retry_at retries was_interrupted"
)
REGISTER = Keys(
    "offsets_wh counted_wh untagged_wh start_known was_reset final scale first_wh last_wh "
    "from_power_wh surely_wh power_w power_at last_stamp last_at mark course"
)
SESSION = Form(
    Session,
    Keys(
        "id site charger transaction started_at connector plug tag refused boosted ended_at "
        "stop_reason inferred accepted_at hurried idle_at was_interrupted",
        request=("request", _REQUEST),
        register=("register", REGISTER),
        **_within("trace", "unread_wh reckoned_at ready_at unplugged is_named lacks_id"),
        **_within("trace", "start_key stop_said start_stamp read_stamp read_at sequence booted"),
    ),
)
CONNECTOR = Form(
    SavedConnector,
    Keys(
        "transaction accepted_at restored status status_at served authorized_at restart_tag "
        "stopped_for_overload",
        default=("exposure.default", _SLOT),
        tx=("exposure.tx", _SLOT),
        pending=("pending", Keys("until tag", request=("request", _REQUEST))),
        car=("car", _CAR),
        **_within("exposure", "has_default fading_a carried_a excess_a phases phases_up_to_a"),
    ),
)
CHARGER = Form(
    SavedCharger,
    Keys(
        "swept shares_default local_list learnt",
        commissioning=("commissioning", Keys("connector at result steps")),
        **_within("presence", "seen_at released version facts"),
    ),
)
CAP = Form(
    Cap,
    Keys(
        "site circuit source since until limit_a limit_kw peak_a peak_kw energy_kwh measured_s "
        "counted_at"
    ),
)
PEAK = Form(
    Peak,
    Keys(
        "site circuit since until window_s counted_at highest_kw highest_at measured_kwh most_kwh "
        "measured_kw most_kw"
    ),
)
ROUTINE = Form(Routine, Keys("departures energy_wh claim"))
