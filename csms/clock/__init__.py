"""The one source of time, real or fast. Dates are seconds since the epoch."""

from csms.clock.fast import FastClock, FastLoop, ForkedClock
from csms.clock.real import Clock, Timer

__all__ = ["Clock", "FastClock", "FastLoop", "ForkedClock", "Timer"]
