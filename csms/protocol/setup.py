"""The few calls made on every new link. Each may fail, and none goes ahead of a profile."""

import logging
from collections.abc import Callable, Sequence
from contextlib import suppress

from csms.clock import Clock
from csms.protocol import batches
from csms.protocol.adapter import Request, Setting, status_in
from csms.protocol.fields import Payload, whole, word, words
from csms.protocol.link import QUIET_S, CallError, Link, NoReplyError, NotConnectedError
from csms.protocol.samples import CURRENT, ENERGY, POWER
from csms.protocol.schemas import InvalidPayloadError

log = logging.getLogger(__name__)

_FAILURES = (CallError, InvalidPayloadError, NoReplyError, NotConnectedError)
# A charger refuses the whole list for one measurand that it lacks.
MEASURANDS = ((ENERGY, CURRENT, POWER), (ENERGY, CURRENT), (ENERGY, POWER))


async def set_up(
    link: Link,
    clock: Clock,
    *,
    measurands: Sequence[str] | None,
    interval_s: int,
    booted: bool,
    plugs: Sequence[tuple[int, int]],
    learn: Callable[[str, object], None],
    note_levels: Callable[[int], None],
) -> None:
    async def send(request: Request) -> Payload:
        await clock.sleep(QUIET_S)
        while not (link.closed or link.is_quiet):
            await clock.sleep(QUIET_S)
        return await link.call(request, optional=True)

    async def ask(request: Request) -> Payload | None:
        try:
            return await send(request)
        except _FAILURES as error:
            log.debug("set-up of %s goes on without %s: %s", link.name, request.action, error)
            return None

    adapter = link.adapter
    values = {}
    with suppress(*_FAILURES):
        found = await batches.read_keys(link, list(adapter.KEYS.values()), send)
        values = {key.lower(): value for key, value in found.items()}
    settings = {setting: values.get(key.lower()) for setting, key in adapter.KEYS.items()}
    units = set(words(settings.get(Setting.RATE_UNIT)))
    if units & {"a", "current"}:
        learn("unit", "A")
    elif units & {"w", "power"}:
        learn("unit", "W")
    if (level := whole(settings.get(Setting.STACK_LEVEL))) is not None:
        note_levels(level)
    if "txdefaultprofile" in word(settings.get(Setting.IGNORED_OFFLINE)):
        learn("forgets_profiles", True)
    if word(settings.get(Setting.STOPS_ON_UNPLUG)) == "false":
        learn("outlives_cable", True)

    sampled = set(words(settings.get(Setting.MEASURANDS)))
    for wanted in [measurands] if measurands else MEASURANDS:
        if sampled >= {name.lower() for name in wanted}:
            break
        reply = await ask(adapter.write_key(adapter.KEYS[Setting.MEASURANDS], ",".join(wanted)))
        if reply is None or word(status_in(reply)) != "rejected":
            break
    if not 0 < (whole(settings.get(Setting.METER_INTERVAL)) or 0) <= interval_s:
        await ask(adapter.write_key(adapter.KEYS[Setting.METER_INTERVAL], str(interval_s)))
    if not booted:  # a session may have ended while it was away
        for request in adapter.ask_for_status(plugs):
            await ask(request)
