"""JSON logs as a table: ACN-Data's download, or any list of objects."""

import json
from email.utils import parsedate_to_datetime
from typing import Any

from csms.planning.logs.model import LogError
from csms.planning.logs.names import LONGEST_NAME
from csms.tabular import Cell, Limits, Table


def table_of(text: str, limits: Limits) -> Table:
    # Counted before parsing, which takes many times the memory of the text.
    limits.check(cells=text.count(",") + 2 * (text.count("{") + text.count("[")))
    try:
        found = _sessions_in(_parse(text))
    except RecursionError:
        raise LogError("this JSON is nested too deeply to be a log") from None
    if not found:
        raise LogError('this JSON has no list of sessions, such as ACN-Data\'s "_items"')
    limits.check(rows=len(found))
    items = [_flat(item) if isinstance(item, dict) else {} for item in found]
    header = list({key: None for item in items for key in item})
    limits.check(cells=len(items) * len(header))
    rows = [
        (number, [_cell(item.get(key)) for key in header]) for number, item in enumerate(items, 1)
    ]
    return Table(header, rows, "JSON, with each item counted as a line")


def _parse(text: str) -> object:
    # Whole numbers too long for a float are no amounts, and Python refuses the longest.
    decoder = json.JSONDecoder(parse_int=lambda digits: int(digits) if len(digits) < 30 else digits)
    try:
        return decoder.decode(text)
    except json.JSONDecodeError as error:
        try:  # one object on each line
            return [decoder.decode(line) for line in text.split("\n") if line.strip()]
        except json.JSONDecodeError:
            raise LogError(f"line {error.lineno}: this is not valid JSON: {error.msg}") from None


def _sessions_in(document: object) -> list[Any]:
    """The longest list of objects, under whichever keys an API has wrapped it in."""
    if isinstance(document, dict):
        usual = [v for k, v in document.items() if k in ("_items", "items", "sessions", "data")]
        return max(map(_sessions_in, usual or document.values()), key=len, default=[])
    if isinstance(document, list) and any(isinstance(each, dict) for each in document):
        return document
    return []


def _flat(item: dict[str, Any]) -> dict[str, Any]:
    """Of a driver's edits, the first is what the scheduler would have known at the start."""
    inputs = item.get("userInputs")
    edits = [each for each in inputs if isinstance(each, dict)] if isinstance(inputs, list) else []
    first = min(edits, key=_modified_at, default={})
    typed = {key: first[key] for key in ("kWhRequested", "requestedDeparture") if key in first}
    inner = {
        f"{outer[:LONGEST_NAME]}.{key}": value
        for outer, part in item.items()
        if isinstance(part, dict)
        for key, value in part.items()
    }
    return (
        {key: value for key, value in item.items() if not isinstance(value, dict)} | inner | typed
    )


def _modified_at(edit: dict[str, Any]) -> float:
    try:
        return parsedate_to_datetime(str(edit.get("modifiedAt"))).timestamp()
    except ValueError:
        return 0


def _cell(value: object) -> Cell:
    if isinstance(value, int | float) and not isinstance(value, bool):
        return value
    return "" if value is None or isinstance(value, dict | list) else str(value).strip()
