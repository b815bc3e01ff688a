"""What a charger says besides its transactions: statuses, firmware news, reports.

These are not stored. After a restart the charger is asked for its statuses again.
"""

from dataclasses import dataclass

from csms.protocol.fields import table, tables, word
from csms.upstream.said import Said

MOST_WAITING = 500
MOST_CHARACTERS = 4 << 20  # of all that wait

PASSED_ON = frozenset(
    (
        *("StatusNotification", "NotifyEvent", "ReservationStatusUpdate", "DataTransfer"),
        *("FirmwareStatusNotification", "SignedFirmwareStatusNotification"),
        *("PublishFirmwareStatusNotification", "DiagnosticsStatusNotification"),
        *("LogStatusNotification", "SecurityEventNotification", "NotifyReport"),
        *("NotifyCustomerInformation", "NotifyDisplayMessages", "NotifyMonitoringReport"),
    )
)


@dataclass(frozen=True, slots=True, eq=False)
class Notice:
    said: Said
    subject: str | None  # of a status
    after: int  # the number of the last message in the outbox that must go before it
    size: int


class Notices:
    def __init__(self) -> None:
        self._waiting: list[Notice] = []
        self._statuses: dict[str, Notice] = {}  # the latest of each subject

    def add(self, said: Said, last_number: int) -> None:
        """A status waits for earlier messages: some back ends end a session on "Available"."""
        subject = _subject(said)
        notice = Notice(said, subject, last_number if subject else 0, len(str(said.payload)))
        if subject and (subject in self._statuses or len(self._statuses) < MOST_WAITING):
            self._statuses[subject] = notice
        self._waiting.append(notice)
        if self._is_full:
            self._drop_outdated()
        while self._is_full:
            del self._waiting[0]

    @property
    def _is_full(self) -> bool:
        size = sum(each.size for each in self._waiting)
        return len(self._waiting) > MOST_WAITING or size > MOST_CHARACTERS

    def _drop_outdated(self) -> None:
        self._waiting = [
            each for each in self._waiting if self._statuses.get(each.subject or "", each) is each
        ]

    def begin_afresh(self, version: str) -> None:
        """A new link is told the present statuses, and not their history."""
        self._drop_outdated()
        told = [each for each in self._statuses.values() if each not in self._waiting]
        self._waiting = [each for each in told + self._waiting if each.said.version == version]

    def forget_statuses(self) -> None:
        """The charger has gone, and says them again when it is back."""
        self._drop_outdated()
        self._statuses.clear()

    def next(self, before: float, only: str | None = None) -> Notice | None:
        """`before` is the number of the first message that waits in the outbox."""
        due = (each for each in self._waiting if each.after < before)
        return next((each for each in due if only in (None, each.said.action)), None)

    def remove(self, notice: Notice) -> None:
        self._waiting = [each for each in self._waiting if each is not notice]


def _subject(said: Said) -> str | None:
    if said.action == "StatusNotification":
        return f"{said.payload.get('evseId')} {said.payload.get('connectorId')}"
    events = tables(said.payload.get("eventData"))
    names = {word(table(each.get("variable")).get("name")) for each in events}
    if names == {"availabilitystate"}:
        return str([each.get("component") for each in events])
    return None
