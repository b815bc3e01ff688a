"""Writing xlsx. Unlike CSV, its numbers, dates and letters mean the same in every country."""

import asyncio
import io
from dataclasses import dataclass
from datetime import datetime
from decimal import Decimal
from typing import Any

from fastapi import Response

Cell = str | int | Decimal | datetime | None

MEDIA_TYPE = "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet"
_FILE = {"schema": {"type": "string", "format": "binary"}}
ROUTE: dict[str, Any] = {
    "response_class": Response,
    "responses": {200: {"content": {MEDIA_TYPE: _FILE}, "description": "An Excel workbook"}},
}
WIDEST = 60


@dataclass(frozen=True)
class Sheet:
    rows: list[list[Cell]]  # the first is the heading
    notes: tuple[str, ...] = ()  # under the table


async def response(name: str, sheets: dict[str, Sheet]) -> Response:
    headers = {"Content-Disposition": f'attachment; filename="{name}.xlsx"'}
    return Response(await asyncio.to_thread(_write, sheets), 200, headers, MEDIA_TYPE)


def _write(sheets: dict[str, Sheet]) -> bytes:
    from openpyxl import Workbook  # slow to import, and most servers never need it
    from openpyxl.cell import WriteOnlyCell
    from openpyxl.styles import Font
    from openpyxl.utils import get_column_letter

    book = Workbook(write_only=True)
    for title, sheet in sheets.items():
        page = book.create_sheet(title)
        page.freeze_panes = "A2"
        for number, column in enumerate(zip(*sheet.rows, strict=True), 1):
            width = min(max(len(str(value or "")) for value in column) + 3, WIDEST)
            page.column_dimensions[get_column_letter(number)].width = width
        notes: list[list[Cell]] = [[note] for note in (None, *sheet.notes) if sheet.notes]
        for index, row in enumerate(sheet.rows + notes):
            values = (float(each) if isinstance(each, Decimal) else each for each in row)
            cells = [WriteOnlyCell(page, value) for value in values]
            for cell, value in zip(cells, row, strict=True):
                cell.number_format = _format(value)
                if isinstance(value, str):
                    cell.data_type = "s"  # or one that starts with = would be run
                if index == 0:
                    cell.font = Font(name="Calibri", size=11, bold=True)
            page.append(cells)
    book.save(file := io.BytesIO())
    return file.getvalue()


def _format(value: Cell) -> str:
    if isinstance(value, Decimal):
        places = len(f"{value:f}".partition(".")[2])
        return f"0.{'0' * places}" if places else "0"
    if isinstance(value, datetime):
        return "yyyy-mm-dd hh:mm"
    return "@" if isinstance(value, str) else "General"
