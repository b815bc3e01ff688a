"""A made-up office and its working day, for the demo."""

from datetime import date, datetime, time
from math import exp, sin
from random import Random
from zoneinfo import ZoneInfo

from csms.emulator import Car
from csms.feeds.limits import read_meter
from csms.replay.stage import Stage, Visit
from csms.site.layout.config import (
    LINES,
    ChargerConfig,
    CircuitConfig,
    Config,
    MeterConfig,
    Period,
    PolicyName,
    SiteConfig,
)
from csms.site.plans.request import Request

ZONE = "Europe/Oslo"
BAYS = 20
READING_S = 60
ROWS = ("north", "south")
HURRIED_H = (8, 9, 12)  # when those in a hurry come
BROKEN_BAY, BROKEN_H = 6, (8.75, 11)


def office(policy: PolicyName = "sllf") -> Config:
    circuits = [CircuitConfig(id=row, parent="main", limit_a=50) for row in ROWS]
    chargers = [
        ChargerConfig(
            id=f"bay-{bay + 1:02}",
            circuit=ROWS[bay * len(ROWS) // BAYS],
            phases=LINES[bay % 3 :] + LINES[: bay % 3],
            auth="none",
        )
        for bay in range(BAYS)
    ]
    meter = MeterConfig(assume_a=50, stale_after_s=3 * READING_S, margin_a=2)
    evening = Period.model_validate({"from": "16:00", "to": "18:00", "limit_a": 70})
    main = CircuitConfig(id="main", limit_a=100, meter=meter, timetable=(evening,))
    site = SiteConfig(
        id="office",
        timezone=ZONE,
        policy=policy,
        accept_any_tag=True,
        meter_interval_s=60,
        circuits=(main, *circuits),
        chargers=tuple(chargers),
    )
    return Config(sites=(site,))


def at(day: date, hour: float) -> float:
    return datetime.combine(day, time(), ZoneInfo(ZONE)).timestamp() + hour * 3600


def visits(day: date, seed: int) -> list[Visit]:
    """Most drivers stay all day. Three are in a hurry, a few say nothing, and one has bad luck."""
    random, found = Random(seed), []
    for bay, charger in enumerate(office().sites[0].chargers):
        hurried, unlucky = bay % 7 == 3, bay == BROKEN_BAY
        arrival_h = random.triangular(6.5, BROKEN_H[0] - 0.5 if unlucky else 9.5, 7.8)
        stay_h = random.uniform(7, 9)
        phases, max_a = random.choice([(3, 16), (3, 16), (3, 32), (1, 32)])
        needs_kwh = round(random.uniform(8, 26))
        if hurried:
            arrival_h, stay_h = HURRIED_H[bay // 7] + random.uniform(0, 0.2), random.uniform(1, 1.3)
        departure_h = round((arrival_h + stay_h) * 4) / 4
        if hurried:  # it needs most of what 11 kW gives in its stay
            phases, max_a = 3, 16
            needs_kwh = round(11 * (departure_h - arrival_h) * random.uniform(0.7, 0.8))
        departure = at(day, departure_h)
        found.append(
            Visit(
                charger.id,
                at(day, arrival_h),
                departure,
                Car(needs_kwh, phases=phases, max_a=max_a, taper_kwh=0 if hurried else 1),
                request=None if bay % 7 == 5 else Request(departure, needs_kwh * 1000),
                tag=f"{random.getrandbits(32):08X}",
                breakdown=(at(day, BROKEN_H[0]), at(day, BROKEN_H[1])) if unlucky else None,
            )
        )
    return found


async def run_building(stage: Stage, day: date) -> None:
    """Offices through the day and a canteen at noon, behind the same fuse as the cars."""
    runner, meter, before_a = stage.runner, stage.fleet.meter, 0.0
    while True:
        hour = (stage.clock.now() - at(day, 0)) / 3600
        offices_a, canteen_a = 24 * exp(-(((hour - 12) / 4.5) ** 4)), 14 * exp(-((hour - 12) ** 2))
        load_a = 9 + offices_a + canteen_a + sin(7 * hour)
        meter.add("main", LINES, load_a - before_a, runner.site.config.voltage)
        read_meter(runner, "main", meter.current_a("main"))
        before_a = load_a
        await stage.clock.sleep(READING_S)
