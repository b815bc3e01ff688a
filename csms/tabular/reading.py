"""Finding the table in a file: its sheet or separator, and its header."""

import itertools
from collections import Counter
from collections.abc import Callable, Iterator
from math import inf

from csms.tabular import separated, sheets
from csms.tabular.model import Limits, Row, Table, TableError
from csms.tabular.unpacking import GUESSED_ENCODING, ZIP, decode, unpack

SEPARATORS = ",;\t|"
HEADER_WITHIN = 50
MOST_COLUMNS = 1000
MOST_SHEETS = 100


def read_table(
    data: bytes,
    score: Callable[[list[str]], int],
    *,
    encoding: str | None = None,
    separator: str | None = None,
    limits: Limits = Limits(),  # noqa: B008 - it is frozen
    enough: float = inf,
) -> Table:
    """The header is the early row that `score` likes best, whatever the sheet or separator.

    Other sheets that score as much, or `enough`, are named in `unread`.
    """
    data = unpack(data, limits)
    if data.startswith(b"\xd0\xcf\x11\xe0"):
        raise TableError("it is an old or protected Excel file. Save it as xlsx or CSV")
    if is_workbook := data.startswith(ZIP):
        found = {f"xlsx, sheet {n!r}": rows for n, rows in sheets.sheets_of(data, limits).items()}
        if len(found) > MOST_SHEETS:
            raise TableError(f"it has too many sheets: the limit is {MOST_SHEETS}")
    else:
        text, encoding = decode(data, encoding)
        found = {
            f"CSV, {encoding}, separated by {each!r}": separated.rows_of(text, each)
            for each in separator or SEPARATORS
        }
    readings = {form: _filled(rows, limits) for form, rows in found.items()}
    heads = {form: list(itertools.islice(rows, HEADER_WITHIN)) for form, rows in readings.items()}
    candidates = [
        (score([str(cell) for cell in cells[:MOST_COLUMNS]]), _regularity(head), -index, form)
        for form, head in heads.items()
        for index, (_, cells) in enumerate(head)
    ]
    if not candidates:
        raise TableError("it is empty")
    points, _, negative_index, form = max(candidates, key=lambda candidate: candidate[:3])
    rows = [*heads[form], *readings[form]]
    if is_workbook:
        _trim(rows)
    table = Table([], rows, form, encoding == GUESSED_ENCODING)
    if points:
        header = rows[-negative_index][1]
        table.rows = [row for row in rows[1 - negative_index :] if row[1] != header]
        table.header = [str(cell) for cell in header]
        if is_workbook:  # in a sheet, a cell under no name has not slipped out of its column
            table.header += [""] * (max(len(cells) for _, cells in rows) - len(header))
            least = min(points, enough)
            rivals = (each[3] for each in candidates if each[0] >= least and each[3] != form)
            table.unread = [each.removeprefix("xlsx, ") for each in dict.fromkeys(rivals)]
    return table


def _filled(rows: Iterator[Row], limits: Limits) -> Iterator[Row]:
    """Those that are not empty."""
    count = cells = 0
    for row in rows:
        cells += max(len(row[1]), 5)  # even an empty line takes time
        count += (is_filled := row[1].count("") < len(row[1]))
        limits.check(rows=count - 1, cells=cells)  # the header is free
        if is_filled:
            yield row


def _trim(rows: list[Row]) -> None:
    for _, cells in rows:
        while cells[-1] == "":
            cells.pop()


def _regularity(rows: list[Row]) -> int:
    widths = Counter(len(cells) for _, cells in rows if len(cells) > 1)
    return max((count * 100 + min(width, 99) for width, count in widths.items()), default=0)
