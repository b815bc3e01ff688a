"""Telling a driver truthfully what they will get."""

from dataclasses import dataclass
from math import ceil, floor
from typing import Literal
from zoneinfo import ZoneInfo

from csms.site.cars.request import Request
from csms.site.connector import Connector
from csms.site.sharing.prospect import Promise
from csms.web.pages import amount, when

ROUND_S = 300


@dataclass(frozen=True)
class Answer:
    tone: Literal["good", "warn", "plain"]
    headline: str
    note: str


def answer(connector: Connector, request: Request, promise: Promise | None, now: float) -> Answer:
    session, zone = connector.session, ZoneInfo(connector.station.site.timezone)
    asked = amount(request.energy_wh / 1000)
    if session and session.progress_wh >= request.energy_wh:
        return Answer("good", "Ready", f"You have the {asked} kWh that you asked for.")
    if session and session.refused:
        return Answer("warn", "Not charging", "Your tag was not accepted.")
    if session and session.car.idle_at is not None:
        return Answer(
            "plain", "Your car has stopped", "It may be full, or waiting on its own timer."
        )
    if promise is None:
        note = "The charger is not responding as it should. Your plan is saved."
        return Answer("warn", "No forecast just now", note)

    if session is None:
        note = "If you plug in now, and your car takes the charger's full rate."
    elif session.car.top_a is None and session.car.highest_a < 0.9 * connector.outlet.max_a:
        note = "If your car can take the charger's full rate, which it has not shown yet."
    elif promise.counts_arrivals:
        note = "This allows for the cars that usually still come. An unusual day can change it."
    else:
        note = "Cars that arrive later can change this."
    if promise.ready_at is None:
        about = floor(promise.energy_wh / 100) / 10
        shown = amount(floor(about) if about >= 10 else about)
        return Answer("warn", f"About {shown} of {asked} kWh by then", note)
    ready_at: float = ceil(promise.ready_at / ROUND_S) * ROUND_S
    if request.departure and promise.ready_at <= request.departure:
        ready_at = min(ready_at, request.departure)
    return Answer("good", f"Ready by {when(ready_at, now, zone)}", note)
