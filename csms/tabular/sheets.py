"""The rows of a workbook, read as they are stored: a far, formatted cell costs next to nothing."""

import io
import re
import warnings
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from datetime import date, time, timedelta
from typing import Any

from csms.tabular.model import Cell, Limits, Row, TableError
from csms.tabular.words import tidy

LAST_ROW = 1 << 20  # of any spreadsheet program
SLOWER_THAN_CSV = 4  # times, so a workbook may have that many times fewer cells
MOST_STYLE_BYTES = 8 << 20  # the library keeps an object for each style and name


def sheets_of(data: bytes, limits: Limits) -> dict[str, Iterator[Row]]:
    import openpyxl  # slow to import, and seldom needed

    with _explaining():
        _check_parts(data, limits)
        book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)
    return {sheet.title: _rows(sheet) for sheet in book.worksheets}


@contextmanager
def _explaining() -> Iterator[None]:
    try:
        with warnings.catch_warnings(action="ignore"):
            yield
    except (TableError, MemoryError):
        raise
    except Exception as error:  # the library lets through whatever its parsers raise
        raise TableError(f"it is neither an xlsx workbook nor one zipped file: {error}") from None


def _check_parts(data: bytes, limits: Limits) -> None:
    """Counting is quick, where parsing all that a few kilobytes can unpack to is not."""
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        elements = 0
        for part in archive.infolist():
            if (
                re.search(r"(styles|workbook)\.xml", part.filename)
                and part.file_size > MOST_STYLE_BYTES
            ):
                raise TableError("it has too many styles or names. Save it as CSV")
            with archive.open(part) as file:
                text = file.read(part.file_size)
            elements += text.count(b"<") - text.count(b"</")
    # A cell and its value are an element each.
    replace(limits, cells=limits.cells // SLOWER_THAN_CSV).check(cells=elements // 2)


def _rows(sheet: Any) -> Iterator[Row]:
    sheet.reset_dimensions()  # or each row is filled out to the farthest cell of any
    stored, line = enumerate(sheet.rows, 1), 0
    while True:
        with _explaining():
            for line, row in stored:
                if line > LAST_ROW:
                    raise TableError(f"sheet {sheet.title!r} goes past row {LAST_ROW:,}")
                if row:
                    cells = ["" if each.value is None else _cell(each) for each in row]
                    break
            else:
                return
        yield line, cells


def _cell(stored: Any) -> Cell:
    value = stored.value
    if type(value) is int and re.fullmatch("00+", stored.number_format):  # leading zeros
        return str(value).zfill(len(stored.number_format))
    if isinstance(value, date | time | timedelta | float | int) and not isinstance(value, bool):
        return value
    return tidy(str(value))
