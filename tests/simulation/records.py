"""The stored sessions, against what the chargers really delivered, and to whom.

Each car has a tag of its own, so sessions are compared by tag and need no transaction id.
"""

from collections import Counter

from tests.simulation.server import LAZY_COMMIT_S

# With these, what a charger says is not all that happened.
UNTOLD = ("omits_start", "omits_stop", "unavailable_after_reboot", "message_attempts")
FALSE_REGISTER = ("kwh_labelled_wh", "runaway_register_kw")
UNSURE = ("stale_stop_s", *FALSE_REGISTER)
MOST_UNSAVED_WH = 22_000 * (LAZY_COMMIT_S + 600) / 3600


class Records:
    def __init__(self, day):
        self._day, self.tags = day, {}  # each car's
        self._unsaved_wh, self._told_wh = Counter(), Counter()

    def note_crash(self):
        """Readings are not waited for, so those since the last commit may be lost."""
        for station in self._day.fleet:
            for each in station.transactions:
                new_wh, self._told_wh[each] = each.told_wh - self._told_wh[each], each.told_wh
                self._unsaved_wh[station.id] += (
                    0 if each.stop_told else min(new_wh, MOST_UNSAVED_WH)
                )

    def check(self, station, ours):
        self._check_each_is_stored_once(station, ours)
        self._check_nobody_pays_too_much(station, ours)
        running = sum(each.transaction is not None for each in station.outlets.values())
        unended = sum(each.ended_at is None for each in ours)
        self._day.service.check(unended <= running, f"a session of {station.id} goes on")
        is_whole = not any(getattr(station.faults, name) for name in UNTOLD + UNSURE)
        if is_whole and not running and not any(each.continues for each in station.transactions):
            self._check_exactly(station, ours)
        elif not any(getattr(station.faults, name) for name in FALSE_REGISTER):
            self._check_nothing_told_is_lost(station, ours)

    def _check_each_is_stored_once(self, station, ours):
        """One whose start was confirmed is stored under its own tag, or under none."""
        safety, theirs = self._day.safety, station.transactions
        stored, true = (Counter(each.tag or "" for each in some) for some in (ours, theirs))
        safety.check(
            len(ours) <= len(theirs), f"{station.id} has {len(ours)} sessions for {len(theirs)}"
        )
        for tag in filter(None, stored - true):
            safety.fail(f"{tag} pays for {stored[tag]} sessions of {station.id}, of {true[tag]}")
        started = Counter(each.tag for each in theirs if each.start_told)
        missing = started - Counter({tag: count for tag, count in stored.items() if tag})
        safety.check(missing.total() <= stored[""], f"{station.id} lacks sessions: {dict(missing)}")

    def _check_nobody_pays_too_much(self, station, ours):
        safety = self._day.safety
        # On 1.6, starts and stops in kWh are whole numbers.
        slack_wh = 1000 if station.faults.kwh_labelled_wh else 2
        stored_wh, most_wh = Counter(), Counter()
        for each in ours:
            stored_wh[each.tag or ""] += each.energy_wh
        for each in station.transactions:
            # The register is assumed to be true, so what it invents is excused, and no more.
            most_wh[each.tag] += each.energy_wh + each.invented_wh + slack_wh
            if each.car and each.tag != self.tags[each.car]:
                safety.fail(f"{each.tag} was made to pay for another's car at {station.id}")
        sums = [(tag, stored_wh[tag], most_wh[tag]) for tag in stored_wh if tag]
        for whose, wh, most in [*sums, ("all", stored_wh.total(), most_wh.total())]:
            safety.check(
                wh <= most, f"energy of {whose} at {station.id}: {wh:.0f} Wh, and {most:.0f} flowed"
            )

    def _check_exactly(self, station, ours):
        stored = sorted((each.tag or "", round(each.energy_wh)) for each in ours)
        true = sorted((each.tag, each.energy_wh) for each in station.transactions)
        difference = set(stored) ^ set(true) or (stored, true)
        self._day.service.check(stored == true, f"sessions of {station.id}: {difference}")

    def _check_nothing_told_is_lost(self, station, ours):
        theirs, stored_wh = station.transactions, sum(each.energy_wh for each in ours)
        told_wh = sum(each.told_wh for each in theirs if each.start_told)
        self._day.service.check(
            stored_wh >= told_wh - self._unsaved_wh[station.id] - 2 * len(theirs),
            f"energy of {station.id}: {stored_wh:.0f} Wh, and {told_wh} were confirmed",
        )
