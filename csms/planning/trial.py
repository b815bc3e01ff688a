"""What a log's drivers would have got on a supply, from Leeway and from ideal equal sharing."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field

from csms.planning import playing
from csms.planning.compare import Day
from csms.planning.logs import Stay
from csms.planning.playing import Fate, Inputs, Outlet
from csms.planning.spending import DayAhead, Load
from csms.site.habits.habits import Habits
from csms.site.money.prices import Price

BUSY_DAY_SESSIONS = 15


@dataclass(frozen=True)
class Spell:
    """Stays that are played together, on one supply."""

    stays: list[Stay]
    supply_kw: float
    counts: bool = True


@dataclass
class Trial:
    """The stays that count, and what became of each."""

    stays: list[Stay] = field(default_factory=list)
    leeway: list[Fate] = field(default_factory=list)
    equal_sharing: list[Fate] = field(default_factory=list)
    leeway_load: Load = field(default_factory=Load)
    equal_sharing_load: Load = field(default_factory=Load)


def day_by_day(days: list[Day], supply_factor: float) -> list[Spell]:
    """A quiet day is learnt from, but its least power says little about a site's supply."""
    return [
        Spell(day.stays, supply_factor * day.least_kw, len(day.stays) >= BUSY_DAY_SESSIONS)
        for day in sorted(days, key=lambda day: day.day)
    ]


def run(
    spells: list[Spell],
    outlet: Outlet,
    inputs: Inputs,
    *,
    learn: bool = True,
    head_start_kwh: float = 0,
    prices: Sequence[Price] = (),
    follow: bool = True,
    progress: Callable[[float], None] = lambda _: None,
) -> Trial:
    """`spells` and their stays are in the order of time. The site starts with no history.

    The loads are kept only if there are `prices`.
    """
    trial, habits = Trial(), Habits() if learn else None
    start = spells[0].stays[0].arrival
    length_s = max(stay.departure for stay in spells[-1].stays) - start
    for spell in spells:
        fates = playing.by_leeway(
            outlet,
            spell.stays,
            spell.supply_kw,
            inputs,
            head_start_kwh,
            habits,
            lambda now: progress((now - start) / length_s),
            DayAhead(prices, habits, spell.stays).terms if prices and follow else None,
            trial.leeway_load if prices and spell.counts else None,
        )
        if spell.counts:
            trial.stays += spell.stays
            trial.leeway += fates
            trial.equal_sharing += playing.by_equal_sharing(
                outlet, spell.stays, spell.supply_kw, trial.equal_sharing_load if prices else None
            )
    return trial
