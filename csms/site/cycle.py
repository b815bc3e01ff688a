"""One step of a site as it is wired now: review the supply, plan if need be, and deliver."""

from collections.abc import Callable
from math import inf

import numpy as np

from csms.site.agenda import Agenda
from csms.site.charger import Charger
from csms.site.connector import Connector
from csms.site.dispatch import Dispatch
from csms.site.grants.delivery import Delivery, Order
from csms.site.grants.grants import Grants
from csms.site.grants.ledger import Ledger, adding_up, exposure
from csms.site.habits.memory import Memory
from csms.site.layout.config import SiteConfig
from csms.site.layout.wiring import Wiring
from csms.site.money.money import Money
from csms.site.sharing import planner
from csms.site.supply.meter_loop import MeterLoop
from csms.site.supply.step_down import StepDowns
from csms.site.supply.supply import Supply
from scheduler.limits import Floats
from scheduler.slices import SLICE, Sliced, slices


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
        self._planned_on = np.zeros(0)

    @property
    def connectors(self) -> list[Connector]:
        return [each for charger in self._chargers.values() for each in charger.connectors.values()]

    @property
    def grants(self) -> list[Grants]:
        return [each.grants for each in self.connectors]

    @property
    def due_at(self) -> float:
        return min(self._agenda.due_at, self._dispatch.slow_at)

    def run(self, send: Callable[[list[Order]], None], now: float) -> Sliced[None]:
        agenda, supply = self._agenda, self._supply
        answered = [each for each in agenda.take_answered() if self._chargers.get(each.id) is each]
        if answered and now < self.due_at:
            yield from self._deliver(send, answered, supply.limits(now), now)
            return
        connectors = self.connectors
        agenda.end_silent_sessions(now)
        for connector in connectors:
            if connector.grants.step_down(now):
                agenda.changes.touch(connector)
                agenda.replan_by(now)
        reviews = [each.review(now) for each in supply.buildings.values()]
        outlook = supply.outlook(now)
        limits = outlook[0][1]
        agenda.supply_at = min([*reviews, outlook[1][0] if len(outlook) > 1 else inf])
        self.count_peaks(now)
        moved = not np.array_equal(limits, self._planned_on) or self._money.has_moved()
        if moved or now >= min(agenda.replan_at, self._dispatch.slow_at):
            agenda.replan_at, standings = inf, [each.standing for each in connectors]
            saver = self._money.saver(self.grants, self._memory, now)
            again_at = yield from planner.replan(
                self._config, self._wiring, standings, self._memory, outlook, now, saver
            )
            agenda.replan_by(again_at)
            self.count_peaks(now)
            self._planned_on = limits
            self._dispatch.note_plan(now)
        agenda.deliver_at = inf
        yield from self._deliver(send, list(self._chargers.values()), limits, now)

    def _deliver(
        self, send: Callable[[list[Order]], None], to: list[Charger], limits: Floats, now: float
    ) -> Sliced[None]:
        meters, supply, is_large = self.meters, self._supply, len(self._chargers) > SLICE
        exposures: Floats | None = None

        def open_ledger() -> Ledger:
            held = exposure(self._wiring, self.grants, now) if exposures is None else exposures
            return Ledger(limits - meters.unproven(now) - held, meters.doubts(), now)

        steps = StepDowns(supply, self._wiring, self.grants, now).of if supply.can_fall else None
        sweep = Delivery(open_ledger, steps, now)
        for chargers in slices(to):
            if is_large and exposures is None and any(e.steering.may_rise for e in chargers):
                exposures = yield from adding_up(self._wiring, self.grants, now)
            yield
            if is_large and (supply.limits(now) < limits).any():  # since the step began
                sweep.hold_raises()
            send(self._dispatch.issue(sweep, chargers, now))

    def count_peaks(self, now: float) -> None:
        if self._money.targets:
            for peak in self._money.count(self.grants, now):
                self._agenda.changes.touch(peak)
        self._agenda.money_at = self._money.due_at(now)
