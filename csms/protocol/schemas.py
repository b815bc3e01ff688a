"""The official JSON schemas, as shipped in the `ocpp` package, for all that we send."""

import json
from collections.abc import Callable
from copy import deepcopy
from functools import cache
from importlib.resources import files
from importlib.resources.abc import Traversable

import fastjsonschema

from csms.protocol.fields import Payload


class InvalidPayloadError(ValueError):
    pass


@cache
def _schemas(version: str) -> dict[str, Traversable]:
    folder = files("ocpp") / f"v{version.replace('.', '')}" / "schemas"
    return {
        file.name.removesuffix(".json").removesuffix("Request"): file for file in folder.iterdir()
    }


@cache
def schema(version: str, name: str) -> Payload:
    found: Payload = json.loads(_schemas(version)[name].read_text("utf-8-sig"))
    return found


@cache
def _validator(version: str, name: str) -> Callable[[Payload], object]:
    own = deepcopy(schema(version, name))  # compiling rewrites its references
    validator: Callable[[Payload], object] = fastjsonschema.compile(own, use_default=False)
    return validator


def is_action(version: str, action: str) -> bool:
    return f"{action}Response" in _schemas(version)


def check(version: str, name: str, payload: Payload) -> None:
    """`name` is an action, or an action followed by "Response"."""
    try:
        _validator(version, name)(payload)
    except fastjsonschema.JsonSchemaValueException as error:
        problem = error.message.replace("data", "the payload", 1)
        raise InvalidPayloadError(f"not a valid OCPP {version} {name}: {problem}") from None
