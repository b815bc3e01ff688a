"""The three kinds of OCPP-J frame. Reading never raises: what cannot be used is `Garbled`."""

import json
import re
from dataclasses import dataclass
from typing import Any

import orjson

from csms.protocol.fields import Payload, text

MOST_FRAME_BYTES = 4 << 20
MOST_NESTING = 32
CALL, RESULT, ERROR = 2, 3, 4

_OPENING = re.compile(rb'\s*\[\s*(-?\d{1,9})(?:\s*,\s*"([ !#-\[\]-~]{1,100})"(\s*,\s*"\w+"\s*,)?)?')


@dataclass(slots=True)
class Call:
    id: str | int
    action: str
    payload: Payload


@dataclass(slots=True)
class Result:
    id: str
    payload: Payload


@dataclass(slots=True)
class Error:
    id: str
    code: str
    description: str


@dataclass(slots=True)
class Garbled:
    problem: str
    kind: int | None = None
    id: str | None = None
    in_payload: bool = False  # all before that is a proper call


def read(data: bytes) -> Call | Result | Error | Garbled:
    try:
        frame = _parse(data)
    except RecursionError:
        return _garbled(f"it is nested more than {MOST_NESTING} deep", data)
    except ValueError:
        return _garbled("it is not JSON", data)
    if type(frame) is list and len(frame) == 4 and frame[0] == CALL:  # the usual, found quickly
        _, name, verb, body = frame
        if type(name) is str and type(verb) is str and type(body) is dict:
            return Call(name, verb, body)
    match frame:
        case [2, str() | int() as id, str(action), *rest]:
            payload = rest[0] if rest else None
            if isinstance(payload, dict) or payload in (None, [], ""):
                return Call(id, action, payload or {})
        case [3, str() | int() as id, *rest]:
            return Result(str(id), rest[0] if rest and isinstance(rest[0], dict) else {})
        case [4, str() | int() as id, *rest]:
            code, description, *_ = [*rest, None, None]
            return Error(str(id), text(code) or "GenericError", text(description) or "")
    return _garbled("it is not a call, a result or an error", data)


def write(*frame: object) -> str:
    try:
        return orjson.dumps(frame).decode()
    except TypeError:  # a charger's message id that is not valid Unicode, or is a huge number
        return json.dumps(frame)


def _parse(data: bytes) -> Any:
    try:
        frame = orjson.loads(data)
    except orjson.JSONDecodeError:
        # Firmware lets raw control characters, NaN, other encodings and padding through.
        frame = json.loads(data.decode("utf-8-sig", "replace").rstrip("\0"), strict=False)
    if data.count(b"[") + data.count(b"{") > MOST_NESTING:
        level = [frame]
        for _ in range(MOST_NESTING):
            level = [
                child
                for parent in level
                if isinstance(parent, dict | list)
                for child in (parent.values() if isinstance(parent, dict) else parent)
                if isinstance(child, dict | list)
            ]
        if level:
            raise RecursionError
    return frame


def _garbled(problem: str, data: bytes) -> Garbled:
    opening = _OPENING.match(data)
    if opening is None:
        return Garbled(problem)
    id = opening[2].decode() if opening[2] else None
    return Garbled(problem, int(opening[1]), id, in_payload=bool(opening[3]))
