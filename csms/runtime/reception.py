"""Which listed charger is knocking, whether it gets in, and for how long that holds."""

from collections import defaultdict
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from http import HTTPStatus

from csms.clock import Clock
from csms.protocol.knock import Knock
from csms.protocol.link import Allowance, Socket
from csms.protocol.server import RefusedError
from csms.runtime.doors import Doors, Terms
from csms.runtime.refusals import Refusals
from csms.site.layout.config import ChargerConfig
from csms.site.layout.quirks import combine


class Reception:
    """`tell_site` is given a listed charger, an address, and why that was refused."""

    def __init__(
        self, doors: Doors, clock: Clock, tell_site: Callable[[str, str, str], None]
    ) -> None:
        self.refusals = Refusals(clock)
        self.allowances: dict[str, Allowance] = defaultdict(Allowance)
        self._doors, self._clock, self._tell_site = doors, clock, tell_site
        self._open: dict[Socket, tuple[str, Terms]] = {}
        self.configure([])

    def configure(self, chargers: list[ChargerConfig]) -> None:
        self._listed = {each.id: each for each in chargers}
        self._in_lower_case = {id.lower(): id for id in self._listed}
        bare = (each.id for each in chargers if combine({}, each.preset, each.quirks).bare_path)
        self._bare_path = next(bare, None)

    def _identify(self, knock: Knock) -> str | None:
        return knock.among(self._listed) or (self._bare_path if knock.is_bare else None)

    async def admit(self, knock: Knock) -> ChargerConfig:
        """Raises RefusedError, and has then noted why."""
        if (id := self._identify(knock)) is None:
            self._note_stranger(knock)
            raise RefusedError(HTTPStatus.NOT_FOUND, "unknown charger")
        charger = self._listed[id]
        try:
            await self._doors.check(charger, knock)
            if self.allowances[id].left(self._clock.steady()) < 0:
                reason = "it has sent too many messages, or dialled too often, and must wait"
                raise RefusedError(HTTPStatus.TOO_MANY_REQUESTS, reason)
        except RefusedError as refusal:
            self._note_listed(id, knock.address, str(refusal))
            raise
        return charger

    def note_refusal(self, address: str, reason: str, knock: Knock | None) -> None:
        if knock and (id := self._identify(knock)):
            self._note_listed(id, address, reason)
        else:
            self.refusals.add_nameless(address, reason)

    def _note_stranger(self, knock: Knock) -> None:
        self.refusals.add_stranger(knock)
        meant = (self._in_lower_case.get(each.lower()) for each in knock.mentions)
        if id := next(filter(None, meant), None):
            self._note_listed(id, knock.address, f"its URL must end in /{id}, spelt exactly so")

    def _note_listed(self, id: str, address: str, reason: str) -> None:
        self.refusals.log_listed(id, address, reason)
        self._tell_site(id, address, reason)

    @contextmanager
    def holding(self, charger: str, socket: Socket) -> Iterator[None]:
        self._open[socket] = (charger, self._doors.terms(self._listed[charger]))
        try:
            yield
        finally:
            self._open.pop(socket, None)

    def take_lapsed(self) -> list[tuple[str, Socket]]:
        """The sockets that got in on a password, or on other terms, that no longer hold."""
        lapsed = [
            (id, socket)
            for socket, (id, met) in self._open.items()
            if id not in self._listed or not self._doors.would_admit_again(self._listed[id], met)
        ]
        for _, socket in lapsed:
            del self._open[socket]
        return lapsed
