"""Recognising columns by their usual names."""

import re
from dataclasses import dataclass, field

from csms.planning.logs.model import Hints, LogError
from csms.tabular import plain

# Words that say nothing about which column it is.
_FILLER = re.compile(
    r"\b(session|charge|charging|transaction|trans|event|ev|car|vehicle|total|of|the|at|on|"
    r"in(?= k? ?wh)|de|du|la|d|local|utc|gmt|cet|pst|iso|unix|epoch|k? ?wh|mwh|hh mm( ss)?|"
    r"yyyy.*|dd mm.*|mm dd.*|h|hrs?|hours?|mins?|minutes?|s|secs?|seconds?|ms|days?)\b"
)
_WHEN = (
    r"( ?(date ?time|time ?stamp|time|date|zeit(punkt)?|datum|tid(s?punkt)?|dato|tijd|heure|"
    r"fecha|hora|dt|ts))*"
)
_DATE = re.compile(r"date|datum|dato|fecha")


def _time(*stems: str) -> list[str]:
    return [rf"{_WHEN} ?({stem}){_WHEN}" for stem in stems]


def _register(when: str) -> str:
    meter = "((meter|register|counter|zahlerstand) ?(value|reading)?|value|reading)"
    return f"{meter} ?({when})( value| reading)?|({when}) ?{meter}"


# For each role, patterns from the most telling to the least.
_NAMES = {
    "arrival": _time(
        r"arriv(al|ed|e|ee)|plug(ged)? ?in|connect(ion|ed)?( start)?|"
        r"ankunft|ankomst|tilkoblet|start plugin",
        r"start(ed)?|begin(n)?|(lade|laad)(start|beginn)|debut|inicio|inizio",
        r"from|von|fra|van",
    ),
    "departure": _time(
        r"end(ed|e)?|plug(ged)? ?out|unplug(ged)?|disconnect(ion|ed)?|"
        r"connection end|end plugout|frakoblet",
        r"depart(ure|ed)?|abfahrt|avreise|left",
        r"stop(p|ped)?|finish(ed)?|lade(ende|stopp)|slut(t)?|eind(e)?|fin(e)?",
        r"to|until|bis|til|tot",
    ),
    "duration": [
        r"(connect(ion|ed)?|plug(ged)?( in)?|parking|dwell) ?(time|duration)|standzeit|stay",
        r"duration|dauer|ladedauer|varighet|duree|duur|duracion",
    ],
    "energy": [
        r"(energy )?(delivered|charged|consumed|dispensed|supplied|used|added)( energy)?",
        r"(el )?energ(y|ie|i|ia)( (consumption|amount|usage|menge))?|energiemenge|lademenge|el",
        r"consumption|usage|volume|verbrauch|forbruk|forbrukning|verbruik|consommation|consumo",
    ],
    "meter_start": [_register("start|begin|initial")],
    "meter_stop": [_register("stop|ende?|final")],
    "stated_departure": _time(r"(estimated|requested|stated|planned|expected) departure"),
    "stated_energy": [r"(energy )?(requested|stated)( energy)?"],
    "site_column": [r"(site|location|garage|standort|car park)( ?(id|name))?"],
    "driver": [
        r"(driver|user|fahrer|(be)?nutzer|bruker|gebruiker|utilisateur)( ?(id|name|number))?",
        r"(id ?)?(tag|token)( ?id)?|(rfid( card| tag)?|card)( ?(id|uid|number))?",
        r"(customer|member)( ?(id|name|number))?",
    ],
    "claimed": ["claimed"],
    "zone": [r"(start )?time ?zone"],
}
_NAMED = (
    "arrival",
    "departure",
    "duration",
    "energy",
    "meter_start",
    "meter_stop",
    "stated_departure",
    "stated_energy",
    "site_column",
    "driver",
)


@dataclass
class Columns:
    header: list[str]
    # A time may be split over two columns: the date, then the time of day. With
    # "meter_start", "energy" is the meter at the end.
    roles: dict[str, list[int]] = field(default_factory=dict)

    def name(self, role: str) -> str:
        return " + ".join(self.header[index] for index in self.roles[role])


def _rank(role: str, name: str) -> int | None:
    words = plain(name)
    core = " ".join(_FILLER.sub(" ", words).split())
    if role == "energy" and not core and re.search(r"wh\b", words):
        return len(_NAMES[role])
    ranks = [rank for rank, pattern in enumerate(_NAMES[role]) if re.fullmatch(pattern, core)]
    return ranks[0] if ranks else None


def _same(name: str, wanted: str) -> bool:
    return name == wanted or plain(name).replace(" ", "") == plain(wanted).replace(" ", "") != ""


def score(header: list[str], hints: Hints) -> int:
    """How much a row looks like the header."""
    names = [name for name in header[:200] if len(name) < 80]
    return sum(
        any(_rank(role, name) is not None for name in names)
        + 2
        * any(_same(name, part) for name in names for part in _parts(getattr(hints, role), names))
        for role in ("arrival", "departure", "duration", "energy")
    )


def _parts(wanted: str | None, header: list[str]) -> list[str]:
    if wanted is None:
        return []
    return [wanted] if wanted in header else [part.strip() for part in wanted.split("+")]


def find(header: list[str], is_time: list[bool], hints: Hints) -> Columns:
    """`is_time` says which columns hold dates or times of day, since names can mislead."""
    columns = Columns(header)
    for role in _NAMED:
        if indices := [_named(role, part, header) for part in _parts(getattr(hints, role), header)]:
            columns.roles[role] = indices
    for role in _NAMES:
        has_end = "departure" in columns.roles or "duration" in columns.roles
        if role in columns.roles or (role in ("departure", "duration") and has_end):
            continue
        taken = {index for indices in columns.roles.values() for index in indices}
        timed = role in ("arrival", "departure", "stated_departure")
        ranked = [
            (rank, index)
            for index, name in enumerate(header)
            if index not in taken and (is_time[index] or not timed)
            if (rank := _rank(role, name)) is not None
        ]
        if ranked:
            best = [index for rank, index in ranked if rank == min(ranked)[0]]
            columns.roles[role] = _settle(role, best, header, timed)

    names = [plain(name) for name in header]
    if {"ended at", "departure", "requested kwh"} <= set(names):  # Leeway's own export
        columns.roles.setdefault("stated_departure", [names.index("departure")])
    ends = [columns.roles.pop(role, None) for role in ("meter_start", "meter_stop")]
    if hints.meter_start or hints.meter_stop or "energy" not in columns.roles:
        if ends[0] and ends[1]:
            columns.roles |= {"meter_start": ends[0], "energy": ends[1]}
        elif hints.meter_start or hints.meter_stop:
            raise LogError(f"--meter-start and --meter-stop go together. {_listed(header)}")
    for role in ("arrival", "departure", "energy"):
        if role not in columns.roles and not (role == "departure" and "duration" in columns.roles):
            raise LogError(
                f"no column is recognised as the {role}. Name it with --{role}. {_listed(header)}"
            )
    return columns


def _settle(role: str, indices: list[int], header: list[str], timed: bool) -> list[int]:
    dates = [index for index in indices if _DATE.search(plain(header[index]))]
    if timed and len(indices) == 2 and len(dates) == 1:
        return [*dates, *(index for index in indices if index not in dates)]
    if len(indices) > 1 and role in ("arrival", "departure", "duration", "energy"):
        names = " or ".join(repr(header[index]) for index in indices)
        raise LogError(f"the {role} could be in {names}. Choose with --{role}.")
    return indices[:1]


def _named(role: str, wanted: str, header: list[str]) -> int:
    found = [i for i, name in enumerate(header) if name == wanted]
    found += [i for i, name in enumerate(header) if _same(name, wanted)]
    if not found:
        raise LogError(
            f"--{role.replace('_', '-')}: there is no column {wanted!r}. {_listed(header)}"
        )
    return found[0]


def _listed(header: list[str]) -> str:
    return f"The columns are {', '.join(repr(name[:40]) for name in header[:40])}."
