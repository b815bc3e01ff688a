"""Prices and a billed peak on some days of the simulation, and what is promised about each."""

from collections import Counter
from math import inf
from random import Random

from csms.site.layout.config import PeakConfig, PricesConfig
from csms.site.money.prices import Price
from csms.site.sharing.reasons import Reason
from tests.simulation.breaches import METERS
from tests.simulation.scenario import BUILDING_A, READING_S, UNSTEERED
from tests.simulation.watch import on_its_default
from tests.support import NOON

HOUR = 3600
PRICES, PEAKS = 0.3, 0.25  # the share of the days that have them
EVERY_S = 100
MOMENT_S = 10
KW_PER_A = 0.69
DEARER_FROM_H = 21  # so that no car has a reason to wait beyond the day
WAITING = (Reason.CHEAPER_LATER, Reason.SURPLUS)
AT_ITS_BEST = (Reason.FULL_RATE, Reason.CAR_LIMIT, *WAITING)
SHORT_WH = 300
UNREPORTED = ("no_readings", "no_usable_samples")


def _reason(connector):
    return connector.reason and Reason(connector.reason)


def _request(session):
    """Its departure and its watt-hours, if a driver has stated them."""
    if session and session.departure:
        return session.departure.timestamp(), 1000 * session.requested_kwh
    return None


def _least_kw(site, habits):
    """A target that leaves room for one car, whatever else draws."""
    held_a, car_a = (BUILDING_A if site.circuits[0].meter else 0), 10
    for charger in site.chargers:
        own = habits[charger.id]
        if any(map(own.get, UNSTEERED)):
            held_a += charger.max_a * charger.connectors
        elif own.get("zero_ends_session"):
            held_a += 6 * charger.connectors
        shares = charger.connectors if own.get("max_stack_level") == 0 else 1
        car_a = max(car_a, shares * (30 if own.get("watts_only") else 10))
    return KW_PER_A * (held_a + car_a) * 1.03


class Money:
    """It draws its own numbers, so that a seed's day is otherwise the same with or without it."""

    def __init__(self, day):
        self._day, self._random = day, Random(f"money {day.seed}")
        random, site = self._random, day.config.sites[0]
        self.prices = self.peak = None
        if random.random() < PRICES:
            self.prices = PricesConfig(currency="EUR", per_kwh=0.1, follow=True)
        if random.random() < PEAKS:
            self.peak = PeakConfig(
                target_kw=round(_least_kw(site, day.habits) + random.choice([0, 2, 6]), 1),
                window_min=random.choice([15, 15, 60]),
                departures_first=random.random() < 0.4,
            )
        supply = site.circuits[0].model_copy(update={"peak": self.peak})
        circuits = (supply, *site.circuits[1:])
        site = site.model_copy(update={"prices": self.prices, "circuits": circuits})
        self.config = day.config.model_copy(update={"sites": (site,)})
        self.seen = Counter()
        self._given, self._waited, self._held_since = [], {}, {}
        self._windows_kw, self._counted_s, self._may_break = Counter(), 0, set()
        self._rises_kw, self._building_kw, self._sunny_s = Counter(), 0, -inf

    def jobs(self):
        if self.prices:
            yield from (self._publish(), self._ask(Random(self._random.random())))
        if not self._day.is_mild:
            return
        if self.peak:
            self._meter_the_supply()
        if self.prices or self.peak:
            yield self._watch()

    def explains(self, station, outlet):
        """Whether the server says that this car waits to save money. That is checked here."""
        if not (self.prices or self.peak):
            return False
        connectors = self._day.server.connectors(station)
        is_led = _reason(connectors[outlet.number]) is Reason.SAME_LIMIT
        leaders = on_its_default(station, outlet) if is_led else [outlet]
        return any(_reason(connectors[each.number]) in (*WAITING, Reason.PEAK) for each in leaders)

    def is_true(self, alert):
        if alert.kind == "prices":
            return self.prices is not None and self._price(self._day.clock.now()) is None
        self._count()
        is_misread = self._day.breaches.switches in METERS  # then the record is the meter's
        return is_misread or max(self._windows_kw.values()) > 0.95 * self.peak.target_kw

    # Prices

    def _price(self, at):
        return next((each.per_kwh for each in self._given if each.start <= at < each.end), None)

    async def _publish(self):
        """In blocks of six hours, each some hours ahead. One may come late, or never."""
        random, step_s = self._random, self._random.choice([900, HOUR])
        for first_s in range(0, 36 * HOUR, 6 * HOUR):
            block = [
                Price(NOON + s, NOON + s + step_s, s if s >= DEARER_FROM_H * HOUR else per_kwh)
                for s in range(first_s, first_s + 6 * HOUR, step_s)
                for per_kwh in [round(random.uniform(-0.1, 0.5), 2)]
            ]
            await self._day.at(min(first_s + random.choice([-9, -6, -3, 1]) * HOUR, 22 * HOUR))
            server = self._day.server
            if server.is_up and random.random() < 0.9 and await server.give_prices(block):
                self._given += block

    async def _ask(self, random):
        """The day's own requests are mostly beyond what the car stays for. These are modest."""
        day = self._day
        while day.time_s < 19 * HOUR:
            await day.clock.sleep(600)
            for station, number in ((s, n) for s in day.fleet for n in s.outlets):
                session = day.server.session(station, number)
                if session and not session.departure and random.random() < 0.2:
                    energy_wh = session.energy_wh + random.uniform(500, 4000)
                    await day.server.request(
                        station, number, random.uniform(1, 2) * HOUR, energy_wh
                    )
                    break

    # The peak

    def _meter_the_supply(self):
        meter, add = self._day.fleet.meter, self._day.fleet.meter.add

        def counting(*change):
            self._count()
            add(*change)

        meter.add = counting

    def _count(self):
        day, window_s = self._day, self.peak.window_min * 60
        power_kw = max(day.fleet.meter.power_kw("c0"), 0)
        while self._counted_s < day.time_s:
            window = int(self._counted_s // window_s)
            until_s = min(day.time_s, (window + 1) * window_s)
            self._windows_kw[window] += power_kw * (until_s - self._counted_s) / window_s
            self._counted_s = until_s

    def _disturbed_s(self):
        day = self._day
        return max(day.limits.meter_failed_at, *(day.disturbed_at(each) for each in day.fleet))

    def check(self):
        """A window with no fault in it keeps to the target, or to what the month has paid for."""
        if not (self.peak and self._day.is_mild):
            return
        self._count()
        day, window_s, paid_kw = self._day, self.peak.window_min * 60, self.peak.target_kw
        for window, mean_kw in sorted(self._windows_kw.items()):
            start_s, end_s = window * window_s, (window + 1) * window_s
            faults = (start < end_s and end > start_s - 120 for _, start, end in day.disturbances)
            if not any(faults) and window not in self._may_break:
                # A step in the building is seen only with the meter's next reading.
                unseen_kw = self._rises_kw[window] * (READING_S + 15) / window_s
                day.service.check(
                    mean_kw <= paid_kw + unseen_kw + 1e-6,
                    f"the window from {start_s} s has {mean_kw:.2f} kW, over {paid_kw:.2f} kW",
                )
                self.seen["peak_windows"] += 1
            paid_kw = max(paid_kw, mean_kw)

    # Reasons

    async def _watch(self):
        day = self._day
        while day.time_s < day.LENGTH_S - EVERY_S:
            await day.clock.sleep(EVERY_S)
            self._note_building()
            if self._untruths():  # a new plan may be on its way
                await day.clock.sleep(MOMENT_S)
                for untruth in self._untruths():
                    day.service.fail(f"at {day.time_s:.0f} s {untruth}")

    def _note_building(self):
        day, building = self._day, self._day.limits.building
        building_kw = sum(building._load_a) * KW_PER_A / 3 if building else 0
        self._sunny_s = day.time_s if building_kw < 0 else self._sunny_s
        if self.peak:
            for window in self._windows_about_now():
                self._rises_kw[window] += max(building_kw - self._building_kw, 0)
        self._building_kw = building_kw

    def _windows_about_now(self):
        times_s = (self._day.time_s + each * EVERY_S for each in (-1.2, 1.2))
        return {int(each // (self.peak.window_min * 60)) for each in times_s}

    def _untruths(self):
        server, found = self._day.server, []
        for station in self._day.fleet if server.is_up else ():
            for number, connector in server.connectors(station).items():
                said = (
                    station,
                    station.outlets[number],
                    _reason(connector),
                    server.session(station, number),
                )
                untruths = (*self._of_prices(*said), *self._of_peak(*said))
                found += [f"{station.id} {number} {each}" for each in untruths]
        return found

    def _of_prices(self, station, outlet, reason, session):
        day, now, request = self._day, self._day.clock.now(), _request(session)
        if reason in WAITING:
            self.seen["price_waits"] += 1
            self._waited[outlet] = (outlet.car, request, day.time_s)
            until, price = request[0] if request else inf, self._price(now)
            later = [each.per_kwh for each in self._given if now < each.start < until]
            if reason is Reason.SURPLUS:
                if day.time_s > max(self._sunny_s, self._disturbed_s()) + 2 * HOUR:
                    yield "is said to be on solar surplus, and there is none"
            elif price is None or min(later, default=inf) >= price:
                yield "waits for a cheaper time, and there is none"
        # Cars that come later, and faults, can take from any car what it was planned to get.
        car, asked, waited_s = self._waited.get(outlet, (None, None, 0))
        if not (car and request and outlet.transaction) or (car, asked) != (outlet.car, request):
            return
        outlet.count()
        if car.full or outlet.transaction.energy_wh >= request[1] - SHORT_WH:
            self.seen["served_after_a_wait"] += 1
            del self._waited[outlet]
        elif reason not in AT_ITS_BEST or day.disturbed_at(station) > waited_s - HOUR / 4:
            del self._waited[outlet]
        elif now >= request[0]:
            yield "waited for a cheaper time, and is short at its departure"

    def _of_peak(self, station, outlet, reason, session):
        request = _request(session)
        is_due = request and request[0] > self._day.clock.now() and session.laxity_s is not None
        may_break = self.peak and self.peak.departures_first and is_due
        if may_break:
            self._may_break |= self._windows_about_now()
        if reason is not Reason.PEAK:
            return
        self.seen["peak_waits"] += 1
        if self.peak is None:
            yield "is held back for a peak, and the site has none"
        elif may_break and session.laxity_s < 0:
            if outlet.can_draw:
                yield "is late, and held back for a peak that its departure may break"
        elif self._is_calm() and self._most_kw(station) < 0.9 * self.peak.target_kw:
            yield "is held back for a peak that is far off"

    def _is_calm(self):
        """With nothing in the window to make up for, and no departure that is kept room for."""
        since_s = self._day.time_s - self.peak.window_min * 60 - 900
        is_kept = self._windows_about_now() & self._may_break
        return not is_kept and max(self._disturbed_s(), self._day.limits.moved_at) < since_s

    def _most_kw(self, waiting):
        """If every car drew all that it could on all its charger's phases, and these rose."""
        total_kw = sum(self._day.limits.building_a.values()) * KW_PER_A / 3
        for station in self._day.fleet:
            for number, connector in self._day.server.connectors(station).items():
                outlet, limit_a = station.outlets[number], max(connector.exposure_a)
                if station is waiting:
                    limit_a = max(limit_a + 1, 30 if station.faults.watts_only else 10)
                # What a meter shows and no charger has reported counts as the building's as well.
                is_unreported = any(getattr(station.faults, name) for name in UNREPORTED)
                times = 2 if is_unreported and self._day.limits.building else 1
                total_kw += times * limit_a * len(outlet.phases) * KW_PER_A / 3
        return total_kw
