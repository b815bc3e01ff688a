"""From a file to stays, with an account of how it was read."""

from collections import Counter
from datetime import timedelta
from math import isfinite
from pathlib import Path

from csms import tabular
from csms.planning.logs import amounts, columns, doubts, json_logs, names
from csms.planning.logs.model import Hints, Log, LogError, Stay
from csms.planning.logs.times import YEARS, Times
from csms.tabular import Cell, Limits, Table, is_blank, zones

LIMITS = Limits()
MOST_KWH = 2000
LONGEST_STAY_S = 366 * 86400


def read_log(path: Path, hints: Hints) -> Log:
    """Raises LogError if the file cannot be read, or only by guessing."""
    try:
        return _Reader(_table(path, hints), hints).read()
    except OSError as error:
        raise LogError(f"{path}: {error.strerror}") from None
    except (LogError, tabular.TableError) as error:
        raise LogError(f"{path}: {error}") from None
    except MemoryError:
        pass  # its traceback holds all that was read
    raise LogError(f"{path}: it is too large for this machine's memory. Save a part of it")


def _table(path: Path, hints: Hints) -> Table:
    with path.open("rb") as file:
        data = tabular.unpack(file.read(LIMITS.size + 1), LIMITS)
    if data[:200].lstrip(b"\xef\xbb\xbf\xff\xfe\0 \t\r\n")[:1] in (b"{", b"["):
        text = tabular.decode(data, hints.encoding)[0]
        if "".join(text[:200].split()).startswith(('{"', "[{", "[]", "{}", "[[")):
            return json_logs.table_of(text, LIMITS)
    table = tabular.read_table(
        data,
        lambda row: columns.score(row, hints),
        encoding=hints.encoding,
        separator=hints.separator,
        limits=LIMITS,
    )
    if not table.header:
        widest = max(table.rows[:30], key=lambda row: len(row[1]))
        table.header = [str(cell) for cell in widest[1][: columns.MOST_NAMES]]
    return table


class _Reader:
    def __init__(self, table: Table, hints: Hints) -> None:
        self._hints, self._table, self._log = hints, table, Log()
        self._drivers: dict[str, str] = {}  # as first spelt, since a tag's case means nothing
        if not table.rows:
            raise LogError("there are no rows under the header")
        if hints.timezone and zones.named(hints.timezone) is None:
            raise LogError(
                f"--timezone: there is no zone {hints.timezone!r}. Write it like Europe/Oslo."
            )
        guessed = " (a guess: --encoding overrides it)" if table.encoding_guessed else ""
        self._log.notes.append(f"Read as {table.form}{guessed}")
        if table.unread:
            self._log.warnings.append(
                "Only one sheet was read, but there seem to be sessions in "
                f"{', '.join(table.unread)} too. To count them, put all in one sheet."
            )
        self._columns = columns.find(table, hints)
        self._roles = self._columns.roles

    def _cells(self, role: str) -> list[Cell]:
        if role not in self._roles:
            return [""] * len(self._table.rows)
        return self._table.column(self._roles[role][-1])

    def _note(self, role: str, how: str = "") -> None:
        if role in self._roles:
            self._log.note(role, self._columns.name(role), how)

    def read(self) -> Log:
        self._pick_site()
        log, rows = self._log, self._table.rows
        self._times = Times(self._table, self._columns, self._hints, log)
        self._durations_s = self._read_durations()
        self._energies_kwh = self._read_energy("energy")
        self._stated_kwh = self._read_energy("stated_energy")
        self._note("driver")
        for index, (line, _) in enumerate(rows):
            if isinstance(stay := self._stay(index), Stay):
                log.stays.append(stay)
            else:
                log.skipped.setdefault(stay, []).append(line)
        if not log.stays:
            raise LogError("no row can be used.\n" + "\n".join(log.account()))
        if repeats := len(rows) - len({tuple(row) for _, row in rows}):
            log.notes.append(f"{repeats} rows repeat another exactly, and were kept")
        log.stays.sort(key=lambda stay: stay.arrival)
        log.warnings += doubts.about(log, repeats)
        return log

    def _cell(self, role: str, index: int) -> Cell:
        cells, column = self._table.rows[index][1], self._roles.get(role, [-1])[-1]
        return cells[column] if 0 <= column < len(cells) else ""

    def _stay(self, index: int) -> Stay | str:
        """Or else why the row gives none."""
        if any(self._table.rows[index][1][len(self._columns.header) :]):
            return "more cells than the header has"
        arrival, departure, stated = (self._times.moments[role][index] for role in columns.TIMES)
        duration_s, energy_kwh = self._durations_s[index], self._energies_kwh[index]
        end = "duration" if "duration" in self._roles else "departure"
        values = {"arrival": arrival, end: departure or duration_s, "energy": energy_kwh}
        if arrival is None or energy_kwh is None or values[end] is None:
            role = next(role for role, value in values.items() if value is None)
            return (
                f"no {role}" if is_blank(self._cell(role, index)) else f"the {role} cannot be read"
            )
        for role, moment in (("arrival", arrival), ("departure", departure)):
            if moment and moment.year not in YEARS:
                return f"the year of the {role} is not from {YEARS[0]} to {YEARS[-1]}"
        claim = str(self._cell("claimed", index)).lower()
        claimed = "claimed" not in self._roles or claim in ("true", "1", "yes")
        stated_kwh, driver = self._stated_kwh[index], self._cell("driver", index)
        zone = self._times.local_zones[index]
        local = arrival.astimezone(zone) if zone else arrival
        stay = Stay(
            arrival.timestamp(),
            departure.timestamp() if departure else arrival.timestamp() + (duration_s or 0),
            energy_kwh,
            local.date(),
            stated.timestamp() if claimed and stated and stated.year in YEARS else None,
            stated_kwh if claimed and stated_kwh and 0 < stated_kwh <= MOST_KWH else None,
            None
            if is_blank(driver)
            else self._drivers.setdefault(str(driver).upper(), str(driver)),
            (local.utcoffset() or timedelta()).total_seconds(),
        )
        return _fault(stay) or stay

    def _pick_site(self) -> None:
        wanted, sites = self._hints.site, [str(cell) for cell in self._cells("site_column")]
        counts = Counter(filter(None, sites))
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
        pairs = zip(self._table.rows, sites, strict=True)
        self._table.rows = [row for row, name in pairs if name.casefold() == wanted.casefold()]
        if not self._table.rows:
            raise LogError(f"--site: there is no site {wanted!r}. The log has {listed}.")
        self._note("site_column", f"only {wanted!r}: {len(self._table.rows)} of {len(sites)} rows")

    def _read_durations(self) -> list[float | None]:
        if "duration" not in self._roles:
            return [None] * len(self._table.rows)
        name, hints = self._columns.name("duration"), self._hints
        self._note("duration")
        if not hints.duration and names.is_of_charging(name):
            self._log.warnings.append(
                f"{name!r} was taken as the whole stay. If it is only the time spent charging, "
                "the site needs less than the result says. Confirm it with --duration."
            )
        return amounts.durations_s(
            self._cells("duration"), name, hints.duration_unit, hints.decimal
        )

    def _read_energy(self, role: str) -> list[float | None]:
        if role not in self._roles:
            return [None] * len(self._table.rows)
        unit = self._hints.energy_unit if role == "energy" else None
        name, mark = self._columns.name(role), self._hints.decimal
        cells, less = self._cells(role), ""
        if role == "energy" and "meter_start" in self._roles:
            cells = amounts.differences(cells, self._cells("meter_start"), name, unit, mark)
            less = f"less {self._columns.name('meter_start')!r}, "
        values, how = amounts.energies_kwh(cells, name, unit, mark)
        self._note(role, less + how)
        return values


def _fault(stay: Stay) -> str:
    if not stay.departure > stay.arrival:
        return "the departure is not after the arrival"
    if stay.departure - stay.arrival > LONGEST_STAY_S:
        return "a stay of over a year"
    if not (isfinite(stay.energy_kwh) and 0 <= stay.energy_kwh <= MOST_KWH):
        return f"an energy below 0 or above {MOST_KWH} kWh"
    return ""
