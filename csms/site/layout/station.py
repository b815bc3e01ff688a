"""A charger and its outlets as installed, and the currents that follow from that."""

from math import ceil, floor
from typing import Any

from csms.site.layout.config import ChargerConfig, SiteConfig
from csms.site.layout.quirks import DC_EFFICIENCY, combine
from csms.site.layout.wiring import Wiring


class Station:
    def __init__(
        self, config: ChargerConfig, site: SiteConfig, wiring: Wiring, learnt: dict[str, Any]
    ) -> None:
        self.id, self.learnt = config.id, learnt
        self.evses: dict[int, Evse] = {}
        self.wire(config, site, wiring)

    def wire(self, config: ChargerConfig, site: SiteConfig, wiring: Wiring) -> None:
        self.config, self.site, self.wiring = config, site, wiring
        self.stated = combine({}, config.preset, config.quirks)  # without what was learnt
        self.learn()

    def learn(self, **quirks: Any) -> None:
        self.learnt |= quirks
        self.quirks = combine(self.learnt, self.config.preset, self.config.quirks)
        for evse in self.evses.values():
            evse.refit()

    def forget(self) -> None:
        self.learnt = {}
        self.learn()

    def add(self, number: int) -> "Evse":
        return self.evses.setdefault(number, Evse(self, number))

    def remove(self, number: int) -> None:
        del self.evses[number]


class Evse:
    """One outlet as installed.

    `spreads` says that the car there has shown a limit in watts to be spread over the phases.
    """

    def __init__(self, station: Station, number: int) -> None:
        self.station, self.number = station, number
        self.refit()

    def refit(self) -> None:
        config, site, quirks = self.station.config, self.station.site, self.station.quirks
        self.feed = self.station.wiring.feed(config.circuit, config.phases_of(self.number))
        self.max_a: int = floor(config.max_a)
        self.highest_step_a: int = min(max(quirks.steps_a, default=self.max_a), self.max_a)
        self._lowest_step_a: int = max(site.min_a, quirks.min_a, min(quirks.steps_a, default=0))
        # What its default profile holds between sessions.
        self.fallback_a: int = min(site.fallback_a, self.max_a)
        if not quirks.pauses_at_zero:
            self.fallback_a = max(self.fallback_a, self.min_a())

    def on_all(self, current_a: float) -> tuple[float, ...]:
        return (current_a,) * len(self.feed.phases)

    def min_a(self, spreads: bool = False) -> int:
        min_a = self._lowest_step_a
        if self.watts_may_gather(spreads):
            return min(min_a * len(self.feed.phases), max(self.max_a, min_a))
        return min_a

    def watts_may_gather(self, spreads: bool) -> bool:
        """Whether a limit in watts must be budgeted as if it all landed on one phase."""
        quirks = self.station.quirks
        is_open = quirks.unit == "W" and quirks.watts_on_one_phase is not False and not quirks.dc
        return is_open and not spreads and len(self.feed.phases) > 1

    def in_watts(self, limit_a: int, spreads: bool = False) -> int | None:
        station, quirks = self.station, self.station.quirks
        if quirks.unit != "W" and not quirks.dc:
            return None
        gathers = self.watts_may_gather(spreads) and limit_a < ceil(station.config.max_a)
        watts = limit_a * station.site.voltage * (1 if gathers else len(self.feed.phases))
        return floor(watts * (DC_EFFICIENCY if quirks.dc else 1))
