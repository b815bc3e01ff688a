"""Which column plays which role: as the flags say, or else by its name."""

from dataclasses import dataclass, field, fields

from csms.planning.logs import names
from csms.planning.logs.model import Hints, LogError
from csms.planning.logs.time_columns import TimeColumns
from csms.tabular import Table, is_blank, plain

TIMES = ("arrival", "departure", "stated_departure")
MOST_NAMES = 200

_NAMED = [each.name for each in fields(Hints) if each.name in names.NAMES]


@dataclass
class Columns:
    header: list[str]
    # A time may be split over two columns: the date, then the time of day. With
    # "meter_start", "energy" is the meter at the end. "connected" is a duration beside a departure.
    roles: dict[str, list[int]] = field(default_factory=dict)

    def name(self, role: str) -> str:
        return " + ".join(self.header[index] for index in self.roles[role])

    def ranks(self, role: str) -> dict[int, int]:
        """Of the columns that suit it and have no role yet."""
        taken = {index for indices in self.roles.values() for index in indices}
        return {
            index: rank
            for index, name in enumerate(self.header)
            if name and index not in taken and (rank := names.rank(role, name)) is not None
        }


def score(header: list[str], hints: Hints) -> int:
    """How much a row looks like the header."""
    cells = [name for name in header[:MOST_NAMES] if 0 < len(name) < names.LONGEST_NAME]
    points = 0
    for role in ("arrival", "departure", "duration", "energy"):
        wanted = _parts(getattr(hints, role), cells)
        points += any(names.rank(role, name) is not None for name in cells)
        points += 2 * any(names.is_same(name, part) for name in cells for part in wanted)
    return points


def _parts(wanted: str | None, header: list[str]) -> list[str]:
    if wanted is None:
        return []
    return [wanted] if wanted in header else [part.strip() for part in wanted.split("+")]


def find(table: Table, hints: Hints) -> Columns:
    header = table.header
    columns = Columns(header)
    roles = columns.roles
    for role in _NAMED:
        if indices := [_named(role, part, header) for part in _parts(getattr(hints, role), header)]:
            roles[role] = indices
    words = [plain(name[: names.LONGEST_NAME]) for name in header]
    if {"ended at", "departure", "requested kwh"} <= set(words):  # Leeway's own export
        roles.setdefault("stated_departure", [words.index("departure")])
    _find_times(columns, TimeColumns(table), hints)
    for role in names.NAMES:
        is_needless = role == "duration" and "departure" in roles
        if role not in (*roles, *TIMES, "day") and not is_needless:
            _take_best(columns, role)

    ends = [roles.pop(role, None) for role in ("meter_start", "meter_stop")]
    if hints.meter_start or hints.meter_stop or "energy" not in roles:
        if ends[0] and ends[1]:
            roles |= {"meter_start": ends[0], "energy": ends[1]}
        elif hints.meter_start or hints.meter_stop:
            raise LogError(f"--meter-start and --meter-stop go together. {_listed(header)}")
    _check_none_is_missing(columns, table)
    return columns


def _find_times(columns: Columns, times: TimeColumns, hints: Hints) -> None:
    roles = columns.roles
    day = [index for index in columns.ranks("day") if times.kind(index) == "date"]
    for role in TIMES:
        if role not in roles and not (role == "departure" and hints.duration):
            if chosen := times.choose(role, columns.ranks(role), day if role == "arrival" else []):
                roles[role] = chosen
        elif role == "arrival" and len(roles[role]) == 1 and times.kind(roles[role][0]) == "clock":
            roles[role] = day[:1] + roles[role]
    connected = [index for index, rank in columns.ranks("duration").items() if rank == 0]
    if "departure" in roles and len(connected) == 1 and not hints.duration:
        if not hints.departure and names.is_of_charging(columns.name("departure")):
            del roles["departure"]  # the time plugged in says more than the end of charging
        else:
            roles["connected"] = connected


def _take_best(columns: Columns, role: str) -> None:
    header = columns.header
    ranks = {
        index: (rank, role == "duration" and names.is_of_charging(header[index]))
        for index, rank in columns.ranks(role).items()
    }
    best = [index for index, rank in ranks.items() if rank == min(ranks.values())]
    if len(best) > 1 and role in ("duration", "energy"):
        listed = " or ".join(repr(header[index]) for index in best[:10])
        raise LogError(f"the {role} could be in {listed}. Choose with --{role}.")
    if best:
        columns.roles[role] = best[:1]


def _check_none_is_missing(columns: Columns, table: Table) -> None:
    fixes = {
        "arrival": 'Name it with --arrival, or two as --arrival "DATE+TIME".',
        "departure": "Name it with --departure, or the length of the stay with --duration. "
        "The time spent charging is often shorter than the stay, and gives too large a supply.",
        "energy": "Name it with --energy, or the meter with --meter-start and --meter-stop.",
    }
    for role, fix in fixes.items():
        if role not in columns.roles and not (role == "departure" and "duration" in columns.roles):
            if named := list(columns.ranks(role)):  # like a time, but it holds none
                index = named[0]
                held = next((str(cell) for cell in table.column(index) if not is_blank(cell)), "")
                raise LogError(
                    f"{columns.header[index]!r} has {held[:40]!r}, which cannot be read as the "
                    f"{role}. Write it like 2024-05-14 08:00+01:00, or choose another column. {fix}"
                )
            raise LogError(
                f"no column is recognised as the {role}. {fix} {_listed(columns.header)}"
            )


def _named(role: str, wanted: str, header: list[str]) -> int:
    found = [i for i, name in enumerate(header) if name == wanted]
    found += [i for i, name in enumerate(header) if names.is_same(name, wanted)]
    if not found:
        raise LogError(
            f"--{role.replace('_', '-')}: there is no column {wanted!r}. {_listed(header)}"
        )
    return found[0]


def _listed(header: list[str]) -> str:
    return f"The columns are {', '.join(repr(name[:40]) for name in header[:40])}."
