"""A live site's prices and billed peaks."""

from collections.abc import Mapping, Sequence
from functools import cached_property
from math import inf
from zoneinfo import ZoneInfo

import numpy as np

from csms.site.events import Status
from csms.site.habits.memory import Memory
from csms.site.habits.usual import DAY_S, Expected
from csms.site.layout.config import PeakConfig, SiteConfig
from csms.site.layout.wiring import ALL_TERMINALS, Wiring
from csms.site.money import prices
from csms.site.money.allowance import Allowance
from csms.site.money.peak import AIM, Peak
from csms.site.money.price_policy import PricePolicy, coming_cars
from csms.site.money.prices import Price
from csms.site.outlets import loads
from csms.site.outlets.states import State
from csms.site.sharing.allocation import Allocation
from csms.site.sharing.bidding import feared_a
from csms.site.sharing.terms import Saver
from csms.site.steering.trouble import trouble_of
from csms.site.supply.building import Lines
from csms.site.supply.supply import Supply
from scheduler.limits import Floats

KEPT_S = 2 * DAY_S  # a market price stays in memory for this long after its end
AHEAD_S = 3 * DAY_S
COUNT_S = 30
NOTABLE_SHARE = 0.02  # a peak's allowance must move by this much to bring a new plan
SUN_LASTS_S = 3600  # in a forecast
HOUR_S = 3600


class Money:
    def __init__(
        self,
        config: SiteConfig,
        wiring: Wiring,
        supply: Supply,
        market: Sequence[Price] = (),
        peaks: Sequence[Peak] = (),
    ) -> None:
        self._config, self._wiring, self._supply = config, wiring, supply
        self.zone = ZoneInfo(config.timezone)
        self.targets: dict[str, PeakConfig] = {c.id: c.peak for c in config.circuits if c.peak}
        self.peaks = {each.circuit: each for each in peaks if each.circuit in self.targets}
        self.market = list(market) if config.prices and config.prices.takes_market else []
        self.feed_trouble: str | None = None  # why the last reply or message gave no prices
        self.follows = bool(config.prices and config.prices.follow)
        self._planned_kw: dict[str, float] = {}
        self._coming: tuple[object, list[Expected]] = (None, [])

    def renewed(
        self,
        config: SiteConfig,
        wiring: Wiring,
        supply: Supply,
        saved_prices: Mapping[tuple[str, str], Sequence[Price]],
        saved_peaks: Sequence[Peak],
    ) -> "Money":
        """For a new site file. What is known here is ahead of what was saved."""
        currency, before = config.prices and config.prices.currency, self._config.prices
        market = saved_prices.get((config.id, currency or ""), [])
        if before and before.currency == currency:
            market = prices.overlaid(market, self.market)
        peaks = [each for each in saved_peaks if each.site == config.id]
        return Money(config, wiring, supply, market, [*peaks, *self.peaks.values()])

    # Prices

    def take_prices(self, new: Sequence[Price], now: float) -> None:
        self.market = prices.overlaid(prices.between(self.market, now - KEPT_S, inf), new)

    def note_feed_trouble(self, trouble: str | None) -> None:
        self.feed_trouble = trouble

    def has_market(self, now: float) -> bool:
        """Whether market prices are part of the price, so that a time with none has no price."""
        is_expected = self._config.prices is not None and self._config.prices.expects_market
        return is_expected or bool(prices.between(self.market, now - KEPT_S, now + 1))

    def prices(self, since: float, until: float) -> list[Price]:
        """All that a kWh costs, where that is known."""
        if (config := self._config.prices) is None:
            return []
        fixed = [Price(since, until, config.per_kwh)]
        if config.tariff:
            fixed = prices.added(fixed, prices.weekly(config.tariff, self.zone, since, until))
        if self.has_market(since):
            return prices.added(fixed, self.market)
        return prices.overlaid(fixed, prices.added(fixed, self.market))

    # Peaks

    def count(self, allocations: list[Allocation], now: float) -> list[Peak]:
        """Bring each peak up to now, and note what is drawn from now on. Returns those to store."""
        if not self.targets:
            return []
        wiring, supply, changed = self._wiring, self._supply, []
        building, allowed = supply.other_load(), _allowed(wiring, allocations, now)
        # The last reading of a charger that is away or has paused proves nothing of now.
        outlets = (each.outlet for each in allocations)
        live = [each for each in outlets if each.presence.online and not each.is_paused]
        measured = loads.drawn(wiring, live)
        if all(each.whole_reading_a for each in supply.buildings.values()):
            measured += building
        for circuit in self.targets:
            changed += self._count_to(circuit, now)
            row, own = wiring.rows_of(circuit)[-1], supply.buildings.get(circuit)
            reading_a = own and own.whole_reading_a
            measured_kw = (
                self._metered_kw(circuit, reading_a, allowed) if reading_a else measured[row]
            )
            self.peaks[circuit].draw(float(measured_kw), float(building[row] + allowed[row]))
        return changed

    def _metered_kw(self, circuit: str, reading_a: Lines, cars: Floats) -> float:
        """A car between two lines shows in the amps of both, and draws its power once."""
        rows, meters = self._wiring.rows_of(circuit), self._supply.meters
        twice_kw = meters.kw(circuit, tuple(cars[rows[:3]])) - float(cars[rows[-1]])
        return meters.kw(circuit, reading_a) - max(twice_kw, 0)

    def _count_to(self, circuit: str, now: float) -> list[Peak]:
        old, window_s = self.peaks.get(circuit), self.targets[circuit].window_min * 60
        if old is not None:
            old.count_to(now, self.zone)
            if old.since <= now < old.until and old.window_s == window_s:
                return [old]
        new = self.peaks[circuit] = Peak.begin(self._config.id, circuit, window_s, self.zone, now)
        return [old, new] if old and old.since != new.since else [new]

    def has_moved(self) -> bool:
        """Whether a peak now allows notably more or less than the last plan had."""
        return any(
            abs(peak.allowed_kw(self.targets[id], self.zone) - self._planned_kw.get(id, inf))
            > NOTABLE_SHARE * self.targets[id].target_kw
            for id, peak in self.peaks.items()
        )

    def due_at(self, now: float) -> float:
        """When a peak is to be counted, or the market prices begin or run out."""
        times = [min(now + COUNT_S, each.window(self.zone)[1]) for each in self.peaks.values()]
        for start, end, _ in prices.between(self.market, now, inf)[:1]:
            times.append(start if start > now else end)
        return min(times, default=inf)

    # Plans

    def saver(self, allocations: list[Allocation], memory: Memory, now: float) -> Saver | None:
        """For the live plan. None at a site that saves no money."""
        self._planned_kw = {
            id: peak.allowed_kw(self.targets[id], self.zone) for id, peak in self.peaks.items()
        }
        return self.saver_ahead(allocations, memory, now)

    def saver_ahead(
        self, allocations: list[Allocation], memory: Memory, now: float
    ) -> Saver | None:
        """For a forecast."""
        if not (self.follows or self.peaks):
            return None
        supply = self._supply
        held = supply.meters.on_rows({id: each.held_a for id, each in supply.buildings.items()})
        unsteered = [
            each
            for each in allocations
            if trouble_of(each.steering, each.channel, now)
            or (each.outlet.may_hide_a_car and not each.outlet.car)
        ]
        other = held + _allowed(self._wiring, unsteered, now)
        allowances = [self._allowance(circuit, other) for circuit in self.peaks]
        if not self.follows:
            return PricePolicy(allowances=allowances).terms
        return PricePolicy(
            self.prices(now, now + AHEAD_S),
            self._still_to_come(memory, now),
            self._load_per_kw,
            {row: -float(other[row]) for row in self._grid_rows if other[row] < 0},
            now + SUN_LASTS_S,
            allowances,
        ).terms

    def _allowance(self, circuit: str, other: Floats) -> Allowance:
        peak, config = self.peaks[circuit], self.targets[circuit]
        row, window_ends = self._wiring.rows_of(circuit)[-1], peak.window(self.zone)[1]
        totals_kw = [
            (-inf, peak.allowed_kw(config, self.zone)),
            (window_ends, AIM * peak.level_kw(config)),
            (peak.until, AIM * config.target_kw),
        ]
        left_kw = [(at, kw - float(other[row])) for at, kw in totals_kw]
        return Allowance(row, left_kw, config.departures_first)

    def _still_to_come(self, memory: Memory, now: float) -> list[Expected]:
        if (basis := (memory.habits, now // HOUR_S)) != self._coming[0]:
            self._coming = basis, coming_cars(memory.habits, now, memory.offset_s(now))
        return self._coming[1]

    @cached_property
    def _grid_rows(self) -> list[int]:
        """The power rows of the meters nearest the grid. What they export is surplus."""
        return [
            self._wiring.rows_of(id)[-1]
            for id in self._supply.buildings
            if not any(above.meter for above in self._wiring.path(id)[1:])
        ]

    @cached_property
    def _load_per_kw(self) -> Floats:
        """What a kW takes of each row, if it is spread over all chargers."""
        load, chargers = np.zeros(len(self._wiring.rows)), self._config.chargers
        for charger in chargers:
            kw_per_a = len(charger.phases) * self._config.voltage / 1000
            feed = self._wiring.feed(charger.circuit, charger.phases)
            for row, weight in feed.columns[ALL_TERMINALS]:
                load[row] += weight / kw_per_a / len(chargers)
        return load


def _allowed(wiring: Wiring, allocations: list[Allocation], now: float) -> Floats:
    """What the cars may be drawing. Unlike the ledger, it counts nothing for an empty outlet."""

    def amps(allocation: Allocation) -> tuple[float, ...]:
        outlet = allocation.outlet
        is_empty = outlet.car is None and outlet.presence.online and not outlet.may_hide_a_car
        if not outlet.ledger.counts or is_empty:
            return ()
        trouble = trouble_of(allocation.steering, allocation.channel, now)
        if outlet.car is None or trouble is not None:
            return feared_a(outlet, trouble)
        if outlet.state is State.BLOCKED:  # it may keep a limit, if 0 A would end its session
            return ()
        limit_a = outlet.limit_a if outlet.status is Status.CHARGING else outlet.offered_a
        on_all_a = outlet.evse.on_all(max(outlet.planned_a, limit_a or 0))
        return tuple(each * (outlet.terminals >> bit & 1) for bit, each in enumerate(on_all_a))

    return wiring.load((each.outlet.feed, amps(each)) for each in allocations)
