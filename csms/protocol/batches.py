"""Calls that carry a list, in parts that the charger can take.

Its limits are asked for once on each link. One that hides them, or overstates them, refuses a
part, and is then sent half as much.
"""

from collections.abc import Awaitable, Callable, Sequence
from contextlib import suppress
from functools import partial
from typing import TypeVar
from uuid import UUID

from csms.protocol import frames
from csms.protocol.adapter import ListedTag, Request, Size, status_in
from csms.protocol.fields import Payload, whole, word, words
from csms.protocol.link import CallError, Link, NoReplyError

USUAL = Size(items=50, bytes=frames.MOST_FRAME_BYTES)

Send = Callable[[Request], Awaitable[Payload]]
Item = TypeVar("Item")


async def read_keys(link: Link, keys: Sequence[str], send: Send) -> dict[str, str | None]:
    """A key that the charger refuses is left out. If it refuses all, that is raised."""
    adapter, left = link.adapter, list(keys or link.adapter.EVERY_KEY)
    if len(left) <= 1:
        return adapter.keys_in(await send(adapter.read_keys(left)))
    size = await _size_of(link, adapter.read_keys(left).action, send)
    values: dict[str, str | None] = {}
    while left:
        part = _part(left, adapter.read_keys, size)
        try:
            reply = await send(request := adapter.read_keys(part))
        except CallError as error:
            if error.is_unsupported or (len(left) == 1 and not values):
                raise
            size = size._replace(items=max(len(part) // 2, 1))
            left = left[1:] if len(part) == 1 else left
            continue
        found = adapter.keys_in(reply)
        if len(part) > 1 and not any(found.values()) and "TooManyElements" in str(reply):
            size = size._replace(items=len(part) // 2)
            continue
        values, link.sizes[request.action] = values | found, size
        # Some answer as many as they can, and say nothing of the rest.
        named = {key.lower() for key in found} | set(words(str(reply.get("unknownKey"))))
        skipped = [key for key in part if key.lower() not in named]
        left = (skipped if len(skipped) < len(part) else []) + left[len(part) :]
    return values


async def send_tags(link: Link, tags: list[ListedTag], *, may_ask: bool) -> str | None:
    """Replaces the charger's local list, and returns its last word."""
    action, version, done = "SendLocalList", 1, 0
    size = await _size_of(link, action, link.call) if may_ask else link.sizes.get(action, USUAL)
    while True:
        build = partial(link.adapter.send_tags, version=version, first=version == 1)
        part = _part(tags[done : done + size.items], build, size)
        try:
            status = status_in(await link.call(build(part)))
        except CallError as error:
            if error.is_unsupported or len(part) <= 1:
                raise
            status = "Failed"
        if word(status) == "failed" and len(part) > 1:
            size = size._replace(items=len(part) // 2)
            continue
        if word(status) != "accepted":
            return status
        link.sizes[action], version, done = size, version + 1, done + len(part)
        if done == len(tags):
            return status


async def _size_of(link: Link, action: str, send: Send) -> Size:
    if action not in link.sizes:
        size = USUAL
        with suppress(CallError, NoReplyError):
            for field, key in link.adapter.SIZE_KEYS[action].items():  # one alone always fits
                values = link.adapter.keys_in(await send(link.adapter.read_keys([key])))
                said = (value for name, value in values.items() if name.lower() == key.lower())
                if most := whole(next(said, None)):
                    size = size._replace(**{field: min(most, getattr(USUAL, field))})
        link.sizes[action] = size
    return link.sizes[action]


def _part(items: list[Item], build: Callable[[list[Item]], Request], size: Size) -> list[Item]:
    """As many of the first items as fit, and at least one."""
    part = items[: size.items]
    while len(part) > 1 and _bytes(build(part)) > size.bytes:
        part.pop()
    return part


def _bytes(request: Request) -> int:
    return len(frames.write(frames.CALL, str(UUID(int=0)), *request).encode())
