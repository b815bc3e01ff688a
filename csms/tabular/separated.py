"""The rows of a CSV file."""

import csv
import re
from collections.abc import Iterator

from csms.tabular.model import Cell, Row, TableError
from csms.tabular.words import tidy

LONGEST_LINE = 1 << 20

_LINE = re.compile(r"[^\r\n]+(?:\r\n?|\n)?|\r\n?|\n")


def rows_of(text: str, separator: str) -> Iterator[Row]:
    """Empty rows are given too, so that the caller can count them against its limits."""
    taken: list[str] = []  # the lines of the row that is being read
    number = 1

    def lines() -> Iterator[str]:
        for line in _LINE.finditer(text):
            if line.end() - line.start() > LONGEST_LINE:
                raise TableError(f"line {number + len(taken)} is too long: the limit is 1 MiB")
            taken.append(line[0])
            yield line[0]

    reader = csv.reader(lines(), delimiter=separator, skipinitialspace=True)
    while True:
        cells: list[Cell]
        try:
            cells = [tidy(cell) for cell in next(reader)]
        except StopIteration:
            return
        except csv.Error:
            cells = []
        # A stray quote swallows the lines after it. Read those one by one instead.
        swallowed = (str(cell).count(separator) > 2 for cell in cells if "\n" in str(cell))
        if not cells or (len(taken) > 1 and any(swallowed)):
            for offset, line in enumerate(taken):
                parts = line.rstrip("\r\n").split(separator)
                yield number + offset, [tidy(part.strip('"')) for part in parts]
        else:
            yield number, cells
        number += len(taken)
        taken.clear()
