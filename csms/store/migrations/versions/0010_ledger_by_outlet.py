"""The TxProfile and the car move from the session's row to its connector's.

No exposure comes out lower than the release that wrote the rows would have taken it to be. Rows
of the first release lack some of the keys.
"""

from collections.abc import Iterator
from typing import Any

import orjson
from alembic import op
from sqlalchemy import Connection, text

revision = "0010"
down_revision = "0009"

ROWS_AT_ONCE = 1000
EVERY_PHASE = 0b111

State = dict[str, Any]
Place = tuple[str, int]  # a charger and a connector

GONE_FROM_SESSION = (
    *("car", "profile", "by_default", "steer_from"),
    *("needed_offer", "is_guessed", "first_ready_at", "is_read_paused"),
)
GONE_FROM_CAR = ("terminals", "terminals_seen", "agreeing_readings")
GONE_FROM_CHARGER = ("cleared", "authorized_at")
KEPT_ON_CONNECTOR = ("status", "status_at", "excess_a", "restored", "restart_tag", "served")


def upgrade() -> None:
    database = op.get_bind()
    active: dict[Place, list[State]] = {}
    last_ended: dict[Place, str] = {}
    for batch in _batches_of_sessions(database):
        for old in batch.values():
            place = (old["charger"], old["connector"])
            if old["ended_at"] is not None:
                last_ended[place] = old["transaction"]
            elif old["connector"] is not None:
                active.setdefault(place, []).append(old)
        rows = [{"id": id, "state": _written(_session(old))} for id, old in batch.items()]
        database.execute(text("UPDATE sessions SET state = :state WHERE id = :id"), rows)

    found = database.execute(text("SELECT id, state FROM chargers"))
    chargers = {id: orjson.loads(state) for id, state in found}
    found = database.execute(text("SELECT charger, number, state FROM connectors"))
    connectors = {(charger, number): orjson.loads(state) for charger, number, state in found}

    rows = []
    for place in sorted({*connectors, *active}):
        charger, old = chargers.get(place[0], {}), connectors.get(place, {})
        # A default that all outlets share was read from the first one's row.
        holder = connectors.get((place[0], 1), {}) if charger.get("shares_default") else old
        new = _connector(
            old, holder.get("default", {}), active.get(place, []), last_ended.get(place)
        )
        if place not in active:
            new["authorized_at"] = new["authorized_at"] or charger.get("authorized_at")
        rows.append({"charger": place[0], "number": place[1], "state": _written(new)})
    if rows:
        database.execute(text("DELETE FROM connectors"))
        columns = "connectors (charger, number, state)"
        database.execute(text(f"INSERT INTO {columns} VALUES (:charger, :number, :state)"), rows)

    # The first release took every charger as swept, and did not store that.
    rows = [
        {"id": id, "state": _written({"swept": True} | _without(old, GONE_FROM_CHARGER))}
        for id, old in chargers.items()
    ]
    if rows:
        database.execute(text("UPDATE chargers SET state = :state WHERE id = :id"), rows)


def _batches_of_sessions(database: Connection) -> Iterator[dict[int, State]]:
    """Oldest first."""
    query = text(f"SELECT id, state FROM sessions WHERE id > :id ORDER BY id LIMIT {ROWS_AT_ONCE}")
    after = -1
    while rows := database.execute(query, {"id": after}).all():
        yield {id: orjson.loads(state) for id, state in rows}
        after = rows[-1].id


def _session(old: State) -> State:
    car = {} if old["ended_at"] is None else old["car"]
    return _without(old, GONE_FROM_SESSION) | {
        "request": _request(old["request"]),
        "idle_at": car.get("idle_at"),
        "was_interrupted": car.get("was_interrupted", False),
    }


def _request(old: State | None) -> State | None:
    """Before requests had a time, those of the API were stored as a driver's with no claim."""
    if old and old["source"] == "driver" and not (old.get("claim") or old.get("made_at")):
        return old | {"source": "fleet"}
    return old


def _connector(old: State, default: State, active: list[State], last_ended: str | None) -> State:
    """`left` was the TxProfile of a session whose end the charger had not confirmed."""
    session, left, pending = active[-1] if active else None, old.get("left"), old.get("pending")
    *earlier, own = [left or {}, *(each["profile"] for each in active)]
    is_own_in_force = session is not None and own.get("held_a") is not None
    return {key: old[key] for key in KEPT_ON_CONNECTOR if key in old} | {
        "default": _slot(default),
        "has_default": default.get("held_a") is not None,
        "carried_a": default.get("fading_a", 0),
        "tx": _slot(own, *earlier),
        "fading_a": max(each.get("fading_a", 0) for each in (own, *earlier)),
        "transaction": session["transaction"] if session else last_ended if left else None,
        "accepted_at": (own if is_own_in_force else default).get("accepted_at", 0),
        "phases": EVERY_PHASE,  # it was not stored on which limit the others were seen unused
        "phases_up_to_a": 0,
        "car": session and _without(session["car"], GONE_FROM_CAR),
        "pending": pending and pending | {"request": _request(pending["request"])},
        "authorized_at": old.get("authorized_at"),
    }


def _slot(profile: State, *earlier: State) -> State:
    """The charger may still hold one of the `earlier` profiles in its place."""
    doubts_a = [each.get("held_a") for each in earlier]
    for each in (profile, *earlier):
        # An accepted call cleared `late_until`, and left `late_a` as it was.
        doubts_a += [each.get("unanswered_a"), each["late_a"] if each.get("late_until") else None]
    held = None
    if (held_a := profile.get("held_a")) is not None:
        step_at = profile.get("step_at")
        step_a = 0 if step_at is None else profile["step_a"]
        held = {"amps": held_a, "step_at": step_at, "step_a": step_a}
    doubt_a = max((each for each in doubts_a if each is not None), default=None)
    return {"held": held, "doubt_a": doubt_a, "lapsed_a": 0}


def _without(state: State, keys: tuple[str, ...]) -> State:
    return {key: value for key, value in state.items() if key not in keys}


def _written(state: State) -> str:
    return orjson.dumps(state).decode()
