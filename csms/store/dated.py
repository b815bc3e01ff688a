"""Facts that change, such as a price: each version is kept, so that the past stays as it was."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple, TypeVar

from csms.site.transactions.session import Session
from csms.site.transactions.timekeeping import CLOSE_S


@dataclass(frozen=True, slots=True)
class Dated:
    since: float
    after_session: int  # the last one that had been heard of by then


class Beginning(NamedTuple):
    session: int
    at: float
    accepted_at: float | None = None  # if its tag was accepted only after the start

    @classmethod
    def of(cls, session: Session) -> "Beginning":
        return cls(session.id, session.started_at, session.accepted_at)


Version = TypeVar("Version", bound=Dated)


def in_force(versions: Sequence[Version], beginning: Beginning) -> Version | None:
    """`versions` are oldest first. None applies to a session that was known before it was made.

    So a charger's clock, which may be a little off, only decides for a start that waited in its
    queue. One that is older than every version gets the first.
    """
    if (accepted_at := beginning.accepted_at) is not None:
        return next((each for each in reversed(versions) if each.since <= accepted_at), None)
    known = [each for each in versions if each.after_session < beginning.session]
    in_time = [each for each in known if each.since <= beginning.at + CLOSE_S]
    return in_time[-1] if in_time else next(iter(known), None)
