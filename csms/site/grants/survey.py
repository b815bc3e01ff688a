"""Finding out what a charger holds, and removing what another back end left above our profiles.

Ours go in first, and only others are cleared, so that no outlet is ever without a limit. The steps
are written as generators: each yields a command and is sent its reply, or yields None to wait until
the charger's own profiles have been sent.
"""

from collections.abc import Generator, Iterable, Iterator
from enum import Enum, auto
from math import inf
from typing import TypeVar

from csms.site.events import Status
from csms.site.grants.grants import Grants
from csms.site.grants.parts import Holdings
from csms.site.profiles.commands import (
    Amount,
    Answer,
    AskProfiles,
    AskSchedule,
    Clearing,
    ClearKind,
    ClearOne,
    Command,
    Held,
    Inquiry,
    Purpose,
    Reply,
    profile_id,
)
from csms.site.sessions.logbook import Logbook
from csms.site.sessions.timekeeping import CLOSE_S

Result = TypeVar("Result")
Steps = Generator[Command | None, Reply, Result]

USUAL_LEVELS = 16
MOST_LEVELS = 128  # and the highest that the charger allows
NOTHING = Reply(Answer.NOT_SENT)
AGAIN_S = 60
CONFIRM_S = 5
WATCH_S = 600  # a limit that is not ours is checked this often
RESTART_S = 10  # a link that ends this soon after an inquiry may have been ended by it
STRIKES = 3
MUTE_S = 1800  # an inquiry that is not answered holds up other calls, so such a charger gets few


class _Finding(Enum):
    UNKNOWN = auto()
    AS_SENT = auto()
    LOWER = auto()
    HIGHER = auto()


class Survey:
    def __init__(self, log: Logbook, holdings: Holdings, outlets: dict[int, Grants]) -> None:
        self._log, self._holdings, self._outlets = log, holdings, outlets
        self._steps: Steps[None] | None = None
        self._next: Command | None = None
        self.out: Command | None = None
        self._now, self._asked_at = 0.0, -inf
        self._unanswered = self._restarts = self._suspicion = 0
        self._unsupported: set[type] = set()
        self._swept_for_a_cap = self._has_answered = False
        self.caps_found = 0  # or found to be gone

    @property
    def due_at(self) -> float:
        if not self._log.station.quirks.setup or self.out:
            return inf
        return 0 if self._steps or not self._holdings.swept else self._holdings.ask_at

    def take(self, now: float) -> Command | None:
        """Call when it is due and the charger has no profile waiting. None: call again."""
        if self._next is None:
            self._steps = self._steps or self._run()
            self._advance(None, now)
        self.out, self._next = self._next, None
        return self.out

    def hear(self, command: Command, reply: Reply, now: float) -> None:
        if command is self.out:
            self.out = None
            self._advance(reply, now)

    def abandon(self) -> None:
        if self._steps:
            self._holdings.ask_by(0, everything=True)
        self._steps = self._next = self.out = None
        self._holdings.spare_level = 0

    def lose_link(self, now: float) -> None:
        was_out = isinstance(self.out, Inquiry) or (self._unanswered and now < self._now + CLOSE_S)
        is_soon = was_out or now < self._asked_at + RESTART_S
        self._suspicion = STRIKES if was_out and not self._has_answered else 2 * is_soon
        self.abandon()

    def note_boot(self, now: float) -> None:
        """Some chargers restart when they are asked. One that never answered is asked no more."""
        is_caused = self._suspicion and now < self._asked_at + CLOSE_S
        self._restarts = self._restarts + self._suspicion if is_caused else 0
        self._suspicion = 0
        if self._restarts >= STRIKES:
            self._log.station.learn(inquiries=False)

    def _advance(self, reply: Reply | None, now: float) -> None:
        assert self._steps is not None
        self._now = now
        try:
            self._next = next(self._steps) if reply is None else self._steps.send(reply)
        except StopIteration:
            self._steps = self._next = None

    def _run(self) -> Steps[None]:
        holdings = self._holdings
        everything = holdings.ask_all or not holdings.swept or holdings.outranked
        holdings.ask_at, holdings.ask_all = inf, False
        if not (had_no_look := everything):
            everything = yield from self._look_for_caps()
        if everything:
            listed = (yield from self._ask(AskProfiles())).profiles
            if listed is not None and self._has_ours(listed):
                yield from self._by_list(listed)
            else:
                yield from self._by_levels()
            if not (holdings.swept or holdings.cleared):
                holdings.ask_by(self._now + CONFIRM_S, everything=True)
            holdings.swept = True
            if had_no_look:
                yield from self._look_for_caps()
        if holdings.outranked:
            holdings.ask_by(self._now + AGAIN_S)
        elif holdings.station_a is not None:
            holdings.ask_by(self._now + WATCH_S, everything=True)
        elif any(each.evidence.cap_a is not None for each in self._outlets.values()):
            holdings.ask_by(self._now + WATCH_S)

    # Asking

    def _ask(self, inquiry: Inquiry) -> Steps[Reply]:
        has_lists = self._log.presence.version != "1.6" or isinstance(inquiry, AskSchedule)
        is_mute = self._unanswered >= STRIKES and self._now < self._asked_at + MUTE_S
        can_answer = has_lists and not is_mute and type(inquiry) not in self._unsupported
        if not (self._log.station.quirks.inquiries and can_answer):
            return NOTHING
        self._asked_at = self._now
        reply = yield inquiry
        if reply.answer is Answer.UNSUPPORTED:
            self._unsupported.add(type(inquiry))
        self._unanswered = self._unanswered + 1 if reply.answer is Answer.UNKNOWN else 0
        self._has_answered |= not self._unanswered
        return reply

    def _compare(self, grants: Grants) -> Steps[tuple[_Finding, float]]:
        """The charger's sum of its profiles for one outlet, against ours. Gives its amps too."""
        yield None
        profile = grants.steering_profile
        basis = (grants.bay.session, profile.held_a, profile.accepted_at)
        if profile.held_a is None or profile.unanswered_a is not None:
            return _Finding.UNKNOWN, 0
        reply = yield from self._ask(AskSchedule(grants.outlet.number, profile.held_w is not None))
        if not reply.schedule or basis != (grants.bay.session, profile.held_a, profile.accepted_at):
            return _Finding.UNKNOWN, 0
        sent_a = _amps(grants, Amount(profile.held_w or profile.held_a, profile.held_w is not None))
        said_a, tolerance_a = [_amps(grants, each) for each in reply.schedule], 0.5 + sent_a / 20
        is_late = self._now < profile.late_until
        if min(max(said_a), grants.outlet.max_a) > sent_a + tolerance_a and not is_late:
            return _Finding.HIGHER, said_a[0]
        is_lower = said_a[0] < sent_a - tolerance_a and not _is_hardware(grants, reply.schedule[0])
        if is_lower and profile.step_at and said_a[0] <= profile.step_a + tolerance_a:
            is_due = self._now + CLOSE_S > profile.step_at
            if is_due or self._log.station.quirks.profile_kind != "absolute":
                return _Finding.UNKNOWN, 0  # by its clock the step may have come
        return _Finding.LOWER if is_lower else _Finding.AS_SENT, said_a[0]

    def _look_for_caps(self) -> Steps[bool]:
        """Ask about cars that draw less than they may. Returns whether there is more to find."""
        more = False
        for grants in list(self._outlets.values()):
            evidence, limit_a = grants.evidence, grants.limit_a or 0
            if grants.bay.session is None or limit_a <= evidence.reached_a + 1:
                continue
            finding, said_a = yield from self._compare(grants)
            more |= finding is _Finding.HIGHER
            if finding is _Finding.AS_SENT:
                self.caps_found += evidence.cap_a is not None
                evidence.cap_a = evidence.lower_a = None
                grants.note_reached(limit_a)
            elif finding is _Finding.LOWER and evidence.lower_a is None:
                evidence.lower_a, more = said_a, True  # its session may just have ended
                if not (grants.has_own_profile or self._swept_for_a_cap):
                    self._holdings.cleared, self._swept_for_a_cap = False, True
                self._holdings.ask_by(self._now + CONFIRM_S)
            elif finding is _Finding.LOWER:
                self.caps_found += evidence.cap_a != said_a
                evidence.cap_a = evidence.lower_a = said_a
        return more

    def _compare_all(self) -> Steps[set[_Finding]]:
        found = set()
        for grants in list(self._outlets.values()):
            finding, _ = yield from self._compare(grants)
            hides_default = finding is _Finding.AS_SENT and grants.has_own_profile
            found.add(_Finding.UNKNOWN if hides_default else finding)
            if finding is _Finding.UNKNOWN and self._unanswered:
                break
        return found

    # Clearing

    def _has_ours(self, listed: tuple[Held, ...]) -> bool:
        """A list that lacks a profile which was accepted is not to be relied on."""
        ours = (n for n, each in self._outlets.items() if each.default.confirmed)
        return {profile_id(number, "default") for number in ours} <= {each.id for each in listed}

    def _by_list(self, listed: tuple[Held, ...]) -> Steps[None]:
        holdings, first = self._holdings, next(iter(self._outlets.values()))
        whole = [each.lowest for each in listed if each.purpose == "station" and each.lowest]
        lowest_a = min((_amps(first, each) for each in whole), default=inf)
        holdings.station_a = lowest_a if lowest_a < first.outlet.max_a else None
        others = [
            each
            for each in listed
            if each.purpose != "station"
            and not (each.connector and each.id == profile_id(each.connector, each.purpose))
        ]
        holdings.outranked, holdings.cleared = bool(others), holdings.cleared and not others
        spare = min(set(range(1, len(others) + 2)) - {each.level for each in others})
        is_done, _ = yield from self._clear((ClearOne(each.id) for each in others), spare)
        holdings.outranked, holdings.cleared = not is_done, is_done

    def _by_levels(self) -> Steps[None]:
        """With no list, levels are cleared unseen, as far as the charger's sum gives cause."""
        holdings, station = self._holdings, self._log.station
        just_failed = self._unanswered and self._log.presence.version != "1.6"
        found = {_Finding.UNKNOWN} if just_failed else (yield from self._compare_all())
        if found == {_Finding.AS_SENT} or (holdings.cleared and _Finding.HIGHER not in found):
            holdings.outranked, holdings.cleared = False, True
            return
        if _Finding.HIGHER not in found and not holdings.outranked:
            # The first sweep is short, since others wait for it. The next goes the whole way.
            levels = self._levels(MOST_LEVELS if holdings.swept else USUAL_LEVELS)
            is_done, _ = yield from self._clear(self._sweep(levels))
            is_whole = holdings.swept or (holdings.highest_level or inf) <= USUAL_LEVELS
            holdings.cleared = is_whole and (is_done or holdings.swept)
            return
        holdings.outranked, holdings.cleared = True, False
        for level in self._levels(MOST_LEVELS):
            is_done, removed = yield from self._clear(self._sweep([level]))
            if removed and _Finding.HIGHER not in (yield from self._compare_all()):
                holdings.outranked = False
                return
            if not is_done:
                break
        if all(map(_can_spare_its_default, self._outlets.values())):
            is_done, _ = yield from self._clear([ClearKind("default")])
            if is_done and _Finding.HIGHER in (yield from self._compare_all()):
                station.learn(inquiries=False)  # it holds only ours, so its sum is wrong
            holdings.outranked, holdings.cleared = not is_done, is_done

    def _levels(self, most: int) -> list[int]:
        stated = self._holdings.highest_level
        if stated is None:
            return list(range(most + 1 if self._holdings.outranked else USUAL_LEVELS + 1))
        return sorted({*range(min(stated, most) + 1), stated})

    def _sweep(self, levels: Iterable[int]) -> Iterator[Clearing]:
        """Whatever could outrank our profiles on those levels, or keep them out, and not ours."""
        outlets, shared = list(self._outlets.values()), self._holdings.shares_default
        purposes: list[Purpose] = ["default", "session"] if self._log.sessions else ["default"]
        for level in levels:
            below = [each.outlet.number for each in outlets if each.level < level or shared]
            for purpose in purposes:
                if level > max(each.level for each in outlets):
                    if (purpose, level) != ("default", self._holdings.spare_level):
                        yield ClearKind(purpose, level)
                elif self._holdings.spare_level:
                    yield ClearKind(purpose, level)
                else:
                    whole = [0] if level and purpose == "default" else []
                    yield from (ClearKind(purpose, level, number) for number in whole + below)

    def _clear(self, clearings: Iterable[Clearing], spare: int = 1) -> Steps[tuple[bool, bool]]:
        """Returns whether the charger did them all, and whether any found something."""
        holdings, is_done, in_a_row, removed = self._holdings, True, 0, False
        # On 2.0.1 a profile on our level keeps ours out, which therefore waits on another.
        is_kept_out = any(each.default.was_refused for each in self._outlets.values())
        if is_kept_out and self._log.presence.version != "1.6" and not holdings.cleared:
            holdings.spare_level = spare
            yield from self._send_ours()
        for clearing in clearings:
            reply = yield clearing
            if not (is_done := reply.answer is Answer.ACCEPTED):
                break
            in_a_row, removed = in_a_row + 1 if reply.removed else 0, removed or reply.removed
            if in_a_row == 1:  # some clear more than they are asked to
                yield from self._send_ours()
        if in_a_row > 1 or holdings.spare_level or not is_done:
            holdings.spare_level = 0
            yield from self._send_ours()
        return is_done, removed

    def _send_ours(self) -> Steps[None]:
        for grants in self._outlets.values():
            for profile in grants.profiles:
                profile.doubt()
        yield None


def _amps(grants: Grants, amount: Amount) -> float:
    watts_per_a = grants.station.site.voltage * len(grants.feed.phases)
    return amount.value / watts_per_a if amount.in_watts else amount.value


def _is_hardware(grants: Grants, amount: Amount) -> bool:
    """Whether it is all that the outlet can give, on the phases that a car uses."""
    phase_w = grants.station.config.max_a * grants.station.site.voltage
    return amount.in_watts and any(abs(amount.value / phase_w - n) < 0.05 * n for n in (1, 2, 3))


def _can_spare_its_default(grants: Grants) -> bool:
    """Whether no car would notice a moment without one."""
    if session := grants.bay.session:
        return session.profile.held_a is not None
    return grants.bay.status is Status.AVAILABLE
