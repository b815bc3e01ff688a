import pytest

from csms.protocol.trail import MOST_UNSAVED, PACK, Entry, Trail


@pytest.mark.parametrize("frames", [0, 1, PACK, PACK + 1, MOST_UNSAVED, 3 * MOST_UNSAVED + 7])
def test_the_newest_frames_wait_to_be_stored_just_as_they_came(frames):
    trail = Trail()
    entries = [
        Entry(n / 3, "in", b"\xff%d" % n) if n % 2 else Entry(n / 3, "out", f"é\ud800{n}")
        for n in range(frames)
    ]
    for entry in entries:
        trail.add(*entry, routine=False)
        trail.add(entry.at, "in", b"a heartbeat", routine=True)
    assert trail.unsaved == trail.take_unsaved() == entries[-MOST_UNSAVED:]
    assert trail.unsaved == []
