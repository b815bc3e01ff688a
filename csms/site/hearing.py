"""What a charger says goes one way: to its transactions, then its outlets, then its steering."""

from csms.site.charger import Charger
from csms.site.connector import Connector
from csms.site.events import NeedsReported, SessionEvent, StatusChanged
from csms.site.outlets import reports
from csms.site.outlets.outlet import Outlet
from csms.site.transactions import entering, lifecycle
from csms.site.transactions.entering import History
from csms.site.transactions.entry import Entry
from csms.site.transactions.session import Session


class Hearing:
    """One event being applied. `entry` and `touched` say what it has changed."""

    __slots__ = ("charger", "entry", "touched")

    def __init__(self, charger: Charger, now: float) -> None:
        self.charger, self.entry = charger, Entry(charger.log, now)
        self.touched: list[Connector] = []

    def transaction(self, event: SessionEvent, history: History) -> Session | None:
        charger, entry, steering = self.charger, self.entry, self.charger.steering
        report = entering.enter(entry, event, history, charger.outlets)
        if entry.changed:
            self._follow_logbook()
        session = report.session
        if session and session.connector is None and session in entry.changed:
            entry.touch()  # a car may be charging on any outlet's default
        number = session.connector if session else charger.log.outlet_named(event)
        if (outlet := charger.outlets.get(number or 0)) is None:
            return session
        channel, status = steering.channels[outlet.number], outlet.status
        if reports.hear(outlet, report, entry.now):
            self._touch(outlet)
        if outlet.status is not status and outlet.status:
            steering.note_status(channel, status, outlet.status)
        if session and event.kind == "start" and session is outlet.session:
            steering.note_start(channel, False, entry.now)
        elif session and event.kind == "stop":
            steering.note_stop(channel, session, event, entry.now)
            self._touch(outlet)
        return session

    def status(self, event: StatusChanged) -> None:
        charger, entry, clock = self.charger, self.entry, self.charger.log.clock
        at, _ = clock.read(event.stamp, entry.now)
        clock.note_prompt(event.stamp, entry.now)
        is_new = event.connector not in charger.outlets
        if (outlet := charger.outlet(event.connector)) is None:
            return
        before, is_news = outlet.status, False
        is_its_own = outlet.hear_plug(event.plug, event.status, entry.now)
        if is_its_own and lifecycle.hear_status(entry, event, at):
            self._follow_logbook()
            shown_at, is_news = outlet.authorized_at, outlet.hear(event.status, entry.now)
            if shown_at and not outlet.authorized_at:
                self._use_up_tag(shown_at)
            channel = charger.steering.channels[outlet.number]
            is_news |= charger.steering.note_status(channel, before, event.status)
        if is_news or is_new:
            self._touch(outlet)

    def needs(self, event: NeedsReported) -> Session | None:
        outlet = self.charger.outlets.get(event.connector)
        if outlet is None or (session := outlet.session) is None:
            return None
        if event.dc:
            self.charger.station.learn(dc=True)
        reports.hear_needs(outlet, session, event, self.entry.now)
        self.charger.steering.forgive()
        self.entry.touch(session, is_durable=True)
        self._touch(outlet)
        return session

    def tag(self, connector: int | None) -> None:
        """Only a remote start says for which outlet a tag is meant."""
        for outlet in self.charger.outlets.values():
            if connector in (None, outlet.number) and outlet.session is None:
                outlet.authorize(self.entry.now)
                self._touch(outlet)

    def boot(self, facts: dict[str, str]) -> None:
        charger = self.charger
        charger.presence.boot(facts)
        charger.log.boot()
        charger.steering.start_afresh(self.entry.now)
        self.entry.touch(*charger.sessions.values())

    def end(self, session: Session, reason: str) -> None:
        """With no stop from its charger."""
        lifecycle.end(self.entry, session, self.entry.now, reason)
        self._follow_logbook()

    def _follow_logbook(self) -> None:
        charger, now, running = self.charger, self.entry.now, self.charger.log.running
        for number in {*charger.outlets, *running}:
            if not (outlet := charger.outlet(number)) or outlet.session is running.get(number):
                continue
            channel = charger.steering.channels[number]
            if ended := outlet.session:
                outlet.end(now)
                charger.steering.end(channel, ended, now)
            if begun := running.get(number):
                self._use_up_tag(outlet.authorized_at)
                outlet.begin(begun, now)
                charger.steering.begin(channel, begun, now)
            self._touch(outlet)

    def _use_up_tag(self, shown_at: float | None) -> None:
        """It has turned out to be for one outlet, and so for no other."""
        for outlet in self.charger.outlets.values():
            if outlet.authorized_at == shown_at:
                outlet.authorize(None)

    def _touch(self, outlet: Outlet) -> None:
        self.touched.append(self.charger.connectors[outlet.number])
        self.entry.touch(*filter(None, [outlet.session]))
