"""Each car's stay as shapes on one time axis, in a box of 1000 by 20."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from datetime import datetime
from itertools import groupby
from math import ceil, inf
from zoneinfo import ZoneInfo

from csms.runtime.housekeeping import ROUND_S
from csms.runtime.runner import Runner
from csms.runtime.timelines import Slot, Timeline
from csms.site.connector import Connector
from csms.site.sharing.forecast import Forecast
from csms.site.status.bays import AS_PLANNED, State, state_of
from csms.site.transactions.session import Session

WIDTH, HEIGHT = 1000, 20
BACK_S, AHEAD_S = 14 * 3600, 16 * 3600
LEAST_TOP_A = 16
SHORT_WH = 100
MOST_HOURS = 5  # labels that fit on a phone


@dataclass(frozen=True)
class Stay:
    timeline: Timeline
    faulted: bool
    short_with_wh: float | None  # what it left with or is heading for, if less than it asked

    @property
    def session(self) -> Session:
        return self.timeline.session

    @property
    def leaves_at(self) -> float | None:
        request = self.session.request
        return self.session.ended_at or (request.departure if request else None)

    def slots(self, now: float) -> Iterator[Slot]:
        """From its start. Time in which no look was taken has no current, unless it is brief."""
        at, until = self.session.started_at, self.session.ended_at or now
        for slot in (*self.timeline.slots(), Slot(until, until, None, False)):
            if min(slot.start, until) - at > 2 * ROUND_S:
                yield Slot(at, min(slot.start, until), None, False)
            if slot.start < until:
                yield slot._replace(end=min(slot.end, until))
            at = slot.end


@dataclass(frozen=True)
class Shapes:
    stay: Stay
    span: str
    current: str
    unknown: str
    faulted: str
    departure: str
    peak_a: float | None


@dataclass(frozen=True)
class Drawing:
    rows: list[list[Shapes | None]]  # a car at this site, and then under the comparison
    is_compared: bool
    top_a: int
    now_x: float
    hours: list[tuple[float, str]]  # percent from the left


def stays_of(runner: Runner, cars: list[Connector], forecast: Forecast, now: float) -> list[Stay]:
    """Of those cars, and of the ones that left lately."""
    found = []
    for car in cars:
        if session := car.session:
            state = state_of(car, None, True, now)
            promise = forecast.promises.get(car.allocation) if state in AS_PLANNED else None
            short_with_wh = promise.energy_wh if promise and promise.ready_at is None else None
            faulted = state is State.FAULTED
            found.append(Stay(runner.timelines.of(car, session, now), faulted, short_with_wh))
    for timeline in runner.timelines.ended():
        session, request = timeline.session, timeline.session.request
        if (session.ended_at or 0) > now - BACK_S:
            short = request is not None and session.progress_wh < request.energy_wh - SHORT_WH
            found.append(Stay(timeline, False, session.progress_wh if short else None))
    return found


def draw(stays: list[Stay], compared: list[Stay] | None, now: float, zone: ZoneInfo) -> Drawing:
    """`compared` are the same cars under another policy, at most one to a connector."""
    others = {_place(each): each for each in compared or ()}
    rows: list[list[Stay | None]] = [
        [each] if compared is None else [each, others.get(_place(each))] for each in stays
    ]
    rows.sort(key=_order)
    slots = {id(each): list(each.slots(now)) for row in rows for each in row if each}
    currents_a = [slot.current_a or 0 for own in slots.values() for slot in own]
    top_a = ceil(round(max([LEAST_TOP_A, *currents_a]), 1))
    first = max(min([now - 1800, *(each.session.started_at for each in stays)]), now - BACK_S)
    last = min(max([now + 1800, *(each.leaves_at or now for each in stays)]), now + AHEAD_S)
    # Whole hours, so that the picture stands still while the present moves through it.
    start = datetime.fromtimestamp(first, zone).replace(minute=0, second=0, microsecond=0)
    length_h = int((last - start.timestamp()) // 3600) + 1
    axis = _Axis(start.timestamp(), length_h * 3600)
    every_h = next(each for each in (1, 2, 3, 4, 6, 12) if length_h <= each * MOST_HOURS)
    hours = [datetime.fromtimestamp(axis.start + 3600 * n, zone) for n in range(1, length_h)]
    return Drawing(
        [[_shapes(s, slots[id(s)], axis, top_a, now) if s else None for s in row] for row in rows],
        compared is not None,
        top_a,
        axis.x(now),
        [(axis.x(at.timestamp()) / 10, f"{at:%H:%M}") for at in hours if at.hour % every_h == 0],
    )


def _place(stay: Stay) -> tuple[str, int | None]:
    return stay.session.charger, stay.session.connector


def _order(row: list[Stay | None]) -> tuple[bool, bool, float]:
    """Those in trouble, then those that are here, each by departure."""
    stays = [each for each in row if each]
    is_well = not any(each.faulted or each.short_with_wh is not None for each in stays)
    return is_well, is_well and bool(stays[0].session.ended_at), stays[0].leaves_at or inf


@dataclass(frozen=True)
class _Axis:
    start: float
    length_s: float

    def x(self, at: float) -> float:
        return round(min(max((at - self.start) / self.length_s, 0), 1) * WIDTH, 1)

    def bars(self, spans: Iterable[tuple[float, float, float]]) -> str:
        """Each has a start, an end, and a share of the full height."""
        path = ""
        for top, run in groupby(spans, lambda span: round(HEIGHT * (1 - span[2]), 1)):
            same = list(run)
            if top < HEIGHT:
                path += f"M{self.x(same[0][0]):g} {HEIGHT}V{top:g}H{self.x(same[-1][1]):g}V{HEIGHT}"
        return path


def _shapes(stay: Stay, slots: list[Slot], axis: _Axis, top_a: int, now: float) -> Shapes:
    session, request = stay.session, stay.session.request
    stated = request.departure if request else None
    is_in_view = stated is not None and 0 <= stated - axis.start <= axis.length_s
    return Shapes(
        stay,
        span=axis.bars([(session.started_at, session.ended_at or max(stated or now, now), 1)]),
        current=axis.bars((each.start, each.end, (each.current_a or 0) / top_a) for each in slots),
        unknown=axis.bars((each.start, each.end, each.current_a is None) for each in slots),
        faulted=axis.bars((each.start, each.end, each.faulted) for each in slots),
        departure=f"M{axis.x(stated):g} 0V{HEIGHT}" if stated and is_in_view else "",
        peak_a=max((each.current_a for each in slots if each.current_a is not None), default=None),
    )
