"""A random site, its fleet's lasting faults, and its cars."""

from math import inf

from csms.emulator import Car
from csms.site.layout.checks import problems
from csms.site.layout.config import Config

WIRINGS = [
    *(["L1", "L2", "L3"], ["L2", "L3", "L1"], ["L3", "L1", "L2"]) * 2,
    *(["L1"], ["L2"], ["L3"], ["L1-L2"], ["L3-L1"]),
]
# Ways of behaving, each with its chance. Some only work together. What the few that break an
# assumption excuse is in excuses.py and records.py.
HABITS = [
    (0.12, {"sloppy_frames": True}),
    (0.12, {"clock_offset_s": -900}),
    (0.12, {"zoneless_time": True}),
    (0.12, {"repeats_messages": True}),
    (0.12, {"stops_without_id": True}),
    (0.12, {"session_survives_reboot": True}),
    (0.12, {"kilo_units": True}),
    (0.12, {"samples_count_from_zero": True}),
    (0.12, {"current_on_neutral": True}),
    (0.12, {"no_current_samples": True}),
    (0.12, {"watts_only": True}),
    (0.12, {"no_tx_profile": True}),
    (0.12, {"no_start_at_zero": True}),
    (0.08, {"hangs_on_setup": True}),
    (0.12, {"boot_delay_s": 4}),
    (0.05, {"garbled_frames": 0.05}),
    (0.04, {"restarts_on_setup": True}),
    (0.04, {"restarts_on_inquiry": True}),
    (0.15, {"no_inquiries": True}),
    (0.05, {"rejects_composite_schedule": True}),
    (0.05, {"empty_composite_schedule": True}),
    (0.02, {"no_smart_charging": True}),
    (0.01, {"supports_nothing": True}),
    (0.08, {"rejects_tx_profiles": True}),
    (0.15, {"leftover_default_a": 32, "leftover_level": 5}),
    (0.05, {"leftover_default_a": 16, "leftover_level": 0}),
    (0.05, {"leftover_default_a": 32, "leftover_level": 1, "leftover_connector": 1}),
    (0.05, {"leftover_maximum_a": 6}),
    (0.08, {"cable_left_in": True}),
    (0.4, {"one_profile_per_level": True}),
    (0.15, {"max_stack_level": 0, "leftover_level": 0}),
    (0.3, {"assumes_three_phases": True}),
    (0.1, {"items_per_message": 2, "tags_per_message": 5, "bytes_per_message": 600}),
    (0.05, {"hides_limits": True}),
    (0.1, {"buffered_readings_s": 40}),
    (0.08, {"repeats_readings": True}),
    (0.08, {"body_samples": True}),
    (0.08, {"inlet_samples": True}),
    (0.03, {"no_usable_samples": True}),
    (0.03, {"no_readings": True}),
    (0.03, {"fixed_interval_s": 100}),
    (0.03, {"kwh_labelled_wh": True}),
    (0.08, {"stale_stop_s": 400}),
    (0.15, {"outlives_unplug_s": 900}),
    (0.04, {"available_when_paused": True}),
    (0.06, {"phantom_readings_s": 900}),
    (0.05, {"unavailable_after_reboot": True}),
    (0.06, {"no_evse": True}),
    (0.05, {"huge_transaction_ids": True, "meters_apart_kwh": 4000}),
    (0.03, {"omits_start": True}),
    (0.04, {"omits_stop": True}),
    (0.15, {"stops_without_reason": True}),
    (0.05, {"message_attempts": 3}),
    (0.1, {"starts_at_plug_in": True}),
    (0.08, {"starts_on_energy": True}),
    (0.08, {"availability_by_event": True}),
    (0.1, {"trigger_needs_evse": True}),
    (0.1, {"caches_tags": True}),
    (0.1, {"iso15693_tags": True}),
    (0.08, {"second_plug": True}),
    (0.03, {"first_dial_s": 3600}),
    (0.12, {"clears_on_any_match": True}),
    (0.06, {"clears_everything": True}),
    (0.08, {"fails_clearing_connector_zero": True}),
    (0.1, {"late_profile_list_s": 20}),
    (0.06, {"amps_labelled_watts": True}),
    (0.06, {"periods_from_session_start": True}),
    (0.08, {"default_only_for_next_car": True}),
    (0.06, {"summed_current": True}),
    (0.08, {"currents_by_grid_line": True}),
    (0.03, {"runaway_register_kw": 36}),
    (0.06, {"suspended_while_charging": True}),
    (0.3, {"takes_server_time": True}),
]
# No report or clause supports these habits and troubles, so they count for safety alone.
UNSUPPORTED = {
    *("available_when_paused", "no_evse", "restarts_on_inquiry", "supports_nothing"),
    *("reordered_calls", "lost_frames", "change_transaction_id"),
}
MOST_HABITS = 2  # of a charger on a mild day
BY_DEFAULT = (
    *("no_tx_profile", "rejects_tx_profiles", "huge_transaction_ids", "no_evse"),
    *("no_start_at_zero", "starts_on_energy", "available_when_paused"),
)
# A session that ends at once, and of which these leave no outlet or tag, cannot be started again.
NAMELESS = ("omits_start", "omits_stop", "no_evse")
MUTE = (
    *("hangs_on_setup", "restarts_on_setup", "restarts_on_inquiry", "no_inquiries"),
    *("rejects_composite_schedule", "empty_composite_schedule", "amps_labelled_watts"),
    *("no_smart_charging", "supports_nothing"),
)
UNSTEERED = ("no_smart_charging", "supports_nothing")
BUILDING_A = 25  # the most that a building draws
READING_S = 60
LEAST_SPARE_A = 18  # above the fallbacks: what a charger that takes only watts may need


class Habits(dict):
    """A charger's switches. `room` is how many more habits it may be given."""

    room = inf

    def add(self, habit):
        self.update(habit)
        self.room -= 1


def _habits(random, is_mild):
    own, drawn = Habits(), [habit for chance, habit in HABITS if random.random() < chance]
    if is_mild:
        drawn = [habit for habit in drawn if UNSUPPORTED.isdisjoint(habit)]
        # Some are left room for a habit that depends on the others, or for a breach.
        own.room, count = MOST_HABITS, random.randint(1, MOST_HABITS)
        drawn = random.sample(drawn, min(count, len(drawn)))
    for habit in drawn:
        own.add(habit)
    return own


def _quirks(random, charger, own):
    """Add the faults that rule each other out. Returns what its installer has to state."""
    quirks = {
        "follows_steps": random.random() < 0.4 and not own.get("periods_from_session_start"),
        "reports_grid_phases": own.get("currents_by_grid_line") and random.random() < 0.5,
    }
    if own.get("available_when_paused"):  # or nothing would show whether it has a car
        own |= {"omits_start": False, "omits_stop": False}
    if any(map(own.get, MUTE)):  # only a charger's own word can show such a limit
        own.pop("leftover_maximum_a", None)
    if own.get("watts_only"):
        own["watts_on_one_phase"] = random.random() < 0.5
        is_mute = own.get("hangs_on_setup") or own.get("restarts_on_setup")
        quirks["unit"] = "W" if is_mute else None
    elif random.random() < 0.08 and own.room and not any(map(own.get, NAMELESS)):
        own.add({"zero_ends_session": True})
    elif random.random() < 0.08 and len(charger["phases"]) == 3:
        quirks["dc"] = True
    if random.random() < 0.1 and not any(map(own.get, BY_DEFAULT)) and charger["connectors"] == 1:
        if random.random() < 0.3 and own.room:
            own.add({"relative_from_receipt": True})
        quirks["profile_kind"] = "from_receipt" if "relative_from_receipt" in own else "relative"
    return {key: value for key, value in quirks.items() if value}


def _reserved_a(charger, own, fallback_a):
    if any(map(own.get, UNSTEERED)):
        return charger["max_a"] * charger["connectors"]
    return 6 * charger["connectors"] * bool(fallback_a or "zero_ends_session" in own)


def _spare_a(charger, own):
    """What one of its cars may need. A default profile in watts is never taken as spread."""
    shares = charger["connectors"] if own.get("max_stack_level") == 0 else 1
    is_cautious = own.get("watts_only") and len(charger["phases"]) == 3
    by_default = shares > 1 or any(map(own.get, BY_DEFAULT))
    return max(LEAST_SPARE_A, shares * (30 if is_cautious and by_default else 10))


def random_site(random, is_mild):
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
        own = _habits(random, is_mild)
        charger["quirks"] = _quirks(random, charger, own)
        chargers.append(charger)
        faults[charger["id"]] = own

    fallback_a = random.choice([0, 0, 0, 6])
    parents = {circuit["id"]: circuit.get("parent") for circuit in circuits}
    reserved_a, spare_a = dict.fromkeys(parents, 0), dict.fromkeys(parents, LEAST_SPARE_A)
    for charger in chargers:
        circuit, own = charger["circuit"], faults[charger["id"]]
        while circuit:
            reserved_a[circuit] += _reserved_a(charger, own, fallback_a)
            spare_a[circuit] = max(spare_a[circuit], _spare_a(charger, own))
            circuit = parents[circuit]
    for circuit in circuits:
        least_a = reserved_a[circuit["id"]] + spare_a[circuit["id"]]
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
        fewer_phases_up_to_a=random.choice([0] * 8 + [6, 9]),
        fewer_phases=random.choice([1, 2]),
        tag_after_s=random.choice([0, 0, 0, 20]),
    )
