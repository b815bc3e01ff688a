from collections import Counter
from contextlib import suppress
from datetime import UTC, datetime, timedelta, tzinfo
from math import isfinite
from pathlib import Path
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

from csms import tabular
from csms.planning.logs import amounts, columns, json_logs, times
from csms.planning.logs.model import Hints, Log, LogError, Stay
from csms.tabular import Cell, Table, plain

SAMPLE_ROWS = 30
MOST_KWH = 2000
LONGEST_STAY_S = 366 * 86400
_TIMES = ("arrival", "departure", "stated_departure")
_BLANKS = ("", "na", "n a", "nan", "nat", "null", "none")


def read_log(path: Path, hints: Hints) -> Log:
    """Raises LogError if the file cannot be read, or only by guessing."""
    try:
        return _Reader(_table(path.read_bytes(), hints), hints).read()
    except OSError as error:
        raise LogError(f"{path}: {error.strerror}") from None
    except (LogError, tabular.TableError) as error:
        raise LogError(f"{path}: {error}") from None


def _table(data: bytes, hints: Hints) -> Table:
    data = tabular.unpack(data)
    if data[:200].lstrip(b"\xef\xbb\xbf\xff\xfe\0 \t\r\n")[:1] in (b"{", b"["):
        text = tabular.decode(data, hints.encoding)[0]
        if "".join(text[:200].split()).startswith(('{"', "[{", "[]", "{}")):
            return json_logs.table_of(text)
    table = tabular.read_table(
        data,
        lambda row: columns.score(row, hints),
        encoding=hints.encoding,
        separator=hints.separator,
    )
    if not table.header:
        widest = max(table.rows[:SAMPLE_ROWS], key=lambda row: len(row[1]))
        table.header = [str(cell) for cell in widest[1]]
    return table


def _zone(name: str) -> ZoneInfo | None:
    with suppress(ZoneInfoNotFoundError, ValueError, OSError):
        return ZoneInfo(name)
    return None


def _is_blank(cell: Cell) -> bool:
    return plain(cell) in _BLANKS


class _Reader:
    def __init__(self, table: Table, hints: Hints) -> None:
        self._hints, self._rows, self._log = hints, table.rows, Log()
        if not table.rows:
            raise LogError("there are no rows under the header")
        if hints.timezone and _zone(hints.timezone) is None:
            raise LogError(
                f"--timezone: there is no zone {hints.timezone!r}. Write it like Europe/Oslo."
            )
        guessed = " (a guess: --encoding overrides it)" if table.encoding_guessed else ""
        self._log.notes.append(f"Read as {table.form}{guessed}")
        sample = table.rows[:: len(table.rows) // SAMPLE_ROWS + 1]
        is_time = [
            any(times.looks_like_time(cells[index]) for _, cells in sample if index < len(cells))
            for index in range(len(table.header))
        ]
        self._columns = columns.find(table.header, is_time, hints)
        self._roles = self._columns.roles

    def _cells(self, role: str) -> list[Cell]:
        if role not in self._roles:
            return [""] * len(self._rows)
        parts = [
            [row[i] if i < len(row) else "" for _, row in self._rows] for i in self._roles[role]
        ]
        return parts[0] if len(parts) == 1 else list(map(_joined, *parts[:2]))

    def _note(self, role: str, how: str = "") -> None:
        if role in self._roles:
            label = role.removesuffix("_column").replace("_", " ").capitalize()
            self._log.notes.append(f"{label}: {self._columns.name(role)!r}{how and f' ({how})'}")

    def read(self) -> Log:
        self._pick_site()
        moments = self._read_times()
        hints, log, width = self._hints, self._log, len(self._columns.header)
        durations: list[float | None] = [None] * len(self._rows)
        if "duration" in self._roles:
            name = self._columns.name("duration")
            durations = amounts.durations_s(
                self._cells("duration"), name, hints.duration_unit, hints.decimal
            )
            self._note("duration")
        energies, typed = self._read_energy("energy"), self._read_energy("stated_energy")
        zones, claims = self._cells("zone"), self._cells("claimed")
        drivers = [None if _is_blank(cell) else str(cell) for cell in self._cells("driver")]
        self._note("driver")
        cells = {role: self._cells(role) for role in ("arrival", "departure", "duration", "energy")}
        end = "duration" if "duration" in self._roles else "departure"

        for index, (line, row) in enumerate(self._rows):
            zone = (
                _zone(hints.timezone or str(zones[index]))
                if hints.timezone or zones[index]
                else None
            )
            arrival, departure, stated = (moments[role][index] for role in _TIMES)
            duration, energy_kwh = durations[index], energies[index]
            values = {"arrival": arrival, end: departure or duration, "energy": energy_kwh}
            if any(row[width:]):
                cause = "more cells than the header has"
            elif arrival is None or energy_kwh is None or values[end] is None:
                role = next(role for role, value in values.items() if value is None)
                cause = (
                    f"no {role}" if _is_blank(cells[role][index]) else f"the {role} cannot be read"
                )
            else:
                claimed = "claimed" not in self._roles or plain(str(claims[index]).lower()) in (
                    "true",
                    "1",
                    "yes",
                )
                said = (stated, typed[index]) if claimed else (None, None)
                ends = departure or duration or 0
                stay = _stay(arrival, ends, energy_kwh, *said, drivers[index], zone)
                if (cause := _fault(stay)) == "":
                    log.stays.append(stay)
                    continue
            log.skipped.setdefault(cause, []).append(line)

        if not log.stays:
            raise LogError("no row can be used.\n" + "\n".join(log.account()))
        if repeats := len(self._rows) - len({tuple(row) for _, row in self._rows}):
            log.notes.append(f"{repeats} rows repeat another exactly, and were kept")
        log.stays.sort(key=lambda stay: stay.arrival)
        return log

    def _pick_site(self) -> None:
        wanted, names = self._hints.site, [str(cell) for cell in self._cells("site_column")]
        counts = Counter(filter(None, names))
        listed = ", ".join(f"{name!r} ({count})" for name, count in counts.most_common(20))
        if wanted is None:
            if len(counts) > 1:
                self._note(
                    "site_column", f"{len(counts)} sites taken as one; --site picks from {listed}"
                )
            return
        if "site_column" not in self._roles:
            raise LogError(
                "--site: no column is recognised as the site. Name it with --site-column."
            )
        pairs = zip(self._rows, names, strict=True)
        self._rows = [row for row, name in pairs if name.casefold() == wanted.casefold()]
        if not self._rows:
            raise LogError(f"--site: there is no site {wanted!r}. The log has {listed}.")
        self._note("site_column", f"only {wanted!r}: {len(self._rows)} of {len(names)} rows")

    def _read_times(self) -> dict[str, list[datetime | None]]:
        cells, lines = (
            {role: self._cells(role) for role in _TIMES},
            [line for line, _ in self._rows],
        )
        if self._hints.dates is not None:
            day_first: bool | None = self._hints.dates == "day-first"
        else:
            numbered = (
                pair for column in cells.values() for pair in zip(lines, column, strict=True)
            )
            day_first = times.day_comes_first(numbered)
        reader, order = times.Times(day_first), {True: "day first", False: "month first", None: ""}
        moments = {
            role: [reader.read(c) if c else None for c in column] for role, column in cells.items()
        }
        for role in _TIMES:
            self._note(role, order[day_first])
            whole = any(moments[role]) and any(map(times.has_time_of_day, cells[role]))
            if (
                role != "stated_departure"
                and role in self._roles
                and any(cells[role])
                and not whole
            ):
                example = next(filter(None, cells[role]))
                raise LogError(
                    f"{self._columns.name(role)!r} needs a date and a time of day, "
                    f"but has {str(example)!r}. "
                    f'Name another column with --{role}, or two as --{role} "DATE+TIME".'
                )
        zoneless = any(each and each.tzinfo is None for each in moments["arrival"])
        if not self._hints.timezone and not any(
            _zone(str(cell)) for cell in set(self._cells("zone"))
        ):
            self._log.notes.append(
                "Times have no zone, so a stay across a change of daylight saving is an hour off; "
                "--timezone mends that"
                if zoneless
                else "Days are those of the log's own offsets; --timezone changes that"
            )
        return moments

    def _read_energy(self, role: str) -> list[float | None]:
        if role not in self._roles:
            return [None] * len(self._rows)
        unit = self._hints.energy_unit if role == "energy" else None
        name, mark = self._columns.name(role), self._hints.decimal
        cells, less = self._cells(role), ""
        if role == "energy" and "meter_start" in self._roles:
            cells = amounts.differences(cells, self._cells("meter_start"), name, unit, mark)
            less = f"less {self._columns.name('meter_start')!r}, "
        values, how = amounts.energies_kwh(cells, name, unit, mark)
        self._note(role, less + how)
        return values


def _joined(day: Cell, clock_time: Cell) -> Cell:
    if not times.is_time_of_day(clock_time):
        return clock_time if times.has_time_of_day(clock_time) or _is_blank(clock_time) else day
    if isinstance(day, str) and times.has_time_of_day(day) and " 00:00" not in day:
        return day
    return f"{str(day).removesuffix(' 00:00:00').removesuffix(' 00:00')} {clock_time}"


def _stay(
    arrival: datetime,
    end: datetime | float,
    energy_kwh: float,
    stated: datetime | None,
    stated_kwh: float | None,
    driver: str | None,
    zone: tzinfo | None,
) -> Stay:
    arrival = times.placed(arrival, zone or UTC)
    local = arrival.astimezone(zone) if zone else arrival

    def seconds(moment: datetime) -> float:
        return times.placed(moment, zone or arrival.tzinfo or UTC, arrival).timestamp()

    return Stay(
        arrival.timestamp(),
        seconds(end) if isinstance(end, datetime) else arrival.timestamp() + end,
        energy_kwh,
        local.date(),
        seconds(stated) if stated else None,
        stated_kwh if stated_kwh and 0 < stated_kwh <= MOST_KWH else None,
        driver,
        (local.utcoffset() or timedelta()).total_seconds(),
    )


def _fault(stay: Stay) -> str:
    if stay.departure <= stay.arrival:
        return "the departure is not after the arrival"
    if stay.departure - stay.arrival > LONGEST_STAY_S:
        return "a stay of over a year"
    if not (isfinite(stay.energy_kwh) and 0 <= stay.energy_kwh <= MOST_KWH):
        return f"an energy below 0 or above {MOST_KWH} kWh"
    return ""
