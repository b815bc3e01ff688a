"""The real `Ledger` as a value, so that the search can come back to a state and remember it."""

from dataclasses import fields, replace
from functools import cache
from operator import attrgetter

from csms.site.ledger.exposure import Exposure, Limit, Slot
from csms.site.ledger.ledger import Ledger, Permit
from csms.site.ledger.room import Room
from tests.proof.charger import MAX_A

LIMIT_A = 22  # of each line: one outlet's maximum, and the least for another
LINES = range(3)
Load = tuple[float, ...]  # amps on each line

_of_ledger = attrgetter(*(name for name in Ledger.__slots__ if name != "outlets"))
_of_outlet = attrgetter(
    *(each.name for each in fields(Exposure) if each.name not in ("terminals", "default", "tx")),
    *(f"{slot}.{each.name}" for slot in ("default", "tx") for each in fields(Slot)),
)


class ViolationError(Exception):
    pass


class Kernel:
    """Equal ledgers share one `Kernel`. Its `ledger` is only read: methods run on a copy."""

    def __init__(self, ledger: Ledger, first_line: int, known: dict) -> None:
        self.ledger, self._first_line, self._known = ledger, first_line, known
        self.exposures_a = [ledger.exposure_a(number) for number in ledger.outlets]
        self.load = self._load(self.exposures_a)
        self.after, self.permits = cache(self._after), cache(self._permits)
        self.stored = cache(self._stored)

    @classmethod
    def new(cls, kind: type[Ledger], outlets: int, first_line: int, swept: bool) -> "Kernel":
        """Each outlet has its first terminal on the next line."""
        ledger = kind(counts=True, swept=swept)
        for number in range(outlets):
            terminals = tuple([((first_line + number + bit) % 3, 1.0)] for bit in LINES)
            ledger.wire(number, terminals, MAX_A, None)
        return cls(ledger, first_line, {})._of(ledger)

    def _after(self, method: str, *arguments) -> "Kernel":
        ledger = self._copy()
        getattr(ledger, method)(*arguments)
        return self._of(ledger)

    def _stored(self) -> "Kernel":
        """What a restart would make of it."""
        ledger = type(self.ledger)(counts=self.ledger.counts, swept=self.ledger.swept)
        for number, outlet in self.ledger.outlets.items():
            ledger.wire(number, outlet.terminals, outlet.max_a, self.ledger.stored(number))
        return self._of(ledger)

    def _permits(
        self, wishes: tuple[Permit, ...], idle: tuple[int, ...], others: tuple[Load, ...]
    ) -> list[tuple[Permit, "Kernel"]]:
        """Those that it gives beside any of those loads of other chargers."""
        given = (self._ask(wish, idle, load) for wish in wishes for load in others)
        return list(dict.fromkeys(filter(None, given)))

    def _ask(self, wish: Permit, idle: tuple[int, ...], others: Load):
        free = [LIMIT_A - others[line] - self.load[line] for line in LINES]
        ledger, room = self._copy(), Room(list(free), [0] * 3)
        if isinstance(wish.limit, Limit):
            permit, idle = ledger.permit(wish.outlets, wish.is_tx, wish.limit, lambda: room), ()
        else:
            permit = ledger.permit_clearing(wish.outlets, idle, lambda: room, wish.sweeps)
        if permit is None:
            return None
        after = self._of(ledger)
        # The one exception: a clearing needs no room for an outlet where no car runs.
        bound = self._load((self if n in idle else after).exposures_a[n] for n in ledger.outlets)
        for line in LINES:
            if bound[line] - self.load[line] > max(free[line], 0):
                raise ViolationError(f"{permit} overloads L{line + 1}, with {free[line]} A free")
            if room.has({line: free[line] - (after.load[line] - self.load[line]) + 1}):
                raise ViolationError(f"{permit} leaves its room on L{line + 1} to the next permit")
        return permit, after

    def _load(self, exposures_a) -> Load:
        load = [0] * 3
        for number, exposure_a in enumerate(exposures_a):
            for bit, amps in enumerate(exposure_a):
                load[(self._first_line + number + bit) % 3] += amps
        return tuple(load)

    def _copy(self) -> Ledger:
        ledger = object.__new__(type(self.ledger))
        for name in Ledger.__slots__:
            setattr(ledger, name, getattr(self.ledger, name))
        ledger.outlets = {
            number: replace(each, default=replace(each.default), tx=replace(each.tx))
            for number, each in self.ledger.outlets.items()
        }
        return ledger

    def _of(self, ledger: Ledger) -> "Kernel":
        key = (_of_ledger(ledger), *map(_of_outlet, ledger.outlets.values()))
        if key not in self._known:
            self._known[key] = Kernel(ledger, self._first_line, self._known)
        return self._known[key]
