"""Telling a driver truthfully what they will get."""

from dataclasses import dataclass
from math import ceil, floor
from typing import Literal
from zoneinfo import ZoneInfo

from csms.languages.language import Language, Phrase
from csms.site.plans.request import Request
from csms.site.sharing.prospect import Promise
from csms.site.status.bays import State
from csms.web.bays import ROUND_S, BayView

_NOT_CHARGING, _NO_FORECAST = Phrase("Not charging"), Phrase("No forecast just now")
_ELSEWHERE = Phrase("Try another charger, or tell whoever runs the car park.")
_IF_IT_LASTS = Phrase("If this goes on, tell whoever runs the car park.")
# The headline and the advice, where the state of the bay says more than a forecast would.
_SETBACKS = {
    State.NEVER_CONNECTED: (_NO_FORECAST, _ELSEWHERE),
    State.OFFLINE: (_NO_FORECAST, _IF_IT_LASTS),
    State.FAULTED: (_NOT_CHARGING, _ELSEWHERE),
    State.OUT_OF_SERVICE: (_NOT_CHARGING, _ELSEWHERE),
    State.TAG_REFUSED: (
        _NOT_CHARGING,
        Phrase("Try another tag, or ask whoever runs the car park."),
    ),
    State.UNSTEERED: (_NO_FORECAST, _IF_IT_LASTS),
    State.UNSTORED: (_NO_FORECAST, _IF_IT_LASTS),
    State.RESERVED: (_NO_FORECAST, Phrase("Only the tag that it is reserved for can start it.")),
    State.ENDED: (_NOT_CHARGING, Phrase("To charge again, unplug the car and plug it in again.")),
    State.PAUSED_BY_CHARGER: (_NOT_CHARGING, _IF_IT_LASTS),
}


@dataclass(frozen=True)
class Answer:
    tone: Literal["good", "warn", "plain"]
    headline: str
    note: str


def advice(bay: BayView, language: Language) -> str:
    return language.say(_SETBACKS[bay.state][1]) if bay.state in _SETBACKS else ""


def answer(bay: BayView, request: Request, language: Language) -> Answer:
    say = language.say
    if bay.is_ready:
        return Answer("good", say("Ready"), say("The car has the planned energy."))
    if bay.state in _SETBACKS:
        note = f"{bay.why(language)} {advice(bay, language)}"
        return Answer("warn", say(_SETBACKS[bay.state][0]), note)
    if bay.state is State.PAUSED_BY_CAR:
        return Answer("plain", say("Your car has stopped"), bay.why(language))
    if request.departure and request.departure <= bay.now:
        note = say("If you are staying, set a new time.")
        return Answer("warn", say("Your departure time has passed"), note)
    if bay.promise is None:
        return Answer("plain", say(_NO_FORECAST), say("Your plan is saved."))
    return _forecast(bay, request, bay.promise, language)


def _forecast(bay: BayView, request: Request, promise: Promise, language: Language) -> Answer:
    say, connector, car = language.say, bay.connector, bay.connector.car
    if connector.session is None or car is None:
        note = say("If charging starts now, and your car takes all that the charger can give.")
    elif car.top_a is None and car.highest_a < 0.9 * connector.evse.max_a:
        note = say("If your car can take all that the charger can give. It has not shown that yet.")
    elif promise.counts_arrivals:
        note = say(
            "This allows for the cars that usually still come. An unusual day can change it."
        )
    else:
        note = say("Cars that arrive later can change this.")
    if promise.ready_at is None:
        kwh = floor(promise.energy_wh / 100) / 10
        about = language.amount(floor(kwh) if kwh >= 10 else kwh)
        planned = language.amount(request.energy_wh / 1000)
        headline = say("About {energy} of {planned} kWh by then", energy=about, planned=planned)
        return Answer("warn", headline, note)
    ready_at: float = ceil(promise.ready_at / ROUND_S) * ROUND_S
    if request.departure and promise.ready_at <= request.departure:
        ready_at = min(ready_at, request.departure)
    time = language.when(ready_at, bay.now, ZoneInfo(connector.station.site.timezone))
    # It is green only once there is a session: until then the tag may yet be refused.
    return Answer("good" if connector.session else "plain", say("Ready by {time}", time=time), note)
