"""One outlet, as the place where its parts meet. Each part is changed by its own package."""

from dataclasses import dataclass

from csms.site.grants.grants import Grants
from csms.site.layout.station import Outlet, Station
from csms.site.saved import SavedConnector
from csms.site.sessions.logbook import Bay
from csms.site.sessions.session import Session
from csms.site.sharing.standing import Standing


@dataclass(frozen=True, slots=True, eq=False)
class Connector:
    station: Station
    number: int
    outlet: Outlet
    bay: Bay
    grants: Grants
    standing: Standing

    @property
    def session(self) -> Session | None:
        return self.bay.session

    @property
    def is_dropped(self) -> bool:
        return self.station.outlets.get(self.number) is not self.outlet

    def saved(self) -> SavedConnector:
        bay, grants = self.bay, self.grants
        held = (grants.default, grants.conduct.excess_a, grants.restored, grants.restart.tag)
        later = (grants.left, grants.evidence.cap_a, bay.served, bay.authorized_at)
        return SavedConnector(bay.status, bay.status_at, bay.pending, *held, *later)

    def restore(self, saved: SavedConnector, last_session: Session | None) -> None:
        turn = (saved.served, saved.authorized_at)
        self.bay.restore(saved.status, saved.status_at, saved.pending, last_session, *turn)
        self.grants.restore_cap(saved.cap_a)
        self.grants.restore(
            (saved.default, saved.left), saved.excess_a, saved.restored, saved.restart_tag
        )
