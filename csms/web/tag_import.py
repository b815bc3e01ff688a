"""Reading a list of tags from a spreadsheet."""

import re
from dataclasses import replace
from datetime import date, datetime, time, timedelta
from typing import Any
from zoneinfo import ZoneInfo

from csms.protocol import fields
from csms.store.access import Tag
from csms.tabular import Cell, TableError, plain, read_table

MOST_BYTES = 32 << 20
LONGEST_TAG = 36

# What other scripts, or UTF-8 with one bad byte, look like when read as Windows-1252.
_NOT_WESTERN = re.compile(r"[^\0-\x7f]{3}|[\xc2\xc3][^\0-\x7f]")
_COLUMNS = {
    "tag": r"(id |rfid )?(tag|token|card)s?( id| uid| number)?|id(tag|token)|tagid|rfid|uid",
    "name": r"(full |driver )?name|owner|driver|user|label|holder",
    "status": r"status|state|(is )?(active|enabled)",
    "blocked": r"(is )?(blocked|disabled|locked|inactive)",
    "expires_at": r"expir(es|y|ation)( at| date| on)?|valid (until|to)",
}
_YES, _NO = ("yes", "true", "y", "1", "x"), ("no", "false", "n", "0")
_STATUSES = {
    **dict.fromkeys(["accepted", "active", "enabled", "valid", *_YES], "accepted"),
    **dict.fromkeys(["blocked", "inactive", "disabled", *_NO], "blocked"),
    "expired": "expired",
}
_BLOCKED = dict.fromkeys(["blocked", *_YES], "blocked") | dict.fromkeys(_NO, "accepted")


def _columns(header: list[str]) -> dict[str, int]:
    return {
        field: index
        for index, name in reversed(list(enumerate(header)))
        for field, pattern in _COLUMNS.items()
        if re.fullmatch(pattern, plain(name))
    }


def read_tags(
    data: bytes, known: dict[str, Tag], zone: ZoneInfo, encoding: str | None
) -> list[Tag]:
    """A column that the file lacks, or an empty status, leaves that part of a known tag alone."""

    def score(header: list[str]) -> int:
        return len(columns) if "tag" in (columns := _columns(header)) else 0

    table = read_table(data, score, encoding=encoding, most_bytes=MOST_BYTES)
    if not table.header:
        raise TableError("no column is called tag. The first row should be like: tag,name,status")
    for line, cells in table.rows if table.encoding_guessed else ():
        if any(_NOT_WESTERN.search(str(cell)) for cell in cells):
            raise TableError(f"line {line}: its encoding is unclear. Save the file as CSV UTF-8")
    columns, tags = _columns(table.header), dict[str, tuple[int, Tag]]()
    for line, cells in table.rows:
        row = {
            field: cells[index] if index < len(cells) else "" for field, index in columns.items()
        }
        try:
            if any(cells[len(table.header) :]):
                raise ValueError("it has more cells than the header. A quote may be missing")
            if any(re.search(r"[\r\n].*[,;\t|]", str(cell)) for cell in cells):
                raise ValueError("a cell runs on into the next rows. A quote may be missing")
            tag = _tag(row, known, zone)
        except ValueError as error:
            raise TableError(f"line {line}: {error}") from None
        if tags.setdefault(tag.tag, (line, tag))[1] != tag:
            raise TableError(
                f"line {line}: {tag.tag} is given differently on line {tags[tag.tag][0]}"
            )
    if not tags:
        raise TableError("there are no rows under the header")
    return [tag for _, tag in tags.values()]


def _tag(row: dict[str, Cell], known: dict[str, Tag], zone: ZoneInfo) -> Tag:
    id = str(row["tag"]).upper()
    if re.fullmatch(r"\d[.,]\d+E\+?\d+", id):
        raise ValueError(f"a spreadsheet has rounded the tag to {id}. Format the column as text")
    if not 0 < len(id) <= LONGEST_TAG or not re.fullmatch(r"[ -~]*[0-9A-Z][ -~]*", id):
        raise ValueError(f"{id!r} is not a tag: that has 1 to {LONGEST_TAG} ASCII characters")
    changes: dict[str, Any] = {}
    if "name" in row:
        changes["name"] = fields.text(" ".join(str(row["name"]).split())[:200])
    for column, statuses in (("status", _STATUSES), ("blocked", _BLOCKED)):
        if said := str(row.get(column, "")):
            if (status := statuses.get(plain(said.lower()))) is None:
                choices = "accepted, blocked or expired" if column == "status" else "yes or no"
                raise ValueError(f"{said!r} in the column {column} is not {choices}")
            if changes.get("status", "accepted") == "accepted":
                changes["status"] = status
    if "expires_at" in row:
        changes["expires_at"] = _expiry(row["expires_at"], zone)
    return replace(known.get(id, Tag(id)), **changes)


def _expiry(cell: Cell, zone: ZoneInfo) -> float | None:
    """A bare date is valid to its end."""
    if cell == "":
        return None
    try:
        moment = cell if isinstance(cell, datetime) else datetime.fromisoformat(_iso(str(cell)))
    except ValueError:
        raise ValueError(f"cannot be sure of the date {cell!r}. Write it like 2027-01-31") from None
    if moment.year >= 2100:
        return None
    if moment.time() == time() and moment.tzinfo is None:
        moment += timedelta(1)
    return max(moment.replace(tzinfo=moment.tzinfo or zone).timestamp(), 1)


def _iso(text: str) -> str:
    if found := re.fullmatch(r"(\d{4})[./](\d\d?)[./](\d\d?)", text):
        return date(*map(int, found.groups())).isoformat()
    if found := re.fullmatch(r"(\d\d?)([./-])(\d\d?)\2(\d{4})", text):
        first, second, year = int(found[1]), int(found[3]), int(found[4])
        if found[2] == "." or first > 12 or first == second:
            return date(year, second, first).isoformat()
        if second > 12:
            return date(year, first, second).isoformat()
    return text
