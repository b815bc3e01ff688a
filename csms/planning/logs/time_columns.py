"""Choosing the columns of a time by what they hold as well as by their names."""

import re
from collections import Counter
from datetime import datetime, timedelta
from typing import Literal

from csms.planning.logs import names
from csms.planning.logs.model import LogError
from csms.tabular import Cell, Table, dates, is_blank

Kind = Literal["moment", "date", "clock"]

SAMPLE_ROWS = 60
CLEARLY_LATER = timedelta(minutes=10)


def _any_order(cell: Cell) -> datetime | None:
    return dates.moment(cell, "day-first") or dates.moment(cell, "month-first")


class TimeColumns:
    def __init__(self, table: Table) -> None:
        self._header = table.header
        self._sample = Table([], table.rows[:: len(table.rows) // SAMPLE_ROWS + 1], "")

    def _cells(self, index: int) -> list[Cell]:
        return [cell for cell in self._sample.column(index) if not is_blank(cell)]

    def kind(self, index: int) -> Kind | None:
        """13.20 could be a number of hours, so alone it is no time of day."""
        seen: Counter[Kind] = Counter()
        for cell in self._cells(index):
            if ":" in str(cell) and dates.clock_time(cell):
                seen["clock"] += 1
            elif moment := _any_order(cell):
                seen["moment" if moment.hour or moment.minute or moment.second else "date"] += 1
        if seen["clock"] > seen["moment"] + seen["date"]:
            return "clock"
        return "moment" if seen["moment"] else "date" if seen["date"] else None

    def choose(self, role: str, ranks: dict[int, int], day: list[int]) -> list[int]:
        """A moment, or a date and a time of day. `day` is a date that the whole row may share."""
        kinds = {index: self.kind(index) for index in ranks}
        of_stay = {i: r for i, r in ranks.items() if not names.is_of_charging(self._header[i])}
        for pool in (of_stay, ranks):
            groups = [[i for i in pool if pool[i] == rank] for rank in sorted(set(pool.values()))]
            whole = [found for group in groups if (found := self._whole(group, kinds))]
            if whole:
                return self._settle(role, whole)
            ranked = [index for group in groups for index in group]
            own_day = [i for i in ranked if kinds[i] == "date"]
            clocks = [i for i in ranked if kinds[i] == "clock"]
            if clocks and (own_day or day or role != "arrival"):
                return [*(own_day or day)[:1], clocks[0]]
        return [index for index in ranks if kinds[index]][:1]  # the reader says what it lacks

    def _whole(self, group: list[int], kinds: dict[int, Kind | None]) -> list[list[int]]:
        """The ways in which equally good names give both a date and a time of day."""
        moments, days, clocks = (
            [i for i in group if kinds[i] == kind] for kind in ("moment", "date", "clock")
        )
        if days and not clocks:
            clocks = [i for i in group if i != days[0] and self._reads_as_clock(i)]
        if len(clocks) == 1 == len(moments + days):
            return [[*moments, *days, *clocks]]
        return [[i] for i in moments if i not in clocks] or [[d, c] for d in days for c in clocks]

    def _reads_as_clock(self, index: int) -> bool:
        cells = self._cells(index)
        return sum(dates.clock_time(cell) is not None for cell in cells) > 0.8 * len(cells)

    def _settle(self, role: str, whole: list[list[list[int]]]) -> list[int]:
        best = whole[0]
        if len(best) > 1 and role != "stated_departure":
            listed = " or ".join(repr("+".join(self._header[i] for i in each)) for each in best)
            raise LogError(f"the {role} could be in {listed}. Choose with --{role}.")
        if role == "departure" and names.rank(role, self._header[best[0][0]]):
            for other in (each for group in whole[1:] for each in group):
                if len(other) == len(best[0]) == 1 and self._is_later(other[0], best[0][0]):
                    return other
        return best[0]

    def _is_later(self, index: int, than: int) -> bool:
        """Of two ends, the one that is never the earlier is when the car left."""
        if re.search("depart|complet|closed", self._header[index].lower()):
            return False  # may be what the driver typed, or when the bill was made
        pairs = zip(self._sample.column(index), self._sample.column(than), strict=True)
        moments = [(_any_order(one), _any_order(other)) for one, other in pairs]
        gaps = [a.replace(tzinfo=None) - b.replace(tzinfo=None) for a, b in moments if a and b]
        zones = {each.tzinfo is None for pair in moments for each in pair if each}
        varies = len(set(gaps)) > 1 and len(zones) == 1  # or it is one time in two zones
        later, earlier = sum(g > CLEARLY_LATER for g in gaps), sum(g < timedelta() for g in gaps)
        return varies and later > len(gaps) / 4 and earlier <= len(gaps) / 10
