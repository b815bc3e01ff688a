"""How long a cluster waits before it acts.

Silence is counted in a node's own beats, not in seconds. So one that was busy or frozen does not
blame the others.
"""

BEAT_S = 0.5
SILENT_BEATS = 6  # after which the broker or the database counts as gone
LOST_BEATS = 16  # and another node
LEASE_S = 8
MARGIN_S = 1  # a lease counts as over this much before another node may take it
SETTLE_S = 3  # before sites move because a node has joined, or has lost the broker
