"""One reader for charging logs as people have them."""

from csms.planning.logs.doubts import about_power
from csms.planning.logs.model import Hints, Log, LogError, Stay
from csms.planning.logs.reading import read_log

__all__ = ["Hints", "Log", "LogError", "Stay", "about_power", "read_log"]
