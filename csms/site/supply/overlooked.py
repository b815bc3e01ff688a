"""Cars that drew current while their outlets seemed off, and were taken for the building."""

from collections.abc import Mapping
from typing import NamedTuple

from csms.site.grants.grants import Grants
from csms.site.sessions.session import Session


class _Off(NamedTuple):
    """The last reading that credited a connector with nothing, and what was known of it then."""

    at: float
    link_at: float | None
    session: Session | None


class Overlooked:
    def __init__(self) -> None:
        self._off: dict[Grants, _Off] = {}

    def find(self, may_draw: Mapping[Grants, bool], at: float) -> list[Grants]:
        """At a reading, those whose cars may have begun unheard before an earlier one."""
        found, before, self._off = [], self._off, {}
        for grants, is_on in may_draw.items():
            presence, session = grants.presence, grants.bay.session
            if presence.online and not is_on:
                self._off[grants] = _Off(at, presence.seen_at, session)
            elif (off := before.get(grants)) and not presence.online:
                self._off[grants] = off
            elif off:
                began_unheard = (
                    session and session is not off.session and session.started_at < off.at
                )
                if began_unheard or off.link_at != presence.seen_at:
                    found.append(grants)
        return found
