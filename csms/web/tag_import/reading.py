import re
from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import Any
from zoneinfo import ZoneInfo

from csms.billing.accounts import account_name
from csms.protocol import fields
from csms.store.access import Tag
from csms.tabular import Cell, Limits, Table, TableError, plain, read_table
from csms.web.tag_import import columns
from csms.web.tag_import.expiry import Expiries
from csms.web.tag_import.words import MEANINGS

LIMITS = Limits(mebibytes=32, rows=200_000, cells=2_000_000)
LONGEST_TAG = 36

# What other scripts, or UTF-8 with one bad byte, look like when read as Windows-1252.
_NOT_WESTERN = re.compile(r"[^\0-\x7f]{3}|[\xc2\xc3][^\0-\x7f]|[\xa1\xa4\xa6\xac\u0304\u0308]")


def read_tags(
    data: bytes,
    known: dict[str, Tag],
    zone: ZoneInfo,
    encoding: str | None,
    warn: Callable[[str], None] = lambda _: None,
) -> list[Tag]:
    """A column that the file lacks, or an empty status, leaves that part of a known tag alone."""
    table = read_table(data, columns.score, encoding=encoding, limits=LIMITS, enough=1)
    if not table.header:
        raise TableError("no column is called tag. The first row should be like: tag,name,status")
    for line, cells in table.rows if table.encoding_guessed else ():
        if any(_NOT_WESTERN.search(str(cell)) for cell in cells):
            raise TableError(f"line {line}: its encoding is unclear. Save the file as CSV UTF-8")
    reader, tags = _Reader(table, known, zone), dict[str, tuple[int, Tag]]()
    for warning in reader.warnings():
        warn(warning)
    for line, cells in table.rows:
        try:
            tag = reader.tag(cells)
        except ValueError as error:
            raise TableError(f"line {line}: {error}") from None
        if tags.setdefault(tag.tag, (line, tag))[1] != tag:
            raise TableError(
                f"line {line}: {tag.tag} is given differently on line {tags[tag.tag][0]}"
            )
    if not tags:
        raise TableError("there are no rows under the header")
    return [tag for _, tag in tags.values()]


class _Reader:
    def __init__(self, table: Table, known: dict[str, Tag], zone: ZoneInfo) -> None:
        self._table, self._known = table, known
        self._roles = columns.roles_of(table.header)
        self._left_out = list(columns.left_out(table, self._roles))
        self._expiries = {
            index: Expiries(table, index, zone)
            for index, role in self._roles.items()
            if role == "expires_at"
        }

    def warnings(self) -> Iterator[str]:
        table = self._table
        if self._left_out:
            yield (
                f"Columns not read: {', '.join(self._left_out)}. If one should block a card, "
                "call it status, blocked or expires, and import again."
            )
        if table.unread:
            yield f"Not read, though it has tags too: {', '.join(table.unread)}."
        for index, role in self._roles.items():
            # In a column of ticks, an empty cell may well mean no.
            if role == "active" and (empty := table.column(index).count("")):
                yield (
                    f"{table.header[index]!r} is empty in {empty} of the rows, which blocks "
                    "nothing. Write no to block a card."
                )

    def tag(self, cells: list[Cell]) -> Tag:
        header = self._table.header
        if any(cells[len(header) :]):
            raise ValueError("it has more cells than the header. A quote may be missing")
        if any(re.search(r"[\r\n][^\r\n,;\t|]*[,;\t|]", str(cell)) for cell in cells):
            raise ValueError("a cell runs on into the next rows. A quote may be missing")
        cells = cells + [""] * (len(header) - len(cells))
        changes: dict[str, Any] = {}
        for index, role in self._roles.items():
            said = str(cells[index])
            if role == "tag":
                id = _id(said)
            elif role == "name":
                changes["name"] = fields.text(" ".join(said.split())[:200])
            elif role == "account":
                changes["account"] = account_name(fields.text(" ".join(said.split())[:200]))
            elif role in MEANINGS and said:
                status = _status(said, role, header[index])
                if changes.get("status", "accepted") == "accepted":
                    changes["status"] = status
        if self._expiries:
            ends = (column.read(cells[index]) for index, column in self._expiries.items())
            changes["expires_at"] = min(filter(None, ends), default=None)
        return replace(self._known.get(id, Tag(id)), **changes)


def _id(said: str) -> str:
    id = said[:80].upper()
    if re.fullmatch(r"\d([.,]\d+E\+?|E\+)\d+", id):
        raise ValueError(f"a spreadsheet has rounded the tag to {id}. Format the column as text")
    if not 0 < len(id) <= LONGEST_TAG or not re.fullmatch(r"[ -~]*[0-9A-Z][ -~]*", id):
        raise ValueError(f"{id!r} is not a tag: that has 1 to {LONGEST_TAG} ASCII characters")
    return id


def _status(said: str, role: str, column: str) -> str:
    if (status := MEANINGS[role].get(plain(said[:40].lower()))) is None:
        choices = "accepted, blocked or expired" if role == "status" else "yes or no"
        raise ValueError(f"{said[:40]!r} in the column {column} is not {choices}")
    return status
