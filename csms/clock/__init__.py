"""The one source of time, real or fast. Times are seconds since the epoch."""

from csms.clock.fast import FastClock, FastLoop
from csms.clock.real import Clock, Timer

__all__ = ["Clock", "FastClock", "FastLoop", "Timer"]
