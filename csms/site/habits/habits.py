"""What a site remembers of its finished sessions, to judge the cars that are here by them."""

from collections import deque
from collections.abc import Iterable
from dataclasses import dataclass
from math import inf

from csms.site.plans.request import Request
from scheduler.expectation import Scenarios
from scheduler.precedents import REMEMBERED, Case, Precedents

# A car that left hungry is known only to have needed more. It is taken to have needed much more,
# as these are the sessions that an earlier charge would have helped.
HUNGRY_FACTOR, HUNGRY_WH = 3, 1000


@dataclass(frozen=True, slots=True)
class Arrival:
    at: float
    utc_offset_s: float
    driver: str | None
    request: Request | None

    def case(self) -> Case:
        """Each source of requests is wrong in its own way, so each has its own record."""
        request, offset_h = self.request, self.utc_offset_s / 3600
        if request is None or request.departure is None:
            return Case("unstated", self.driver, self.at / 3600, offset_h)
        at = max(self.at, request.made_at)
        stay_h, asked_kwh = (request.departure - at) / 3600, request.energy_wh / 1000
        return Case(request.source, self.driver, at / 3600, offset_h, stay_h, asked_kwh)


@dataclass(frozen=True, slots=True)
class Precedent:
    """A finished session, as far as a site can know it."""

    arrival: Arrival
    left_at: float
    energy_wh: float
    was_full: bool
    slept: bool = False  # it did not start again after a pause

    @property
    def need_wh(self) -> float:
        request, need_wh = self.arrival.request, self.energy_wh
        asked_wh = request.energy_wh if request else inf
        if not self.was_full:
            need_wh = max(need_wh, min(HUNGRY_FACTOR * need_wh + HUNGRY_WH, asked_wh))
        # A person may ask for too little, but a machine asks for all that it needs.
        return min(need_wh, asked_wh) if request and request.source != "driver" else need_wh


class Habits:
    def __init__(self, precedents: Iterable[Precedent] = ()) -> None:
        self.precedents: deque[Precedent] = deque(maxlen=REMEMBERED)  # as they were learnt
        self._table = Precedents()
        for precedent in precedents:
            self.remember(precedent)

    def remember(self, precedent: Precedent) -> None:
        self.precedents.append(precedent)
        case = precedent.arrival.case()
        stayed_h = max(precedent.left_at / 3600 - case.at_h, 0)
        self._table.add(case, stayed_h, precedent.need_wh / 1000)

    def scenarios(self, arrival: Arrival) -> Scenarios | None:
        return self._table.scenarios(arrival.case())
