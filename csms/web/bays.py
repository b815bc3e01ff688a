"""What a bay is doing and why, in words. A driver and the operator read the same ones."""

from collections.abc import Iterator
from dataclasses import dataclass
from math import ceil
from zoneinfo import ZoneInfo

from csms.languages.language import Language, Phrase
from csms.runtime.central import Central
from csms.site.connector import Connector
from csms.site.events import Status
from csms.site.sharing.prospect import Promise
from csms.site.sharing.reasons import SAVING, Reason
from csms.site.site import Site
from csms.site.status.bays import AS_PLANNED, State, state_of
from csms.site.status.bottlenecks import Bottleneck
from csms.store import refusals

ROUND_S = 300
MOST_REFUSALS = 500

_STATES = {
    State.NEVER_CONNECTED: Phrase("This charger has not been connected to the system yet."),
    State.OFFLINE: Phrase("The charger is offline. What it is doing is not known."),
    State.FAULTED: Phrase("The charger reports a fault, and gives no power."),
    State.OUT_OF_SERVICE: Phrase("The charger is out of service."),
    State.TAG_REFUSED: Phrase("The last tag that was shown here was not accepted."),
    State.UNSTEERED: Phrase("The charger is not following the system's instructions."),
    State.UNSTORED: Phrase("The system cannot save anything just now, so no car gets more power."),
    State.RESERVED: Phrase("The charger is reserved."),
    State.FREE: Phrase("The charger is free."),
    State.CABLE_ONLY: Phrase("Charging has not started. The charger may be waiting for a tag."),
    State.ENDED: Phrase("The charger says that this charge is over, or that the car is unplugged."),
    State.STARTING: Phrase("Starting."),
    State.WAITING: Phrase("Waiting."),
    State.CHARGING: Phrase("Charging on a share of the power."),
    State.PAUSED_BY_CHARGER: Phrase("The charger gives no power, although it is allowed to."),
    State.PAUSED_BY_CAR: Phrase("The car takes no power. It may be full, or on its own timer."),
}
_NOTES = {
    State.NEVER_CONNECTED: "never connected",
    State.OFFLINE: "offline",
    State.FAULTED: "faulted",
    State.OUT_OF_SERVICE: "out of service",
    State.TAG_REFUSED: "tag refused",
    State.UNSTEERED: "not steered",
    State.RESERVED: "reserved",
    State.CABLE_ONLY: "cable in",
    State.ENDED: "ended",
    State.PAUSED_BY_CHARGER: "gives nothing",
}
_HAS_ENOUGH = Phrase("The car has the planned energy, so others go first.")
_REASONS = {  # of a car that waits or charges
    Reason.FULL_RATE: Phrase("Charging, with all that the charger can give."),
    Reason.CAR_LIMIT: Phrase("Charging as fast as the car accepts."),
    Reason.FIRST_CHARGE: Phrase("A short first charge, to see what the car accepts."),
    Reason.BOOST: Phrase("Put first by the operator."),
    Reason.TEST: Phrase("The operator is testing this charger."),
    Reason.SAME_LIMIT: Phrase("This charger gives all its outlets the same power."),
    Reason.CHEAPER_LATER: Phrase("Waiting for cheaper power."),
    Reason.SURPLUS: Phrase(
        "There is time to spare, so the car gets only spare solar power for now."
    ),
    Reason.PEAK: Phrase("Power is held back, since the site pays extra for a higher peak."),
    Reason.BACK_END: Phrase("The charging provider allows no more just now."),
    Reason.SPARE: _HAS_ENOUGH,
    Reason.SATISFIED: _HAS_ENOUGH,
}


@dataclass(frozen=True)
class BayView:
    connector: Connector
    state: State
    promise: Promise | None
    bottleneck: Bottleneck | None
    more_at: float | None  # when the forecast gives it more current
    now: float

    @property
    def is_ready(self) -> bool:
        session = self.connector.session
        return bool(
            session and session.request and session.progress_wh >= session.request.energy_wh
        )

    @property
    def is_charging(self) -> bool:
        """As far as is known. A charger that cannot be steered still says when it charges."""
        if self.state in (State.UNSTEERED, State.UNSTORED):
            return self.connector.status is Status.CHARGING
        return self.state is State.CHARGING

    @property
    def note(self) -> str:
        """A word or two for the operator, unless it is simply free or in use."""
        return _NOTES.get(self.state, "")

    @property
    def is_at_risk(self) -> bool:
        """Whether its car is short at its departure, by the forecast or since none can be made."""
        request = self.connector.session and self.connector.session.request
        if not (request and request.departure) or self.is_ready:
            return False
        is_late = request.departure <= self.now and self.state is not State.PAUSED_BY_CAR
        return is_late or self.is_in_trouble or bool(self.promise and self.promise.ready_at is None)

    @property
    def is_in_trouble(self) -> bool:
        is_over = self.state is State.ENDED and self.connector.session is None
        return not (self.state in (*AS_PLANNED, State.PAUSED_BY_CAR) or is_over)

    def why(self, language: Language) -> str:
        lead, reason = _STATES[self.state], self.connector.reason
        if self.state not in (State.WAITING, State.CHARGING):
            return language.say(lead)
        if self.state is State.CHARGING or not self.connector.planned_a:
            lead = _REASONS.get(reason, lead) if reason else lead
        return " ".join(
            [language.say(lead), *self._bottlenecks(language), *self._when_more(language)]
        )

    def _bottlenecks(self, language: Language) -> Iterator[str]:
        if (bottleneck := self.bottleneck) is None:
            return
        say, say_count, squeeze = language.say, language.say_count, bottleneck.squeeze
        zone = ZoneInfo(self.connector.station.site.timezone)
        if bottleneck.resting:
            yield say("A pause lasts at least five minutes, to spare the car.")
            return
        if bottleneck.sharing:
            yield say_count(
                "Circuit “{circuit}” also feeds {count} other car.",
                "Circuit “{circuit}” also feeds {count} other cars.",
                bottleneck.sharing,
                circuit=squeeze.circuit,
            )
        elif bottleneck.is_full:
            yield say("Circuit “{circuit}” has no more to give.", circuit=squeeze.circuit)
        if bottleneck.more_urgent:
            yield say_count(
                "{count} car is more urgent.",
                "{count} cars are more urgent.",
                bottleneck.more_urgent,
            )
        until = squeeze.lowered_until and language.when(squeeze.lowered_until, self.now, zone)
        if squeeze.lowered_by == "cap":
            yield say("The circuit's power is capped for now.")
        elif squeeze.lowered_by == "timetable":
            yield say("A timetable lowers the circuit's power.")
        if squeeze.lowered_by and until:
            yield say("That lasts until {time}.", time=until)
        if squeeze.building == "measured":
            yield say("The building uses part of the power.")
        elif squeeze.building == "assumed":
            yield say("The building's meter is not working, so power is kept back to be safe.")
        if squeeze.restored:
            yield say_count(
                "After a restore from a backup, power is held until {count} charger is back.",
                "After a restore from a backup, power is held until {count} chargers are back.",
                squeeze.restored,
            )
        if squeeze.unsteered:
            yield say_count(
                "Power is kept back for {count} charger that cannot be controlled.",
                "Power is kept back for {count} chargers that cannot be controlled.",
                squeeze.unsteered,
            )

    def _when_more(self, language: Language) -> Iterator[str]:
        say, zone = language.say, ZoneInfo(self.connector.station.site.timezone)
        bottleneck = self.bottleneck
        is_held = not bottleneck.resting if bottleneck else self.connector.reason in SAVING
        if is_held and self.more_at and self.more_at > self.now:
            time = language.when(ceil(self.more_at / ROUND_S) * ROUND_S, self.now, zone)
            if self.state is State.WAITING:
                yield say("It should start by about {time}.", time=time)
            else:
                yield say("It should get more by about {time}.", time=time)


async def look_at(central: Central, site: Site, only: Connector | None = None) -> list[BayView]:
    """At all of a site's bays, or at one, whose forecast then allows for its latest change."""
    count, charger = (1, only.station.id) if only else (MOST_REFUSALS, None)
    latest = await refusals.latest(central.database, count, charger)
    refused_at = {each.charger: each.at for each in reversed(latest)}
    forecaster = central.runners[site.id].forecaster
    has_use = only is None or only.session or only.pending
    forecast = await forecaster.forecast(only) if has_use else None
    bottlenecks = forecaster.bottlenecks() if only is None or only.session else {}
    now, stores = central.clock.now(), central.trouble is None

    def view(connector: Connector) -> BayView:
        allocation = connector.allocation
        state = state_of(connector, refused_at.get(connector.station.id), stores, now)
        if forecast is None or state not in AS_PLANNED:
            return BayView(connector, state, None, None, None, now)
        more_at = forecast.more_at.get((allocation, connector.planned_a))
        promise = forecast.promises.get(allocation)
        return BayView(connector, state, promise, bottlenecks.get(allocation), more_at, now)

    return [view(each) for each in ([only] if only else site.connectors)]
