"""The usual names of a log's columns."""

import re
from functools import lru_cache

from csms.tabular import plain

# Words that say nothing about which column it is.
_FILLER = re.compile(
    r"\b(session|charge|charging|transaction|trans|event|ev|car|vehicle|total|of|the|at|on|and|"
    r"in(?= [km]?wh)|de|del|di|du|la|le|d|l|der|des|und|et|y|og|local|utc|gmt|cet|pst|iso|unix|"
    r"(re)?charg(e|ement)|(re)?carga|ricarica|ladevorgangs?|sessie|sessione|sesion|"
    r"epoch|[km]?wh|hh mm( ss)?|yyyy.*|dd mm.*|mm dd.*|h|hrs?|hours?|mins?|minutes?|s|secs?|"
    r"seconds?|ms|days?)\b"
)
_WHEN = (
    r"( ?(date ?time|time ?stamp|time|date|(uhr)?zeit(punkt)?|datum|tid(s?punkt)?|dato|tijd(stip)?|"
    r"heure|fecha|hora|data|ora|aika|dt|ts))*"
)
_CHARGING = re.compile(
    r"\b(re)?charg(e|ing|ement)\b(?! (session|event|transaction))|\bla+de(?!vor)"
)
_NO_DELIVERY = re.compile(
    r"price|cost|fee|rate|tarif|pri[sx]|preis|\b(per|pro|eur|usd|gbp|nok|chf|max|min|peak)\b|"
    r"meter|reading|register|zahler|start|begin|stop|\bend|request|stated|need|capacity|battery|"
    r"solar|\bpv\b|grid|green|export|discharg|reactive|cumul|limit|avg|average|saved|loss"
)


def _time(*stems: str) -> list[str]:
    return [rf"{_WHEN} ?({stem}){_WHEN}" for stem in stems]


def _register(when: str) -> str:
    meter = "((meter|register|counter|zahlerstand) ?(value|reading)?|value|reading)"
    return f"{meter} ?({when})( value| reading)?|({when}) ?{meter}"


# For each role, patterns from the most telling to the least.
NAMES = {
    "arrival": _time(
        r"arriv(al|ed|e|ee)|plug(ged)? ?in|connect(ion|ed)?( start)?|(parking|plug) start|"
        r"ankunft|ankomst|aankomst|tilkoblet|start plugin|eingesteckt|angesteckt|branchement",
        r"start(ed|et)?|begin(n)?|(lade|laad)(start|beginn)|gestartet|debut|inicio|inizio|alku|"
        r"aloitus",
        r"from|von|fra|van",
        r"created|erstellt",
    ),
    "departure": _time(
        r"plug(ged)? ?out|unplug(ged)?|disconnect(ion|ed)?|(connection|parking|plug) end|"
        r"end plugout|frakoblet|ausgesteckt|abgesteckt|debranchement|deconnexion",
        r"end(ed|e)?",
        r"depart(ure|ed)?|abfahrt|avreise|vertrek|left",
        r"stop(p|ped|pet)?|finish(ed)?|lade(ende|stopp)|beendet|slut(t)?|avsluttet|eind(e)?|"
        r"fin(e|al)?|fim|loppu|lopetus",
        r"to|until|bis|til|tot",
        r"complet(ed|ion)|closed",
    ),
    "duration": [
        r"(connect(ion|ed)?|plug(ged)?( in)?|park(ing|ed)?|dwell) ?(time|duration)|standzeit|stay|"
        r"(time|duration) (connected|plugged in|parked)",
        r"duration|dauer|ladedauer|varighet|duree|duur|duracion|durata|kesto",
    ],
    "energy": [
        r"(energy )?(delivered|charged|consumed|dispensed|supplied|used|added|provided|"
        r"transferred)( energy)?",
        r"(el |geladene )?energ(y|ie|i|ia)( (consumption|amount|usage|menge))?|energiemenge|"
        r"lademenge|el",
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
    "zone": [r"((start|arrival|plug in|connect(ion)?) )?(time ?zone|tz|zeitzone)"],
    "end_zone": [r"(end|stop|departure|unplug|disconnect(ion)?) (time ?zone|tz)"],
    "day": [r"date|datum|dato|fecha|data|paiva"],
}
LONGEST_NAME = 80


@lru_cache(1024)
def _words(name: str) -> tuple[str, str]:
    words = plain(name) if len(name) <= LONGEST_NAME else ""
    return words, " ".join(_FILLER.sub(" ", words).split())


def rank(role: str, name: str) -> int | None:
    """The lower, the surer. None if the name does not suit the role."""
    words, core = _words(name)
    for index, pattern in enumerate(NAMES[role]):
        if re.fullmatch(pattern, core):
            return index
    if role == "energy" and re.search(r"\b[km]?wh\b", words):
        if not core:
            return len(NAMES[role])
        if "/" not in name and not _NO_DELIVERY.search(words):
            return len(NAMES[role]) + 1
    return 1 if role == "day" and words in ("day", "jour") else None


def is_of_charging(name: str) -> bool:
    """Whether it may be about the current flowing, which often ends long before the stay."""
    return bool(_CHARGING.search(_words(name)[0]))


def says_utc(name: str) -> bool:
    return bool(re.search(r"(UTC|GMT|\butc|_utc|Utc)(?! ?[+-] ?\d)", name))


def is_same(name: str, wanted: str) -> bool:
    return name == wanted or plain(name).replace(" ", "") == plain(wanted).replace(" ", "") != ""
