"""When each car came and left: dates joined to their times of day, and placed in their zones."""

from contextlib import suppress
from datetime import UTC, datetime, time, timedelta, tzinfo

from csms.planning.logs import amounts, date_order, names
from csms.planning.logs.columns import TIMES, Columns
from csms.planning.logs.model import Hints, Log, LogError
from csms.tabular import Cell, Table, dates, is_blank, zones

Moments = list[datetime | None]

YEARS = range(1990, 2100)
DAY = timedelta(1)


class Times:
    """`moments` has a list for each role in TIMES, with a zone on all whose year is in YEARS."""

    def __init__(self, table: Table, columns: Columns, hints: Hints, log: Log) -> None:
        self._table, self._columns, self._hints, self._log = table, columns, hints, log
        self._roles = roles = columns.roles
        timed = [index for role in TIMES for index in roles.get(role, ())[:2]]
        self._cells = {index: table.column(index) for index in timed}
        lines = [line for line, _ in table.rows]
        dated = (self._cells[roles[role][0]] for role in TIMES if role in roles)
        numbered = [pair for cells in dated for pair in zip(lines, cells, strict=True)]
        self._order = date_order.decide(numbered, hints.dates)
        self.moments: dict[str, Moments] = {role: [None] * len(lines) for role in TIMES}
        for role in (each for each in TIMES if each in roles):
            self._read(role)
        self.local_zones = self._zones("zone")
        self._place()

    def _read(self, role: str) -> None:
        first, *second = (self._cells[index] for index in self._roles[role])
        how = self._order.replace("-", " ") if self._order else ""
        if role != "arrival" and self._has_no_day_of_its_own(role):
            self.moments[role] = self._after_arrival(second[0] if second else first, role)
            how = "on the day of arrival, or the next if that is too early"
        else:
            days = [dates.moment(cell, self._order) for cell in first]
            self.moments[role] = self._joined(days, second[0]) if second else days
            if role != "stated_departure":
                self._check_has_time_of_day(role)
        name = self._columns.name(role)
        self._log.note(role, name, how)
        if role == "departure" and not self._hints.departure and names.is_of_charging(name):
            self._log.notes.append("If cars stayed on after that, the site needs less than is said")

    def _has_no_day_of_its_own(self, role: str) -> bool:
        indices, arrival = self._roles[role], self._roles["arrival"]
        if len(indices) > 1:
            return indices[0] == arrival[0]
        filled = [cell for cell in self._cells[indices[0]][:1000] if not is_blank(cell)]
        return sum(":" in str(c) and bool(dates.clock_time(c)) for c in filled) > len(filled) / 2

    def _joined(self, days: Moments, cells: list[Cell]) -> Moments:
        clocks = [dates.clock_time(cell) for cell in cells]
        pairs = [(day, clock) for day, clock in zip(days, clocks, strict=True) if day and clock]
        # A bare date is often written as a midnight, which may be that of another zone.
        hours = {day.time() for day in days if day}
        is_bare = len(hours) <= 2 and not any(each.minute or each.second for each in hours)
        agrees = pairs and all(day.hour == clock.hour for day, clock in pairs)
        if hours != {time()} and (agrees or not is_bare):
            return days
        return [
            _on((day + timedelta(hours=11)), clock) if day and clock else self._whole(cell)
            for day, clock, cell in zip(days, clocks, cells, strict=True)
        ]

    def _whole(self, cell: Cell) -> datetime | None:
        return dates.moment(cell, self._order) if len(str(cell)) > 10 else None

    def _after_arrival(self, cells: list[Cell], role: str) -> Moments:
        found: Moments = []
        stays_s = self._connected_s() if role == "departure" else [None] * len(cells)
        for arrival, cell, stay_s in zip(self.moments["arrival"], cells, stays_s, strict=True):
            clock = dates.clock_time(cell)
            if not (arrival and clock and arrival.year in YEARS):
                found.append(self._whole(cell))
                continue
            moment = _on(arrival.replace(tzinfo=None), clock)
            gap = moment.replace(tzinfo=None) - arrival.replace(tzinfo=None)
            days = int(gap < timedelta())
            if stay_s and 0 < stay_s < 366 * 86400:  # only this can show a stay of over a day
                days = max(days, round((stay_s - gap.total_seconds()) / 86400))
            found.append(moment + days * DAY)
        return found

    def _connected_s(self) -> list[float | None]:
        if "connected" in self._roles:
            cells, hints = self._table.column(self._roles["connected"][0]), self._hints
            with suppress(LogError):  # it names no unit
                name = self._columns.name("connected")
                return amounts.durations_s(cells, name, hints.duration_unit, hints.decimal)
        return [None] * len(self._table.rows)

    def _check_has_time_of_day(self, role: str) -> None:
        cells = [cell for cell in self._cells[self._roles[role][-1]] if not is_blank(cell)]
        read = [each for each in self.moments[role] if each]
        is_spelt_out = len(read) in (1, 2) and all(":" in str(cell) for cell in cells)
        if cells and not is_spelt_out and all(each.time() == time() for each in read):
            example = " ".join(str(self._first(index)) for index in self._roles[role])
            raise LogError(
                f"{self._columns.name(role)!r} needs a date and a time of day, "
                f"but has {example[:80]!r}. "
                f'Name another column with --{role}, or two as --{role} "DATE+TIME".'
            )

    def _first(self, index: int) -> Cell:
        return next((cell for cell in self._cells[index] if not is_blank(cell)), "")

    def _zones(self, role: str) -> list[tzinfo | None]:
        if self._hints.timezone or role not in self._roles:
            zone = zones.named(self._hints.timezone) if self._hints.timezone else None
            return [zone] * len(self._table.rows)
        cells = [str(cell) for cell in self._table.column(self._roles[role][0])]
        known = zones.in_column({cell for cell in set(cells) if not is_blank(cell)})
        unknown = sorted(name for name, zone in known.items() if zone is None)
        if unknown and len(known) > 1 and self._has_zoneless():
            line = self._table.rows[cells.index(unknown[0])][0]
            raise LogError(
                f"line {line}: the time zone {unknown[0][:40]!r} is not known. "
                "Give the site's own with --timezone, like Europe/Oslo."
            )
        return [known.get(cell) for cell in cells]

    def _has_zoneless(self) -> bool:
        return any(each and each.tzinfo is None for each in self.moments["arrival"])

    def _place(self) -> None:
        in_utc = {r: r in self._roles and names.says_utc(self._columns.name(r)) for r in TIMES}
        arrivals, end_zones = self.moments["arrival"], self._zones("end_zone")
        own = [
            (each.tzinfo or (UTC if in_utc["arrival"] else zone)) if each else None
            for each, zone in zip(arrivals, self.local_zones, strict=True)
        ]
        zoneless = sum(bool(each and not zone) for each, zone in zip(arrivals, own, strict=True))
        zone = next(filter(None, own), UTC)
        for index, arrival in enumerate(arrivals):
            if arrival and arrival.year in YEARS:
                zone = own[index] or zone
                arrivals[index] = arrival = arrival.replace(tzinfo=zone)
                end_zone = end_zones[index] or self.local_zones[index] or zone
                for role in TIMES[1:]:
                    if (end := self.moments[role][index]) and end.year in YEARS:
                        self.moments[role][index] = _placed(
                            end, UTC if in_utc[role] else end_zone, arrival
                        )
        self._explain_zones(zoneless, any(own))

    def _explain_zones(self, zoneless: int, some_have_one: bool) -> None:
        if zoneless and some_have_one:
            self._log.warnings.append(
                f"Unlike the others, {zoneless} of the arrivals name no time zone. Each was given "
                "that of the row above. If that is wrong, give the site's with --timezone."
            )
        elif zoneless:
            self._log.notes.append(
                "Times have no zone, so a stay across a change of daylight saving is an hour off; "
                "--timezone mends that"
            )
        elif not any(self.local_zones):
            self._log.notes.append(
                "Days are those of the log's own offsets; --timezone changes that"
            )


def _on(day: datetime, clock: datetime) -> datetime:
    """A date that claims to be in UTC was mostly just written by a program that had to say so."""
    zone = clock.tzinfo or (day.tzinfo if day.utcoffset() else None)
    return datetime.combine(day.date() + (clock.date() - dates.ANY_DAY), clock.time(), zone)


def _placed(end: datetime, zone: tzinfo, arrival: datetime) -> datetime:
    """In the hour that the clocks show twice, a departure is the first time after its arrival."""
    if end.tzinfo is not None:
        return end
    end = end.replace(tzinfo=zone)
    return end.replace(fold=1) if end.timestamp() <= arrival.timestamp() else end
