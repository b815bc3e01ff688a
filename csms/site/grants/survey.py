"""Finding out what a charger holds, and removing what another back end left above our profiles.

Ours go in first, and only others are cleared, so that no outlet is ever without a limit. The steps
are written as generators: each yields a command and is sent its reply, or yields None to wait until
the charger's own profiles have been sent.
"""

from collections.abc import Iterable, Iterator
from math import inf

from csms.site.events import Status
from csms.site.grants.grants import Grants
from csms.site.grants.inquiries import Finding, Inquirer, Steps, amps
from csms.site.grants.parts import Holdings
from csms.site.profiles.commands import (
    Answer,
    AskProfiles,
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

USUAL_LEVELS = 16
MOST_LEVELS = 128  # and the highest that the charger allows
AGAIN_S = 60
CONFIRM_S = 5
WATCH_S = 600  # a limit that is not ours is checked this often


class Survey:
    def __init__(self, log: Logbook, holdings: Holdings, outlets: dict[int, Grants]) -> None:
        self._log, self._holdings, self._outlets = log, holdings, outlets
        self._steps: Steps[None] | None = None
        self._next: Command | None = None
        self.out: Command | None = None
        self._inquirer, self._now = Inquirer(log), 0.0
        self._swept_for_a_cap = False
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
        self._inquirer.lose_link(isinstance(self.out, Inquiry), now)
        self.abandon()

    def note_boot(self, now: float) -> None:
        self._inquirer.note_boot(now)

    def _advance(self, reply: Reply | None, now: float) -> None:
        assert self._steps is not None
        self._now = self._inquirer.now = now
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
            listed = (yield from self._inquirer.ask(AskProfiles())).profiles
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

    def _look_for_caps(self) -> Steps[bool]:
        """Ask about cars that draw less than they may. Returns whether there is more to find."""
        more = False
        for grants in list(self._outlets.values()):
            evidence, limit_a = grants.evidence, grants.least_limit_a
            if grants.bay.car is None or limit_a <= evidence.reached_a + 1:
                continue
            if _may_hold_a_stray_cut(grants):
                yield from self._clear([ClearOne(profile_id(grants.outlet.number, "session"))])
            finding, said_a = yield from self._inquirer.compare(grants)
            more |= finding is Finding.HIGHER
            if finding is Finding.UNKNOWN and self._inquirer.unanswered:
                self._holdings.ask_by(self._now + WATCH_S / 2)
            elif finding is Finding.AS_SENT:
                self.caps_found += evidence.cap_a is not None
                evidence.cap_a = evidence.lower_a = None
                grants.note_reached(limit_a)
            elif finding is Finding.LOWER and evidence.lower_a is None:
                evidence.lower_a, more = said_a, True  # its session may just have ended
                grants.steering_profile.unconfirm()  # or be going on under another id
                # It may be another default, or a cap so low that the sum hid one.
                may_hide = not grants.has_own_profile or said_a < (grants.default.held_a or 0) + 1
                if may_hide and not self._swept_for_a_cap:
                    self._holdings.cleared, self._swept_for_a_cap = False, True
                self._holdings.ask_by(self._now + CONFIRM_S)
            elif finding is Finding.LOWER:
                self.caps_found += evidence.cap_a != said_a
                evidence.cap_a = evidence.lower_a = said_a
        return more

    def _compare_all(self) -> Steps[set[Finding]]:
        found = set()
        for grants in list(self._outlets.values()):
            finding, _ = yield from self._inquirer.compare(grants)
            hides_default = finding is Finding.AS_SENT and grants.has_own_profile
            found.add(Finding.UNKNOWN if hides_default else finding)
            if finding is Finding.UNKNOWN and self._inquirer.unanswered:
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
        lowest_a = min((amps(first, each) for each in whole), default=inf)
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
        just_failed = self._inquirer.unanswered and self._log.presence.version != "1.6"
        found = {Finding.UNKNOWN} if just_failed else (yield from self._compare_all())
        if found == {Finding.AS_SENT} or (holdings.cleared and Finding.HIGHER not in found):
            holdings.outranked, holdings.cleared = False, True
            return
        if Finding.HIGHER not in found and not holdings.outranked:
            # The first sweep is short, since others wait for it. The next goes the whole way.
            levels = self._levels(MOST_LEVELS if holdings.swept else USUAL_LEVELS)
            is_done, _ = yield from self._clear(self._sweep(levels))
            is_whole = holdings.swept or (holdings.highest_level or inf) <= USUAL_LEVELS
            holdings.cleared = is_whole and (is_done or holdings.swept)
            return
        holdings.outranked, holdings.cleared = True, False
        for level in self._levels(MOST_LEVELS):
            is_done, removed = yield from self._clear(self._sweep([level]))
            if removed and Finding.HIGHER not in (yield from self._compare_all()):
                holdings.outranked = False
                return
            if not is_done:
                break
        if all(map(_can_spare_its_default, self._outlets.values())):
            is_done, _ = yield from self._clear([ClearKind("default")])
            if is_done and Finding.HIGHER in (yield from self._compare_all()):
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


def _may_hold_a_stray_cut(grants: Grants) -> bool:
    """A cut goes out before its session is stored, so a crash can leave one that nobody knows."""
    bay = grants.bay
    is_unheard_of = bay.session is None and grants.left is None
    return is_unheard_of and bay.status in (Status.OCCUPIED, Status.PAUSED_BY_CHARGER)


def _can_spare_its_default(grants: Grants) -> bool:
    """Whether no car would notice a moment without one."""
    if session := grants.bay.session:
        return session.profile.held_a is not None
    return grants.bay.status is Status.AVAILABLE
