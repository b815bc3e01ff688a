"""The stored sessions, against what the chargers really delivered."""

from csms.store import history

# With these, what a charger says is not all that happened.
UNTOLD = ("omits_start", "omits_stop", "unavailable_after_reboot", "message_attempts")
UNSURE = ("stale_stop_s", "kwh_labelled_wh")


async def check_sessions(central, fleet, unsaved_wh):
    await central.journal.commit()
    for station in fleet:
        ours = await history.page(central.database, history.Filter(charger=station.id), None, 9999)
        theirs = station.transactions
        running = sum(each.transaction is not None for each in station.outlets.values())
        assert sum(each.ended_at is None for each in ours) <= running, f"{station.id} goes on"
        is_whole = not any(getattr(station.faults, name) for name in UNTOLD + UNSURE)
        if is_whole and not running and not any(each.continues for each in theirs):
            _check_exactly(station.id, ours, theirs)
        else:
            _check_within_what_was_told(station, ours, theirs, unsaved_wh[station.id])


def _check_exactly(id, ours, theirs):
    stored = sorted((each.tag or "", round(each.energy_wh)) for each in ours)
    true = sorted((each.tag or "", each.stop_wh - each.start_wh) for each in theirs)
    assert stored == true, f"sessions of {id}: {set(stored) ^ set(true) or (stored, true)}"


def _check_within_what_was_told(station, ours, theirs, unsaved_wh):
    """No energy that was confirmed is lost but in a crash, and none is invented."""
    started = [each for each in theirs if each.start_told]
    assert len(started) <= len(ours) <= len(theirs), f"sessions of {station.id}: {len(ours)}"
    stored_wh, slack_wh = sum(each.energy_wh for each in ours), 2 * len(theirs)
    if station.faults.kwh_labelled_wh:  # on 1.6 its starts and stops are whole kWh
        slack_wh = 1000 * len(theirs)
    least_wh = 0 if station.faults.kwh_labelled_wh else sum(each.told_wh for each in started)
    most_wh = sum(each.energy_wh for each in theirs)
    assert least_wh - unsaved_wh - slack_wh <= stored_wh <= most_wh + slack_wh, (
        f"energy of {station.id}: {stored_wh:.0f} Wh, and not {least_wh:.0f} to {most_wh:.0f}"
    )
