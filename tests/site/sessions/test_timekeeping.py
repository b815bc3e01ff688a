from csms.site.events import Stamp
from csms.site.sessions.timekeeping import ChargerClock
from tests.support import NOON


def test_readings_that_are_sent_again_do_not_look_like_a_slow_clock():
    clock = ChargerClock()
    for stamp_s, now_s in [(0, 0), (20, 20), (0, 130), (20, 150)]:
        clock.read(Stamp(NOON + stamp_s, True), NOON + now_s)
    assert clock.known_lag_s == 0


def test_one_late_status_brings_a_step_forward_and_one_late_reading_does_not():
    clock, stamp = ChargerClock(), Stamp(NOON - 900, True)
    clock.read(stamp, NOON)
    assert clock.shows(NOON + 3600, 0) == NOON + 3600
    clock.note_prompt(stamp, NOON)
    assert clock.shows(NOON + 3600, 0) == NOON + 2700
