from dataclasses import dataclass, replace
from datetime import timedelta
from typing import Annotated, Any
from zoneinfo import ZoneInfo

from fastapi import APIRouter, Depends, Form, HTTPException, Response
from fastapi import Request as HttpRequest
from fastapi.responses import RedirectResponse

from csms.languages.language import Language, Phrase
from csms.runtime.central import Central
from csms.site.charger import Charger
from csms.site.connector import Connector
from csms.site.habits.usual import Expected
from csms.site.layout.days import local_day
from csms.site.plans.request import Pending, Request
from csms.site.plans.routine import Routine
from csms.store import driver_links
from csms.web.api.common import TheCentral
from csms.web.bays import look_at
from csms.web.driver import form, keys
from csms.web.driver.answer import advice, answer
from csms.web.pages import is_live, language_of, page

router = APIRouter(prefix="/d/{code}", include_in_schema=False)

PLUG_IN_WITHIN_S = 600
MOST_CHANGES = 30  # in a minute on one link: each costs a write, a plan and a forecast
NEW_ROUTINE_WITHIN_S = 1800  # of plugging in. Later on, whoever is at the car may be a passer-by

Field = Annotated[str, Form()]


@dataclass(frozen=True)
class Visit:
    """One browser at one connector."""

    central: Central
    http: HttpRequest
    code: str
    charger: Charger
    connector: Connector
    key: str

    @property
    def language(self) -> Language:
        return language_of(self.http, self.charger.site)

    @property
    def claim(self) -> str:
        return keys.claim_of(self.key)

    @property
    def is_anothers(self) -> bool:
        held = self._held
        return held is not None and held.claim not in (None, self.claim) and not self.own_routine

    @property
    def has_the_plan(self) -> bool:
        """Anyone at a car with no plan may hurry it, but only its driver may slow it down."""
        return self._held is not None and (self._held.claim == self.claim or bool(self.own_routine))

    @property
    def own_routine(self) -> Routine | None:
        """Whoever has a tag's usual departures also has the plans of its sessions."""
        session = self.connector.session
        routine = self.central.access.routine(session.tag) if session and session.tag else None
        return routine if routine and routine.claim == self.claim else None

    @property
    def has_claims(self) -> bool:
        """Whether this browser's key opens anything: a plan at this site, or usual departures."""
        connectors = self.central.runner_of(self.charger).site.connectors
        plans = [each.session.request for each in connectors if each.session]
        plans += [each.pending.request for each in connectors if each.pending]
        held = (*plans, *self.central.access.routines.values())
        return any(each.claim == self.claim for each in held if each)

    @property
    def too_far(self) -> float | None:
        """The usual departure that made no plan, since it was too long after the car came."""
        session, routine = self.connector.session, self.own_routine
        if session is None or routine is None or session.request or session.refused:
            return None
        at = routine.too_far(self.charger.site, session.started_at)
        return at if at and at > self.central.clock.now() else None

    @property
    def _held(self) -> Request | None:
        """The request of the car that is here, also between two of its sessions."""
        connector = self.connector
        if connector.session:
            return connector.session.request
        carried_over = connector.pending is not None and connector.pending.tag is not None
        return connector.pending_request(self.central.clock.now()) if carried_over else None

    @property
    def lock(self) -> str | None:
        """Why the plan cannot be changed here. The link proves nothing about who holds it."""
        if (held := self._held) is None:
            return None
        say = self.language.say
        if held.source == "car":
            is_set = held.departure is not None and held.claim is None
            return say("The car has set this plan. Change it in the car.") if is_set else None
        if held.source == "fleet" or held.claim is None:
            return say("The operator has set this plan. Ask them to change it.")
        return None

    def count_change(self) -> None:
        if not self.http.app.state.driver_changes.take(self.code):
            raise HTTPException(429, Phrase("That was too many changes. Wait a minute."))

    @property
    def request(self) -> Request | None:
        """The plan, if this browser may see it."""
        if session := self.connector.session:
            return None if self.is_anothers else session.request
        pending = self.connector.pending_request(self.central.clock.now())
        return pending if pending and pending.claim == self.claim else None

    @property
    def tag(self) -> str | None:
        """The tag whose usual departures this browser may set: its own, and nobody else's."""
        session = self.connector.session
        if not (session and session.tag and session.claim) or self.is_anothers or session.refused:
            return None
        if session.request is None or session.request.source != "driver":
            return None
        access, site = self.central.access, self.central.runner_of(self.charger).site
        tag, routine = access.key(session.tag), access.routine(session.tag)
        shown = (each.session.tag for each in site.connectors if each.session)
        holders = [each for each in shown if each and access.key(each) == tag]
        just_came = self.central.clock.now() < session.started_at + NEW_ROUTINE_WITHIN_S
        is_own = routine.claim == self.claim if routine else just_came
        return tag if len(holders) == 1 and is_own else None

    @property
    def usual(self) -> Expected | None:
        """What the driver of a car with no plan usually does."""
        session = self.connector.session
        if not (session and session.tag) or session.request or session.refused:
            return None
        memory = self.central.runner_of(self.charger).site.memory
        return memory.usual_plan(session.tag, self.central.clock.now())

    def respond(self, response: Response) -> Response:
        return keys.keep(self.http, response, self.key)

    def again(self) -> Response:
        return self.respond(RedirectResponse(f"/d/{self.code}", 303))

    async def show(self, status: int = 200, **more: Any) -> Response:
        connector, language = self.connector, self.language
        (bay,) = await look_at(self.central, self.central.runner_of(self.charger).site, connector)
        site, now, request = connector.station.site, self.central.clock.now(), self.request
        zone, last = ZoneInfo(site.timezone), connector.last_session
        too_far = self.too_far
        usual = None if too_far else self.usual
        departure = request.departure if request else usual.departure if usual else too_far
        values = {
            "language": language,
            "code": self.code,
            "key": keys.written(self.key) if not is_live(self.http) and self.has_claims else None,
            "bay": bay,
            "why": bay.why(language),
            "advice": advice(bay, language),
            "too_far": too_far,
            "connector": connector,
            "site": site,
            "zone": zone,
            "taken": self.is_anothers,
            "lock": self.lock,
            "has_the_plan": self.has_the_plan,
            "session": None if self.is_anothers else connector.session,
            "last": last if last and last.claim == self.claim and not connector.session else None,
            "plan": request,
            "answer": request and answer(bay, request, language),
            "usual": usual,
            "chosen_at": departure and int(departure),
            "choices": form.choices(now, zone, departure, language),
            "days": [local_day(now, zone) + timedelta(n) for n in range(form.DAYS_AHEAD)],
            "may_save": self.tag is not None,
            "routine": self.central.access.routine(self.tag or ""),
            "problem": None,
            "typed": {},
        }
        return self.respond(page(self.http, "driver.html", status, **values | more))


async def _visit(central: TheCentral, http: HttpRequest, code: str) -> Visit:
    id, number = await driver_links.find(central.database, code) or ("", 0)
    charger = central.chargers.get(id)
    if charger is None or number not in charger.connectors:
        gone = Phrase("This link is no longer in use. Scan the code on the charger.")
        raise HTTPException(404, gone)
    return Visit(central, http, code, charger, charger.connectors[number], keys.key_of(http))


TheVisit = Annotated[Visit, Depends(_visit)]


@router.get("")
async def show(visit: TheVisit) -> Response:
    return await visit.show()


@router.post("")
async def set_plan(
    visit: TheVisit,
    departure: Field = "",
    time: Field = "",
    day: Field = "",
    amount: Field = "",
    unit: Field = "kwh",
    session_id: Field = "",
) -> Response:
    if visit.is_anothers or visit.lock:
        return await visit.show(403)
    central, connector, session = visit.central, visit.connector, visit.connector.session
    site, now = connector.station.site, central.clock.now()
    try:
        if session_id not in ("", str(session and session.id)):
            raise form.FormError("That charging session has ended.")
        leaves_at = form.read_departure(departure, time, day, now, ZoneInfo(site.timezone))
        energy_wh = form.read_energy_wh(amount, unit, site)
    except form.FormError as error:
        typed = {"departure": departure, "time": time, "day": day, "amount": amount, "unit": unit}
        return await visit.show(422, problem=error.said_in(visit.language), typed=typed)
    if energy_wh is None:
        known = visit.request or visit.own_routine
        energy_wh = known.energy_wh if known else site.default_energy_kwh * 1000
    request = Request(leaves_at, energy_wh, claim=visit.claim)
    if (old := visit.request) and old.source == "car":  # it gave its needs, but no departure
        request = replace(old, departure=leaves_at, claim=visit.claim)
    visit.count_change()
    if session is not None:
        await central.set_request(session, request)
    else:  # nobody owns an empty bay, so the latest plan for it stands
        pending = Pending(request, now + PLUG_IN_WITHIN_S)
        await central.change(visit.charger, lambda site, now: site.expect(connector, pending, now))
    return visit.again()


@router.post("/asap")
async def set_hurry(visit: TheVisit, session_id: Field = "", wait: Field = "") -> Response:
    session = visit.connector.session
    if session is None or session_id not in ("", str(session.id)):
        return await visit.show(422, problem=visit.language.say("That charging session has ended."))
    if visit.is_anothers or (wait and not visit.has_the_plan):
        return await visit.show(403)
    visit.count_change()
    await visit.central.change(visit.charger, lambda site, now: site.hurry(session, not wait, now))
    return visit.again()


@router.post("/usual")
async def set_routine(visit: TheVisit) -> Response:
    fields = await visit.http.form()
    if (tag := visit.tag) is None or (request := visit.request) is None:
        return await visit.show(403)
    try:
        typed = [str(fields.get(f"day{weekday}", "")) for weekday in range(7)]
        times = tuple(form.read_time(text) if text else None for text in typed)
    except form.FormError as error:
        return await visit.show(422, problem=error.said_in(visit.language))
    keep = any(each is not None for each in times) and "forget" not in fields
    routine = Routine(times, request.energy_wh, visit.claim) if keep else None
    visit.count_change()
    await visit.central.access.put_routine(tag, routine)
    return visit.again()


@router.post("/phone")
async def take_key(visit: TheVisit, key: Field = "") -> Response:
    """This browser becomes the one whose key was typed, and that one goes on working too."""
    visit.count_change()
    if (typed := keys.read(key)) and (other := replace(visit, key=typed)).has_claims:
        return other.again()
    problem = visit.language.say("That code fits no plan and no usual departures.")
    return await visit.show(422, problem=problem)
