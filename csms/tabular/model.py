from dataclasses import dataclass, field
from datetime import date, time, timedelta

Cell = str | float | date | time | timedelta
Row = tuple[int, list[Cell]]  # with its line number


class TableError(Exception):
    pass


@dataclass
class Table:
    header: list[str]  # empty if no row was recognised as one
    rows: list[Row]
    form: str  # in words, like "CSV, UTF-8, separated by ';'"
    encoding_guessed: bool = False
    unread: list[str] = field(default_factory=list)  # other sheets that seem to have such rows

    def column(self, index: int) -> list[Cell]:
        return [cells[index] if index < len(cells) else "" for _, cells in self.rows]


@dataclass(frozen=True)
class Limits:
    """The defaults keep a reader within 2 GB."""

    mebibytes: int = 100  # once it is unpacked
    rows: int = 500_000
    cells: int = 10_000_000

    @property
    def size(self) -> int:
        return self.mebibytes << 20

    def check(self, *, size: int = 0, rows: int = 0, cells: int = 0) -> None:
        if size > self.size:
            limit = f"{self.mebibytes} MiB, unpacked"
        elif rows > self.rows:
            limit = f"{self.rows:,} rows"
        elif cells > self.cells:
            limit = f"{self.cells:,} cells, empty ones included"
        else:
            return
        raise TableError(
            f"it is too large: the limit is {limit}. Save only the rows and columns that you need"
        )
