"""One reader for charging logs as people have them."""

from csms.planning.logs.model import Hints, Log, LogError, Stay
from csms.planning.logs.reading import read_log

__all__ = ["Hints", "Log", "LogError", "Stay", "read_log"]
