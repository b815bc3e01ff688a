"""A random site, its fleet's lasting faults, and its cars."""

from csms.emulator import Car
from csms.site.layout.checks import problems
from csms.site.layout.config import Config

WIRINGS = [
    *(["L1", "L2", "L3"], ["L2", "L3", "L1"], ["L3", "L1", "L2"]) * 2,
    *(["L1"], ["L2"], ["L3"], ["L1-L2"], ["L3-L1"]),
]
HABITS = {
    "sloppy_frames": True,
    "clock_offset_s": -900,
    "zoneless_time": True,
    "repeats_messages": True,
    "stops_without_id": True,
    "session_survives_reboot": True,
    "kilo_units": True,
    "samples_count_from_zero": True,
    "current_on_neutral": True,
    "no_current_samples": True,
    "watts_only": True,
    "no_tx_profile": True,
    "no_start_at_zero": True,
    "hangs_on_setup": True,
    "boot_delay_s": 4,
}
BUILDING_A = 25  # the most that a building draws
READING_S = 60
LEAST_SPARE_A = 18  # above the fallbacks: what a charger that takes only watts may need


def random_site(random):
    """The site file, and each charger's faults."""
    circuits = [{"id": "c0"}]
    for number in range(1, random.randint(1, 4)):
        circuits.append({"id": f"c{number}", "parent": random.choice(circuits)["id"]})
    chargers, faults = [], {}
    for number in range(random.randint(2, 5)):
        charger = {
            "id": f"CP{number}",
            "circuit": random.choice(circuits)["id"],
            "connectors": random.choice([1, 1, 1, 2]),
            "max_a": random.choice([16, 32, 32]),
            "phases": random.choice(WIRINGS),
            "auth": "none",
            "quirks": {},
        }
        own = {name: value for name, value in HABITS.items() if random.random() < 0.12}
        if own.get("watts_only"):
            own["watts_on_one_phase"] = random.random() < 0.5
            charger["quirks"]["unit"] = "W" if own.get("hangs_on_setup") else None
        elif random.random() < 0.08:
            own["zero_ends_session"] = True
        elif random.random() < 0.08 and len(charger["phases"]) == 3:
            charger["quirks"]["dc"] = True
        charger["quirks"] = {key: value for key, value in charger["quirks"].items() if value}
        chargers.append(charger)
        faults[charger["id"]] = own

    fallback_a = random.choice([0, 0, 0, 6])
    parents = {circuit["id"]: circuit.get("parent") for circuit in circuits}
    reserved_a = dict.fromkeys(parents, 0)
    for charger in chargers:
        circuit = charger["circuit"]
        while circuit:
            holds = fallback_a or "zero_ends_session" in faults[charger["id"]]
            reserved_a[circuit] += 6 * charger["connectors"] * bool(holds)
            circuit = parents[circuit]
    for circuit in circuits:
        least_a = reserved_a[circuit["id"]] + LEAST_SPARE_A
        circuit["limit_a"] = least_a + random.choice([0, 2, 7, 14, 22.5])
        if random.random() < 0.25:
            circuit["limit_kw"] = round(0.69 * random.uniform(least_a + 0.1, least_a + 10), 2)

        if random.random() < 0.2:
            start = random.randrange(13, 24)
            period = {"from": f"{start}:00", "to": f"{(start + random.randint(1, 3)) % 24}:30"}
            lower_a = reserved_a[circuit["id"]] + random.choice([0, 7, 14])
            circuit["timetable"] = [period | {"limit_a": lower_a}]
    if random.random() < 0.25:
        supply = circuits[0]
        supply.pop("limit_kw", None)
        for limits in (supply, *supply.get("timetable", [])):
            limits["limit_a"] += BUILDING_A + 1
        supply["meter"] = {"assume_a": BUILDING_A, "stale_after_s": 3 * READING_S}

    site = {
        "id": "lot",
        "accept_any_tag": True,
        "fallback_a": fallback_a,
        "head_start_kwh": random.choice([0, 0, 2]),
        "meter_interval_s": random.choice([120, 300, 600, 600]),
        "heartbeat_s": 900,
        "circuits": circuits,
        "chargers": chargers,
    }
    config = Config.model_validate({"sites": [site]})
    assert problems(config) == []
    return config, faults


def random_car(random):
    return Car(
        random.uniform(2, 45),
        phases=random.choice([1, 1, 2, 3, 3, 3]),
        max_a=random.choice([10, 16, 16, 32, 32]),
        min_a=random.choice([6, 6, 6, 8]),
        follow_s=random.uniform(0.2, 4.9),
        taper_kwh=random.choice([0, 0.3, 1]),
    )
