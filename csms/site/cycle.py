"""One step of a site as it is wired now: review, plan if need be, and deliver what differs."""

import numpy as np

from csms.site.agenda import Agenda
from csms.site.charger import Charger
from csms.site.commands import Order
from csms.site.dispatch import Dispatch
from csms.site.habits.memory import Memory
from csms.site.layout.config import SiteConfig
from csms.site.layout.wiring import Wiring
from csms.site.ledger.room import Room
from csms.site.money.money import Money
from csms.site.outlets import loads
from csms.site.outlets.outlet import Outlet
from csms.site.sharing.allocation import Allocation
from csms.site.sharing.planner import Draft
from csms.site.steering.delivery import Delivery
from csms.site.steering.trouble import takes_no_limit
from csms.site.supply.meter_loop import MeterLoop
from csms.site.supply.step_down import StepDowns
from csms.site.supply.supply import Supply


class Cycle:
    def __init__(
        self,
        agenda: Agenda,
        dispatch: Dispatch,
        config: SiteConfig,
        wiring: Wiring,
        supply: Supply,
        money: Money,
        memory: Memory,
        chargers: dict[str, Charger],
    ) -> None:
        self._agenda, self._dispatch = agenda, dispatch
        self._config, self._wiring, self._chargers = config, wiring, chargers
        self._supply, self._money, self._memory = supply, money, memory
        self.meters = MeterLoop(supply, wiring)
        self._planned_on, self._trials_at = np.zeros(0), 0.0
        self._due: dict[Charger, float] = {}  # reviewed, and not yet delivered to
        self._steps: StepDowns | None = None
        self._steps_basis: object = None

    @property
    def outlets(self) -> list[Outlet]:
        return [each for charger in self._chargers.values() for each in charger.outlets.values()]

    @property
    def allocations(self) -> list[Allocation]:
        chargers = self._chargers.values()
        return [each.allocation for charger in chargers for each in charger.connectors.values()]

    def draft(self, now: float, is_apart: bool) -> Draft | None:
        """A new plan, if one is needed. It has yet to take the outlets."""
        agenda, supply = self._agenda, self._supply
        self._review(now)
        reviews = [each.review(now) for each in supply.buildings.values()]
        outlook = supply.outlook(now)
        agenda.supply_at = min([*reviews, outlook[1][0] if len(outlook) > 1 else np.inf])
        self.count_peaks(now)
        has_moved = not np.array_equal(outlook[0][1], self._planned_on) or self._money.has_moved()
        if not has_moved and now < agenda.replan_at:
            return None
        agenda.replan_at, self._planned_on = np.inf, np.zeros(0)  # until this one is adopted
        saver = self._money.saver(self.allocations, self._memory, now)
        parts = (self._config, self._wiring, self._memory, outlook, saver)
        return Draft(*parts, now, self._trials_at, is_apart)

    def adopt(self, draft: Draft, now: float) -> None:
        agenda = self._agenda
        for each in draft.adopt():
            is_cut = each.outlet.planned_a < (each.outlet.limit_a or 0)
            agenda.look_at(self._chargers[each.outlet.station.id], is_cut)
        if self._supply.can_fall:
            self._renew_steps(draft)
        agenda.replan_by(draft.again_at)
        agenda.deliver_by(now)
        self._planned_on, self._trials_at = draft.limits, draft.trials_at
        self.count_peaks(now)

    def _renew_steps(self, draft: Draft) -> None:
        """Every profile may need a new second period, if the safe share or the timetable moves."""
        free = [(e.outlet, takes_no_limit(e.steering, e.channel)) for e in self.allocations]
        self._steps = StepDowns(self._supply, self._wiring, free)
        if (basis := (self._steps.above_fallback_a, draft.lasts_until)) != self._steps_basis:
            self._steps_basis = basis
            for charger in self._chargers.values():
                self._agenda.look_at(charger)

    def deliver(self, now: float) -> list[Order]:
        def room() -> Room:
            held = loads.exposure(self._wiring, self.outlets) + self.meters.unproven()
            return Room((self._supply.limits(now) - held).tolist(), self.meters.doubts().tolist())

        self._review(now)
        due, self._due = self._due, {}
        delivery = Delivery(room, self._steps.at(now) if self._steps else None, now)
        return self._dispatch.issue(delivery, due, now)

    def _review(self, now: float) -> None:
        for charger in self._agenda.take_chargers(now):
            if self._chargers.get(charger.id) is charger:  # or it has moved to another site
                self._due[charger] = self._dispatch.review(charger, now)

    def count_peaks(self, now: float) -> None:
        if self._money.targets:
            for peak in self._money.count(self.allocations, now):
                self._agenda.changes.touch(peak)
        self._agenda.money_at = self._money.due_at(now)

    def step_clock(self, by_s: float) -> None:
        self.meters, self._trials_at = MeterLoop(self._supply, self._wiring), 0.0
        for building in self._supply.buildings.values():
            building.step_clock(by_s)
