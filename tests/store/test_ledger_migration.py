"""Rows in which the session held the TxProfile and the car. `tests/releases` has real ones."""

import json
import sqlite3
from contextlib import closing
from math import inf

import pytest

from csms.clock import Clock
from csms.site.layout.wiring import ALL_TERMINALS
from csms.site.ledger.exposure import Limit, Slot
from csms.store import history, sites
from csms.store.backup import restore
from csms.store.database import FILE_NAME, Database
from tests.releases import HERE
from tests.releases.databases import Sqlite

EMPTIED = "DELETE FROM sessions; DELETE FROM connectors; DELETE FROM chargers;"


class OldDatabase:
    """Of one charger, CP1."""

    def __init__(self, folder):
        self.folder, self.charger, self.connectors, self.sessions = folder, {}, {}, []

    def connector(self, number=1, **state):
        self.connectors[number] = {"default": {"held_a": 0}, "pending": None} | state

    def session(self, **state):
        id = len(self.sessions) + 1
        self.sessions.append(
            {"id": id, "site": "lot", "charger": "CP1", "transaction": f"tx{id}", "connector": 1}
            | {"started_at": 1, "ended_at": None, "request": None, "car": {}, "profile": {}}
            | state
        )

    def write(self):
        Sqlite(self.folder).run((HERE / "kept/c3ea5c0/sqlite.sql").read_text("utf-8") + EMPTIED)
        with closing(sqlite3.connect(self.folder / FILE_NAME)) as database, database:
            database.execute("INSERT INTO chargers VALUES ('CP1', ?)", [json.dumps(self.charger)])
            database.executemany(
                "INSERT INTO connectors VALUES ('CP1', ?, ?)",
                [(number, json.dumps(state)) for number, state in self.connectors.items()],
            )
            database.executemany(
                "INSERT INTO sessions VALUES (:id, :site, :charger, :connector, :transaction, "
                "NULL, NULL, :started_at, :ended_at, 0, '{}', :state)",
                [each | {"state": json.dumps(each)} for each in self.sessions],
            )

    async def upgraded(self):
        """Returns the connectors, and leaves the rest in `saved` and `all_sessions`."""
        self.write()
        self.saved, self.all_sessions = await read(self.folder)
        return self.saved.connectors.get("CP1", {})


async def read(folder):
    database = Database(folder, Clock())
    await database.open()
    try:
        newest_first = await history.page(database, history.Filter(), None, 10_000)
        return await sites.load(database, 0), newest_first[::-1]
    finally:
        await database.close()


@pytest.fixture
def old(tmp_path):
    return OldDatabase(tmp_path / "data")


PROFILES = {
    "never sent": ({}, Slot()),
    "paused": ({"held_a": 0}, Slot(Limit(0))),
    "with a step": ({"held_a": 16, "step_at": 900, "step_a": 6}, Slot(Limit(16, 900, 6))),
    "after its step": ({"held_a": 6, "step_at": None, "step_a": 6}, Slot(Limit(6, inf, 0))),
    "lost": ({"held_a": None, "step_at": 900, "step_a": 6}, Slot()),
    "unanswered": ({"held_a": 10, "unanswered_a": 32}, Slot(Limit(10), 32)),
    "an unanswered pause": ({"unanswered_a": 0}, Slot(None, 0)),
    "a step that may be late": (
        {"held_a": 6, "unanswered_a": 10, "late_a": 20, "late_until": 900},
        Slot(Limit(6), 20),
    ),
    "replaced since a late step": ({"held_a": 6, "late_a": 20, "late_until": 0}, Slot(Limit(6))),
}


@pytest.mark.parametrize(("profile", "slot"), PROFILES.values(), ids=PROFILES)
async def test_a_profile_becomes_a_slot_with_all_its_doubt(old, profile, slot):
    old.connector(default=profile)
    old.session(profile=profile)
    exposure = (await old.upgraded())[1].exposure
    assert (exposure.default, exposure.tx) == (slot, slot)
    assert exposure.has_default == (slot.held is not None)


async def test_what_a_car_may_still_draw_is_kept(old):
    old.connector(default={"held_a": 0, "fading_a": 10}, excess_a=[20, 0, 0])
    old.session(profile={"held_a": 6, "fading_a": 16, "accepted_at": 50})
    connector = (await old.upgraded())[1]
    exposure = connector.exposure
    assert (exposure.carried_a, exposure.fading_a, exposure.excess_a) == (10, 16, (20, 0, 0))
    assert (connector.transaction, connector.accepted_at) == ("tx1", 50)


async def test_the_car_moves_to_its_connector_and_its_phases_are_forgotten(old):
    old.connector()
    old.session(car={"top_a": 16, "idle_at": 70, "terminals": 1, "terminals_seen": 1})
    connector = (await old.upgraded())[1]
    assert (connector.car.top_a, connector.car.idle_at) == (16, 70)
    assert connector.exposure.phases == ALL_TERMINALS
    assert old.all_sessions[0].idle_at is None


async def test_the_profile_of_a_session_whose_end_was_not_confirmed_is_kept(old):
    old.connector(left={"held_a": 16, "unanswered_a": 20})
    old.session(ended_at=10)
    old.session(ended_at=20, inferred=True)
    connector = (await old.upgraded())[1]
    assert (connector.exposure.tx, connector.transaction) == (Slot(Limit(16), 20), "tx2")
    assert connector.car is None


async def test_the_profile_of_a_session_that_has_stopped_is_not(old):
    old.connector(left=None)
    old.session(ended_at=10, profile={"held_a": 32})
    connector = (await old.upgraded())[1]
    assert (connector.exposure.tx, connector.transaction) == (Slot(), None)


async def test_other_profiles_on_the_same_outlet_stay_as_doubt(old):
    old.connector(left={"held_a": 20})
    old.session(profile={"held_a": 16})
    old.session(profile={"held_a": 6})
    connector = (await old.upgraded())[1]
    assert (connector.exposure.tx, connector.transaction) == (Slot(Limit(6), 20), "tx2")


async def test_a_session_on_a_connector_with_no_row_keeps_its_profile(old):
    old.session(connector=2, profile={"held_a": 16})
    old.session(connector=None)
    ((number, connector),) = (await old.upgraded()).items()
    assert (number, connector.exposure.tx.most_a, connector.exposure.has_default) == (2, 16, False)


async def test_a_shared_default_is_that_of_the_first_outlet(old):
    old.charger = {"shares_default": True}
    old.connector(1, default={"held_a": 16})
    old.connector(2, default={"held_a": 0})
    assert [each.exposure.default.most_a for each in (await old.upgraded()).values()] == [16, 16]


@pytest.mark.parametrize(("charger", "swept"), [({}, True), ({"swept": False}, False)])
async def test_a_charger_of_the_first_release_counts_as_swept(old, charger, swept):
    old.charger = charger
    await old.upgraded()
    assert old.saved.chargers["CP1"].swept is swept


async def test_every_ended_session_keeps_how_its_car_left(old):
    for number in range(2500):  # more than are moved at once
        old.session(ended_at=9000, car={"idle_at": number, "was_interrupted": True})
    await old.upgraded()
    assert [each.idle_at for each in old.all_sessions] == list(range(2500))
    assert all(each.was_interrupted for each in old.all_sessions)


@pytest.mark.parametrize(
    ("said", "source"),
    [
        ({"source": "driver", "claim": None}, "fleet"),
        ({"source": "driver", "claim": "a browser"}, "driver"),
        ({"source": "driver", "claim": None, "made_at": 5}, "driver"),
        ({"source": "car", "claim": None}, "car"),
    ],
)
async def test_a_request_from_the_first_api_becomes_a_fleets(old, said, source):
    request = {"departure": 900, "energy_wh": 5000} | said
    old.connector(pending={"request": request, "until": 900, "tag": "A"})
    old.session(ended_at=10, request=request)
    pending = (await old.upgraded())[1].pending
    assert (pending.request.source, old.all_sessions[0].request.source) == (source, source)


async def test_an_old_backup_is_still_marked_once_it_is_upgraded(old, tmp_path):
    old.connector(restored=False)
    old.write()
    restore(old.folder / FILE_NAME, tmp_path / "restored")
    saved, _ = await read(tmp_path / "restored")
    assert saved.connectors["CP1"][1].restored
