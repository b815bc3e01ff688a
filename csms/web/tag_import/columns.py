"""Which columns of a tag list are read, and whether the others can safely be left out."""

import re
from collections.abc import Iterator

from csms.tabular import Table, TableError, plain
from csms.web.tag_import import words

LONGEST_NAME = 80
MOST_COLUMNS = 200


def roles_of(header: list[str]) -> dict[int, str]:
    """By column. Every status and expiry counts, but only the first tag, name and account."""
    roles: dict[int, str] = {}
    for index, name in enumerate(header[:MOST_COLUMNS]):
        said = plain(name[:LONGEST_NAME])
        role = next((r for r, names in words.COLUMNS.items() if re.fullmatch(names, said)), None)
        if role and not (role in ("tag", "name", "account") and role in roles.values()):
            roles[index] = role
    return roles


def score(header: list[str]) -> int:
    roles = set(roles_of(header).values())
    return len(roles) if "tag" in roles else 0


def left_out(table: Table, roles: dict[int, str]) -> Iterator[str]:
    """The names of unread columns that hold something. Raises if one seems to stop a card."""
    if len(table.header) > MOST_COLUMNS:
        raise TableError(f"it has too many columns: the limit is {MOST_COLUMNS}")
    for index, name in enumerate(table.header):
        cells = () if index in roles else dict.fromkeys(map(str, table.column(index)))
        if not any(cells):
            continue
        shown = repr(name[:LONGEST_NAME]) if name else f"number {index + 1}"
        stopping = next((cell for cell in cells if _stops(cell)), None)
        if stopping or _is_named_as_if_it_stops(plain(name[:LONGEST_NAME])):
            raise TableError(
                f"the column {shown} could block a card{f' ({stopping!r})' if stopping else ''}, "
                "but is not understood. Call it status, blocked or expires, or remove it"
            )
        yield shown


def _stops(cell: str) -> bool:
    return len(cell) < 20 and cell.isprintable() and plain(cell.lower()) in words.STOPPING


def _is_named_as_if_it_stops(name: str) -> bool:
    return bool(
        words.STOPS.search(name) or (words.MAY_STOP.search(name) and not words.HISTORY.search(name))
    )
