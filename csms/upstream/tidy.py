"""Giving a sloppy payload the form that its schema asks for, with the values that it had."""

from typing import Any

from csms.protocol import schemas
from csms.protocol.fields import Payload, number, word


def tidied(version: str, name: str, payload: Payload, *, shorten: bool = False) -> Payload:
    """A valid payload is returned as it is. What cannot be mended is left for its reader to judge.

    `shorten` cuts overlong text, which would falsify a tag or a signature.
    """
    try:
        schemas.check(version, name, payload)
    except schemas.InvalidPayloadError:
        root = schemas.schema(version, name)
        payload = _fitted(payload, root, root, shorten)
    return payload


def _fitted(value: Any, schema: Payload, root: Payload, shorten: bool) -> Any:
    if "$ref" in schema:
        schema = root["definitions"][schema["$ref"].rpartition("/")[2]]
    match schema.get("type"), value:
        case "object", dict():
            known, is_open = schema.get("properties", {}), schema.get("additionalProperties", True)
            fields = {
                key: _fitted(each, known.get(key, {}), root, shorten)
                for key, each in value.items()
                if each is not None and (is_open or key in known)
            }
            required = schema.get("required", ())
            return {key: each for key, each in fields.items() if each != [] or key in required}
        case "array", dict() | list():
            items = value if isinstance(value, list) else [value]
            return [_fitted(each, schema.get("items", {}), root, shorten) for each in items]
        case "string", int() | float() if not isinstance(value, bool):
            return str(value)
        case "string", str():
            value = value[: schema.get("maxLength")] if shorten else value
            spelt = (each for each in schema.get("enum", ()) if each.lower() == word(value))
            return next(spelt, value)
        case "integer" | "number", str() | float() if (found := number(value)) is not None:
            return int(found) if found.is_integer() else found
    return value
