"""Tables as people save them: CSV in any usual encoding and separator, xlsx, gzip or zip."""

import codecs
import csv
import gzip
import io
import itertools
import re
import unicodedata
import warnings
import zipfile
import zlib
from collections import Counter
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from datetime import date, time, timedelta

Cell = str | float | date | time | timedelta
Row = tuple[int, list[Cell]]  # with its line number

SEPARATORS = ",;\t|"
HEADER_WITHIN = 50
MOST_BYTES = 1 << 30
GUESSED_ENCODING = "Windows-1252"


class TableError(Exception):
    pass


@dataclass
class Table:
    header: list[str]  # empty if no row was recognised as one
    rows: list[Row]
    form: str  # in words, like "CSV, UTF-8, separated by ';'"
    encoding_guessed: bool = False


def plain(name: Cell) -> str:
    """A column's name in lower-case words, without accents or punctuation."""
    text = unicodedata.normalize(
        "NFKD", re.sub(r"(?<=[a-z]{2})(?=[A-Z])|(?<=Wh)(?=[A-Z])", " ", str(name))
    )
    letters = "".join(each for each in text if not unicodedata.combining(each))
    return " ".join(re.findall(r"[^\W_]+", letters.lower()))


def unpack(data: bytes, most_bytes: int = MOST_BYTES) -> bytes:
    try:
        if data.startswith(b"\x1f\x8b"):
            data = gzip.GzipFile(fileobj=io.BytesIO(data)).read(most_bytes + 1)
        if data.startswith(b"PK\x03\x04"):
            with zipfile.ZipFile(io.BytesIO(data)) as archive:
                files = [
                    f for f in archive.infolist() if not f.is_dir() and "__MACOSX" not in f.filename
                ]
                if sum(file.file_size for file in files) > most_bytes:
                    raise TableError(f"it unpacks to more than {most_bytes >> 20} MiB")
                data = archive.read(files[0]) if len(files) == 1 else data
    except (OSError, EOFError, zlib.error, zipfile.BadZipFile, RuntimeError) as error:
        raise TableError(f"it is compressed, but damaged or cut short: {error}") from None
    if len(data) > most_bytes:
        raise TableError(f"it unpacks to more than {most_bytes >> 20} MiB")
    return data


def decode(data: bytes, encoding: str | None = None) -> tuple[str, str]:
    """The text, and the name of its encoding."""
    if encoding is None:
        head = data[:200]
        if data.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
            encoding = "UTF-32"
        elif data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
            encoding = "UTF-16"
        elif head.count(0) > len(head) / 3:
            encoding = "UTF-16-BE" if head[0] == 0 else "UTF-16-LE"
    try:
        text = data.decode(encoding or "UTF-8")
    except LookupError:
        raise TableError(f"there is no encoding {encoding!r}") from None
    except UnicodeError:
        if encoding is not None:
            raise TableError(f"it is not valid {encoding}") from None
        text, encoding = data.decode(GUESSED_ENCODING, "replace"), GUESSED_ENCODING
    if "\0" in text[:1000].rstrip("\0"):
        raise TableError("it is not text. Save it as CSV or xlsx")
    return text.lstrip("\ufeff").rstrip("\x1a\0"), encoding or "UTF-8"


def read_table(
    data: bytes,
    score: Callable[[list[str]], int],
    *,
    encoding: str | None = None,
    separator: str | None = None,
    most_bytes: int = MOST_BYTES,
) -> Table:
    """The header is the early row that `score` likes best, whatever the sheet or separator."""
    data = unpack(data, most_bytes)
    if data.startswith(b"\xd0\xcf\x11\xe0"):
        raise TableError("it is an old or protected Excel file. Save it as xlsx or CSV")
    readings: dict[str, Iterator[Row]]
    if data.startswith(b"PK\x03\x04"):
        readings = _sheets(data)
    else:
        text, encoding = decode(data, encoding)
        readings = {
            f"CSV, {encoding}, separated by {each!r}": _csv(text, each)
            for each in separator or SEPARATORS
        }
    heads = {form: list(itertools.islice(rows, HEADER_WITHIN)) for form, rows in readings.items()}
    candidates = [
        (score([str(cell) for cell in cells]), _regularity(head), -index, form)
        for form, head in heads.items()
        for index, (_, cells) in enumerate(head)
    ]
    if not candidates:
        raise TableError("it is empty")
    points, _, negative_index, form = max(candidates, key=lambda candidate: candidate[:3])
    rows, guessed = [*heads[form], *readings[form]], encoding == GUESSED_ENCODING
    if not points:
        return Table([], rows, form, guessed)
    header = rows[-negative_index][1]
    below = [row for row in rows[1 - negative_index :] if row[1] != header]
    return Table([str(cell) for cell in header], below, form, guessed)


def _regularity(rows: list[Row]) -> int:
    widths = Counter(len(cells) for _, cells in rows if len(cells) > 1)
    return max((count * 100 + width for width, count in widths.items()), default=0)


def _tidy(cell: str) -> str:
    if not cell.isascii():
        cell = re.sub("[\u200b\u200e\u200f\ufeff]", "", unicodedata.normalize("NFKC", cell))
    cell = cell.strip()
    # Spreadsheets, and Leeway's own export, protect text in these two ways.
    if cell.startswith('="') and cell.endswith('"'):
        return cell[2:-1]
    return cell[1:] if cell.startswith("'") else cell


def _csv(text: str, separator: str) -> Iterator[Row]:
    reader = csv.reader(io.StringIO(text, newline=""), delimiter=separator, skipinitialspace=True)
    line = 1
    lines: list[str] = []
    while True:
        try:
            cells: list[Cell] = [_tidy(cell) for cell in next(reader)]
        except StopIteration:
            return
        except csv.Error:
            cells = []
        # A stray quote swallows the lines after it. Read those one by one instead.
        if reader.line_num > line and (
            not cells or any(str(c).count(separator) > 2 for c in cells if "\n" in str(c))
        ):
            lines = lines or re.split("\r\n|\r|\n", text)
            for number in range(line, reader.line_num + 1):
                if any(cells := [_tidy(c.strip('"')) for c in lines[number - 1].split(separator)]):
                    yield number, cells
            cells = []
        if any(cells):
            yield line, cells
        line = reader.line_num + 1


def _sheets(data: bytes) -> dict[str, Iterator[Row]]:
    import openpyxl  # slow to import, and seldom needed

    def cell(value: object, number_format: str) -> Cell:
        if type(value) is int and re.fullmatch("00+", number_format):  # an id with leading zeros
            return str(value).zfill(len(number_format))
        if isinstance(value, date | time | timedelta | float | int) and not isinstance(value, bool):
            return value
        return "" if value is None else _tidy(str(value))

    try:
        with warnings.catch_warnings(action="ignore"):
            book = openpyxl.load_workbook(io.BytesIO(data), data_only=True)
    except Exception as error:  # it lets through whatever its parsers raise
        raise TableError(f"it is neither an xlsx workbook nor one zipped file: {error}") from None
    sheets = {}
    for sheet in book.worksheets:
        rows = enumerate(([cell(c.value, c.number_format) for c in row] for row in sheet.rows), 1)
        sheets[f"xlsx, sheet {sheet.title!r}"] = (row for row in rows if set(row[1]) - {""})
    return dict(sheets)
