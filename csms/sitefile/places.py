"""Naming a place in the site file. `tomllib` keeps no positions, so lines are found afterwards."""

import re
from typing import Any

from csms.site.layout.checks import Place

_HEADER = re.compile(r"\s*(\[\[?)\s*([\w. ]+?)\s*\]")
_KEY = re.compile(r'\s*"?([\w.-]+)"?\s*=')


def lines_of(text: str) -> dict[Place, int]:
    lines: dict[Place, int] = {}
    counts: dict[Place, int] = {}
    table: Place = ()
    for number, line in enumerate(text.split("\n"), 1):
        if header := _HEADER.match(line):
            table = ()
            *parents, last = header[2].replace(" ", "").split(".")
            for name in parents:
                table = (*table, name)
                table = (*table, counts[table] - 1) if table in counts else table
            table = (*table, last)
            lines.setdefault(table, number)
            if header[1] == "[[":
                counts[table] = counts.get(table, 0) + 1
                table = (*table, counts[table] - 1)
                lines[table] = number
        elif key := _KEY.match(line):
            lines.setdefault((*table, *key[1].split(".")), number)
    return lines


def line_of(lines: dict[Place, int], place: Place) -> int:
    """The line of the place, or of the nearest table around it."""
    return next((lines[place[:n]] for n in range(len(place), 0, -1) if place[:n] in lines), 1)


def describe(document: dict[str, Any], place: Place) -> str:
    """Like: site "office", charger "CP1", max_a."""
    parts: list[str] = []
    node: Any = document
    for step in place:
        if isinstance(step, str):
            parts.append(step)
            node = node.get(step) if isinstance(node, dict) else None
        elif isinstance(node, list) and isinstance(node := node[step], dict):
            kind = parts.pop().removesuffix("s").replace("timetable", "period")
            parts.append(f'{kind} "{node["id"]}"' if "id" in node else f"{kind} number {step + 1}")
    return ", ".join(parts)
