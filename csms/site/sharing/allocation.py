"""An outlet's part in the plan."""

from dataclasses import dataclass

from csms.site.habits.memory import Memory
from csms.site.moments import Moment
from csms.site.outlets.outlet import Outlet
from csms.site.sharing.ceiling import Ceiling
from csms.site.sharing.reasons import Reason
from csms.site.steering.channel import Channel
from csms.site.steering.steering import Steering
from scheduler.expectation import Scenarios


@dataclass(slots=True, eq=False)
class Allocation:
    steering: Steering
    channel: Channel
    outlet: Outlet
    reason: Reason | None = None
    laxity_h: float | None = None
    ceiling: Ceiling | None = None
    barred_until: Moment = 0  # paused until then, because no other limit holds it
    tried_at: Moment = 0  # when its car last bid for more than its phases are proven for
    _basis: object = None
    _scenarios: Scenarios | None = None

    def stay_under(self, ceiling: Ceiling | None) -> None:
        self.ceiling = ceiling

    def scenarios(self, memory: Memory) -> Scenarios | None:
        """What may become of its car. They are drawn again only when what is known has changed."""
        if (session := self.outlet.session) is None or memory.habits is None:
            return None
        known = (session.started_at, session.tag, session.request)
        if (basis := (memory.habits, known)) != self._basis:
            self._basis, self._scenarios = basis, memory.habits.scenarios(memory.arrival(*known))
        return self._scenarios
