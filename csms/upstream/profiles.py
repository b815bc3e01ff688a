"""The back end's charging profiles. Leeway holds them as a charger would, and stays under them."""

from collections.abc import Iterable
from dataclasses import dataclass
from math import inf
from operator import attrgetter

from csms.protocol.fields import Payload, amount, stamp, tables, whole, word
from csms.site.charger import Charger
from csms.site.connector import Connector
from csms.site.sharing.ceiling import Ceiling

MOST_PROFILES = 32
MOST_CHARACTERS = 50_000  # of them all, which are stored again with each reading
START_WITHIN_S = 900  # of the remote start that a profile came with
SESSION, DEFAULT = "txprofile", "txdefaultprofile"
STATION = ("chargepointmaxprofile", "chargingstationmaxprofile")
_OF_A_PERIOD = ("startPeriod", "limit")
_CYCLES_S = {"daily": 86400, "weekly": 7 * 86400}


@dataclass(slots=True)
class Held:
    """The names of these fields are the keys of the stored JSON."""

    profile: Payload  # as it came
    connector: int  # 0 for all
    at: float
    session: int | None = None
    tag: str | None = None  # of the remote start whose session it waits for

    @property
    def id(self) -> object:
        return self.profile.get("chargingProfileId", self.profile.get("id"))

    @property
    def purpose(self) -> str:
        return word(self.profile.get("chargingProfilePurpose"))

    @property
    def level(self) -> int:
        return whole(self.profile.get("stackLevel")) or 0

    @property
    def _schedule(self) -> Payload:
        return next(iter(tables(self.profile.get("chargingSchedule"))), {})

    @property
    def is_usable(self) -> bool:
        periods = tables(self._schedule.get("chargingSchedulePeriod"))
        return (
            self.purpose in (SESSION, DEFAULT, *STATION)
            and not (self.purpose in STATION and self.connector)
            and word(self._schedule.get("chargingRateUnit")) in ("a", "w")
            and bool(periods)
            and all(amount(p.get(key)) is not None for p in periods for key in _OF_A_PERIOD)
        )

    def replaces(self, other: "Held") -> bool:
        place = attrgetter("connector", "purpose", "level", "tag")
        return self.id == other.id or place(self) == place(other)

    def limit(self, began_at: float, now: float) -> tuple[Ceiling | None, float]:
        """What it allows now, if it says, and when that may change."""
        profile, schedule = self.profile, self._schedule
        since, until = _time(profile, "validFrom", -inf), _time(profile, "validTo", inf)
        kind = word(profile.get("chargingProfileKind"))
        start = began_at if kind == "relative" else _time(schedule, "startSchedule", began_at)
        changes = [since, until, start]
        cycle_s = _CYCLES_S.get(word(profile.get("recurrencyKind")))
        if kind == "recurring" and cycle_s and now >= start:
            start += (now - start) // cycle_s * cycle_s
            changes.append(start + cycle_s)
        end = start + (amount(schedule.get("duration")) or inf)
        periods = sorted(
            (start + float(each["startPeriod"]), float(each["limit"]))
            for each in tables(schedule.get("chargingSchedulePeriod"))
        )
        changes_at = min(at for at in (*changes, end, *dict(periods), inf) if at > now)
        begun = [limit for at, limit in periods if at <= now]
        if not begun or not since <= now < min(until, end):
            return None, changes_at
        in_watts = word(schedule.get("chargingRateUnit")) == "w"
        return Ceiling(inf, begun[-1]) if in_watts else Ceiling(begun[-1], inf), changes_at


def _time(fields: Payload, key: str, otherwise: float) -> float:
    return found.at if (found := stamp(fields.get(key))) else otherwise


def still_held(profiles: list[Held], charger: Charger, now: float) -> list[Held]:
    """A session's profile ends with it, and one from a remote start finds its session."""
    sessions, kept = {each.id: each for each in charger.sessions.values()}, []
    for held in profiles:
        for session in sessions.values() if held.tag is not None else ():
            is_there = session.connector and held.connector in (0, session.connector)
            is_new = held.connector or (session.trace.heard_at >= held.at)
            if is_there and is_new and (session.tag or "").upper() == held.tag:
                held = Held(held.profile, session.connector or 0, held.at, session.id)
        waits = held.tag is not None and now < held.at + START_WITHIN_S
        if held.purpose != SESSION or waits or held.session in sessions:
            kept.append(held)
    return kept


def ceilings(
    profiles: list[Held], charger: Charger, now: float
) -> tuple[dict[Connector, Ceiling | None], float]:
    """Each connector's, and when to work them out again."""
    found, again_at = dict[Connector, Ceiling | None](), inf
    in_use = [each for each in charger.connectors.values() if each.session]
    for number, connector in charger.connectors.items():
        session = connector.session
        own = [each for each in profiles if session and each.session == session.id]
        defaults = [each for each in profiles if each.purpose == DEFAULT]
        stacks = [own, *([each for each in defaults if each.connector == n] for n in (number, 0))]
        station = [each for each in profiles if each.purpose in STATION]
        began_at = session.started_at if session else now
        (limit, at), (shared, shared_at) = (
            _first_to_say(each, began_at, now) for each in (stacks, [station])
        )
        cars = len({*in_use, connector})
        found[connector] = _lowest((limit, shared and Ceiling(*(each / cars for each in shared))))
        again_at = min(again_at, at, shared_at)
    if charger.shares_default:  # it takes one limit for all its outlets
        found = dict.fromkeys(found, _lowest(found[each] for each in in_use or found))
    return found, again_at


def _first_to_say(
    stacks: list[list[Held]], began_at: float, now: float
) -> tuple[Ceiling | None, float]:
    ranked = [each for stack in stacks for each in sorted(stack, key=lambda each: -each.level)]
    limits = [each.limit(began_at, now) for each in ranked]
    first = next((limit for limit, _ in limits if limit), None)
    return first, min((at for _, at in limits), default=inf)


def _lowest(limits: Iterable[Ceiling | None]) -> Ceiling | None:
    given = [each for each in limits if each]
    return Ceiling(*map(min, zip(*given, strict=True))) if given else None
