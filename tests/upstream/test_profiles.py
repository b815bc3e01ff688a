from math import inf

import pytest

from csms.upstream.profiles import Held
from tests.support import NOON, iso
from tests.upstream.back_end import profile

HOUR, DAY = 3600, 86400
STEPS = [{"startPeriod": 0, "limit": 16}, {"startPeriod": HOUR, "limit": 8}]


@pytest.mark.parametrize(
    ("kind", "more", "at_s", "limit_a", "until_s"),
    [
        ("Absolute", {}, -1, None, 0),
        ("Absolute", {}, 0, 16, HOUR),
        ("Absolute", {}, HOUR, 8, 2 * HOUR),
        ("Absolute", {}, 2 * HOUR, None, inf),
        ("Absolute", {"validFrom": iso(NOON + 60)}, 0, None, 60),
        ("Absolute", {"validTo": iso(NOON + 60)}, 0, 16, 60),
        ("Relative", {}, HOUR, 16, HOUR + 100),
        ("Recurring", {"recurrencyKind": "Daily"}, 3 * HOUR, None, DAY),
        ("Recurring", {"recurrencyKind": "Daily"}, 2 * DAY + HOUR, 8, 2 * DAY + 2 * HOUR),
        ("Recurring", {"recurrencyKind": "Weekly"}, DAY, None, 7 * DAY),
    ],
)
def test_a_schedule_is_read_as_a_charger_would(kind, more, at_s, limit_a, until_s):
    schedule = {"startSchedule": iso(NOON), "duration": 2 * HOUR, "chargingSchedulePeriod": STEPS}
    _, said = profile("1.6", 0, schedule=schedule, chargingProfileKind=kind, **more)
    ceiling, until = Held(said["csChargingProfiles"], 1, NOON).limit(NOON + 100, NOON + at_s)
    assert (ceiling and ceiling.limit_a, until - NOON) == (limit_a, until_s)


async def test_a_limit_on_the_whole_charger_is_split_among_its_cars(billed, back_end):
    world = await billed(each="connectors = 2", limit_a=63)
    script = await world.script()
    whole = profile("1.6", 20, connector=0, chargingProfilePurpose="ChargePointMaxProfile")
    await back_end.call("CP1", *whole)

    async def limits():
        await world.sleep(60)
        return [(await world.connector(number=n))["limit_a"] for n in (1, 2)]

    await script.start()
    assert await limits() == [20, 0]
    await script.start(connector=2)
    assert await limits() == [10, 10]
    await script.stop(1100)
    assert await limits() == [20, 0]


async def test_a_schedule_follows_a_step_of_the_servers_clock(billed, back_end):
    world = await billed()
    script = await world.script()
    schedule = {"startSchedule": iso(NOON), "chargingSchedulePeriod": STEPS}
    said = profile("1.6", 0, schedule=schedule, chargingProfileKind="Absolute")
    await back_end.call("CP1", *said)
    await script.start()
    await world.sleep(60)
    assert script.limits()[-1] == 16
    world.server_clock.step(HOUR)
    await world.sleep(300)
    assert script.limits()[-1] == 8
