"""One outlet as pages, the API and the runtime see it. Only `Site` changes what it shows."""

from dataclasses import dataclass

from csms.site.events import Status
from csms.site.layout.station import Evse, Station
from csms.site.outlets.car import Car
from csms.site.outlets.draw import Draw
from csms.site.outlets.outlet import Outlet
from csms.site.outlets.states import State
from csms.site.plans.request import Pending, Request
from csms.site.saved import SavedConnector
from csms.site.sharing.allocation import Allocation
from csms.site.sharing.reasons import Reason
from csms.site.transactions.session import Session
from csms.site.transactions.timekeeping import CLOSE_S


@dataclass(frozen=True, slots=True, eq=False)
class Connector:
    station: Station
    number: int
    evse: Evse
    allocation: Allocation  # outside `csms.site`, only the key to its forecast and its bottleneck

    @property
    def _outlet(self) -> Outlet:
        return self.allocation.outlet

    @property
    def is_dropped(self) -> bool:
        return self.station.evses.get(self.number) is not self.evse

    @property
    def online(self) -> bool:
        return self._outlet.presence.online

    @property
    def status(self) -> Status | None:
        return self._outlet.status

    @property
    def is_blocked(self) -> bool:
        return self._outlet.state is State.BLOCKED

    @property
    def is_paused(self) -> bool:
        return self._outlet.is_paused

    @property
    def plug(self) -> int:
        return self._outlet.plug

    @property
    def session(self) -> Session | None:
        return self._outlet.session

    @property
    def last_session(self) -> Session | None:
        return self._outlet.last_session

    @property
    def car(self) -> Car | None:
        return self._outlet.car

    @property
    def pending(self) -> Pending | None:
        return self._outlet.pending

    def pending_request(self, now: float) -> Request | None:
        return self._outlet.pending_request(now)

    @property
    def is_protected(self) -> bool:
        return not self._outlet.is_unlimited

    @property
    def min_a(self) -> int:
        return self._outlet.min_a

    @property
    def limit_a(self) -> int | None:
        return self._outlet.limit_a

    @property
    def planned_a(self) -> int:
        return self._outlet.planned_a

    @property
    def terminals(self) -> int:
        """Those that its car counts on, as a bit mask."""
        return self._outlet.terminals

    @property
    def exposure_a(self) -> tuple[float, ...]:
        return self._outlet.exposure_a

    @property
    def drawn_a(self) -> tuple[float, ...]:
        return self._outlet.drawn_a

    @property
    def draw(self) -> Draw | None:
        """The last reading, which was taken at `read_at`."""
        return self._outlet.evidence.draw

    @property
    def read_at(self) -> float:
        return self._outlet.evidence.at

    @property
    def counted_a(self) -> tuple[float, ...]:
        """What its energy register proved at `counted_at`, for a charger that reports no more."""
        evidence = self._outlet.evidence
        return evidence.sure_a if evidence.energy_mark else ()

    @property
    def counted_at(self) -> float:
        mark = self._outlet.evidence.energy_mark
        return mark[0] if mark else 0

    @property
    def reason(self) -> Reason | None:
        return self.allocation.reason

    @property
    def laxity_h(self) -> float | None:
        return self.allocation.laxity_h

    def saved(self) -> SavedConnector:
        outlet, channel = self._outlet, self.allocation.channel
        lapse = outlet.evidence.lapse
        return SavedConnector(
            outlet.ledger.stored(self.number),
            channel.transaction,
            max(outlet.accepted_at, lapse.since + CLOSE_S if lapse else 0),
            channel.restored,
            outlet.status,
            outlet.status_at,
            outlet.served,
            outlet.authorized_at,
            outlet.pending,
            outlet.car if outlet.session else None,
            channel.restart.tag,
            channel.restart.was_for_overload,
        )
