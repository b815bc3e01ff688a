"""Reading the installer's sheet, so that emulated chargers can log in as real ones would."""

from pathlib import Path

from csms.site.layout.config import Config
from csms.tabular import Cell, Limits, TableError, read_table

COLUMNS = ("charger", "password")
LIMITS = Limits(mebibytes=32, rows=200_000, cells=2_000_000)


def read_passwords(path: Path, config: Config) -> dict[str, str]:
    """By charger. Raises TableError."""
    try:
        with path.open("rb") as file:
            data = file.read(LIMITS.size + 1)
        LIMITS.check(size=len(data))
        return _passwords(data, {each.id for site in config.sites for each in site.chargers})
    except OSError as error:
        raise TableError(f"{path}: {error.strerror}") from None
    except TableError as error:
        raise TableError(f"{path}: {error}.") from None


def _plain(header: list[str]) -> list[str]:
    return [name.strip().lower() for name in header]


def _text(cell: Cell) -> str:
    return str(int(cell) if isinstance(cell, float) and cell.is_integer() else cell).strip()


def _passwords(data: bytes, ids: set[str]) -> dict[str, str]:
    table = read_table(data, lambda names: len({*_plain(names)} & {*COLUMNS}), limits=LIMITS)
    header, found = _plain(table.header), dict[str, str]()
    if any(header.count(name) != 1 for name in COLUMNS):
        raise TableError("it needs one column named charger, and one named password")
    columns = (map(_text, table.column(header.index(name))) for name in COLUMNS)
    for (line, _), id, password in zip(table.rows, *columns, strict=True):
        # The apostrophe keeps a spreadsheet from running an id as a formula.
        id = id[1:] if id.startswith("'") and id[1:] in ids else id
        if not password and id not in ids:
            continue  # a note or a total
        if id not in ids:
            raise TableError(f"line {line}: the site file has no charger {id!r:.80}")
        if not password:
            raise TableError(f"line {line}: {id} has no password")
        if found.setdefault(id, password) != password:
            raise TableError(f"line {line}: {id} is there twice, with different passwords")
    return found
