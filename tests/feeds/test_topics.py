import pytest

from csms.feeds.topics import CapFeed, MeterFeed
from tests.support import NOON, iso, site

BROKER = '[mqtt]\nhost = "127.0.0.1"'


async def fed(start, lines):
    world = await start(site(0, limit_a=63, circuits=lines) + BROKER)
    return world, world.central.runners["lot"], world.config.sites[0].circuits[0]


async def state(world, key):
    await world.sleep(0.1)
    found = await world.get("/sites/lot")
    return found["circuits"][0][key], " ".join(alert["text"] for alert in found["alerts"])


@pytest.mark.parametrize(("text", "limit_kw", "alert"), [
    ("ON", 4.2, ""), ('"on"', 4.2, ""), ("1.0", 4.2, ""), ('{"state": "ON"}', 4.2, ""),
    ("off", None, ""), ('{"state": false}', None, ""), ("", None, ""),
    (f'{{"limit_kw": 9, "until": "{iso(NOON + 60)}"}}', 9, ""),
    (f'{{"limit_kw": 9, "until": "{iso(NOON - 60)}"}}', None, ""),
    ('{"limit_kw": 9, "until": "2027-01-01T19:00"}', 9, "the cap has no end"),
    ('{"limit_kw": 9, "untill": 1}', 9, "unknown key 'untill'"),
    ('{"limit_w": 4200}', 20, "not on, off or a cap"), ("4200", 20, "not on, off or a cap"),
])  # fmt: skip
async def test_a_cap_message_is_followed_or_else_explained(start, text, limit_kw, alert):
    world, runner, circuit = await fed(start, 'cap_topic = "dim"\ncap_when_on_kw = 4.2')
    feed = CapFeed(world.central, runner, circuit)
    feed.take('{"limit_kw": 20}', retained=True)
    feed.take(text, retained=False)
    found_kw, said = await state(world, "limit_kw")
    assert (found_kw, bool(said), alert in said) == (limit_kw, bool(alert), True)


@pytest.mark.parametrize(("text", "building_a", "alert"), [
    ('{"p": [2300, "460", 0]}', [10, 2, 0], ""),
    ('{"p": [2300, null, 0]}', [10, 40, 0], "no number at p on L2"),
    ('{"p": 13800}', [40, 40, 40], "gives one value, and not one for each"),
    ("unavailable", [40, 40, 40], "sent 'unavailable' to em, which has no number at p"),
])  # fmt: skip
async def test_a_meter_message_is_used_or_else_explained(start, text, building_a, alert):
    lines = 'meter = { assume_a = 40, topic = "em", path = "p", unit = "W" }'
    world, runner, circuit = await fed(start, lines)
    MeterFeed(runner, "main", circuit.meter, "em").take(text, retained=False)
    found_a, said = await state(world, "building_a")
    assert (found_a, bool(said), alert in said) == (building_a, bool(alert), True)


async def test_each_line_counts_as_it_comes_and_goes_stale_by_itself(start):
    world, runner, circuit = await fed(start, 'meter = { assume_a = 40, topic = ["1", "2", "3"] }')
    feeds = [MeterFeed(runner, "main", circuit.meter, topic) for topic in "123"]
    for feed in feeds:
        feed.take("10", retained=False)
    await world.sleep(20)
    feeds[0].take("60", retained=False)
    assert await state(world, "available_a") == ([2, 52, 52], "")
    await world.sleep(15)
    available_a, said = await state(world, "available_a")
    assert (available_a, "gone silent on L2, L3" in said) == ([2, 23, 23], True)
