"""A column of expiry dates."""

from datetime import UTC, time, timedelta, tzinfo

from csms.tabular import Cell, Table, dates, plain
from csms.tabular.dates import Order
from csms.web.tag_import.words import NEVER


class Expiries:
    """One 31/01/2028 settles how to read every 04/03/2028 in its column."""

    def __init__(self, table: Table, index: int, zone: tzinfo) -> None:
        seen = dates.evidence(enumerate(table.column(index)))
        self._zone = UTC if plain(table.header[index]).endswith(" utc") else zone
        self._order: Order | None = None
        if len(seen.proof) == 1:
            (self._order,) = seen.proof
        elif not seen.proof and seen.all_dotted:
            self._order = "day-first"

    def read(self, cell: Cell) -> float | None:
        """A bare date is valid to its end."""
        if str(cell).lower() in NEVER:
            return None
        own = dates.evidence([(0, cell)])
        order = self._order or next(iter(own.proof), None)
        moment = None if own.doubtful and not order else dates.moment(cell, order)
        if moment is None:
            raise ValueError(
                f"cannot be sure of the date {str(cell)[:40]!r}. Write it like 2027-01-31"
            )
        if moment.year >= 2100:
            return None
        if moment.time() == time() and moment.tzinfo is None:
            moment += timedelta(1)
        return max(moment.replace(tzinfo=moment.tzinfo or self._zone).timestamp(), 1)
