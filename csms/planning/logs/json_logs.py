"""JSON logs as a table: ACN-Data's download, or any list of flat objects."""

import json
from email.utils import parsedate_to_datetime
from typing import Any

from csms.planning.logs.model import LogError
from csms.tabular import Cell, Table


def table_of(text: str) -> Table:
    try:
        document = json.loads(text)
    except json.JSONDecodeError as error:
        try:  # one object on each line
            document = [json.loads(line) for line in text.splitlines() if line.strip()]
        except json.JSONDecodeError:
            raise LogError(f"line {error.lineno}: this is not valid JSON: {error.msg}") from None
    except RecursionError:
        raise LogError("this JSON is nested too deeply to be a log") from None
    if isinstance(document, dict):
        document = next(
            (document[key] for key in ("_items", "items", "sessions", "data") if key in document),
            None,
        )
    if not isinstance(document, list):
        raise LogError('this JSON has no list of sessions, such as ACN-Data\'s "_items"')
    items = [_flat(item) if isinstance(item, dict) else {} for item in document]
    header = list({key: None for item in items for key in item})
    rows = [
        (number, [_cell(item.get(key)) for key in header]) for number, item in enumerate(items, 1)
    ]
    return Table(header, rows, "JSON, with each item counted as a line")


def _flat(item: dict[str, Any]) -> dict[str, Any]:
    """Of a driver's edits, the first is what the scheduler would have known at the start."""
    inputs = item.get("userInputs")
    edits = [each for each in inputs if isinstance(each, dict)] if isinstance(inputs, list) else []
    first = min(edits, key=_modified_at, default={})
    return item | {
        key: first[key] for key in ("kWhRequested", "requestedDeparture") if key in first
    }


def _modified_at(edit: dict[str, Any]) -> float:
    try:
        return parsedate_to_datetime(str(edit.get("modifiedAt"))).timestamp()
    except ValueError:
        return 0


def _cell(value: object) -> Cell:
    if isinstance(value, int | float) and not isinstance(value, bool):
        return value
    return "" if value is None or isinstance(value, dict | list) else str(value).strip()
