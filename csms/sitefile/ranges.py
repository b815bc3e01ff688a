"""One table that stands for a row of like chargers. Nothing past the site file knows of ranges."""

import re
from collections.abc import Iterator
from typing import Annotated, Any

from pydantic import BeforeValidator

from csms.site.layout.checks import MOST_IN_ALL, Place, Problem
from csms.site.layout.config import LINES, NUMBER, ChargerConfig, Config
from csms.site.layout.quirks import Table
from csms.sitefile.bounds import MOST_MEBIBYTES

_SPAN = re.compile(r"\s*([0-9]{1,9})\s*(?:(?:[-\u2013]|\.\.)\s*([0-9]{1,9})\s*)?")
_NUMBERED = ("id", "name", "certificate_name")

Span = tuple[int, int, int]  # the first number, the last, and the digits to fill with zeros


def _spans(value: object) -> list[Span]:
    spans: list[Span] = []
    for part in value.split(",") if isinstance(value, str) else [""]:
        if not (found := _SPAN.fullmatch(part)):
            raise ValueError('write it in quotes, like "1-12", "01-12" or "1-4, 7, 9-12"')
        first, last = int(found[1]), int(found[2] or found[1])
        if last < first or (spans and first <= spans[-1][1]):
            raise ValueError("the numbers must rise, with each one only once")
        spans.append((first, last, len(found[1]) if found[1].startswith("0") else 1))
    return spans


class Range(Table):
    """The keys that a charger's table has besides its own, if it stands for several."""

    numbers: Annotated[tuple[Span, ...], BeforeValidator(_spans)] = ()
    rotate_phases: bool = False

    @property
    def count(self) -> int:
        return sum(last - first + 1 for first, last, _ in self.numbers) or 1


def take_out_ranges(document: dict[str, Any]) -> dict[Place, dict[str, Any]]:
    """Removes the keys of ranges, and gives them by the place of their table."""
    return {
        ("sites", s, "chargers", c): keys
        for s, site in _tables(document, "sites")
        for c, charger in _tables(site, "chargers")
        if (keys := {key: charger.pop(key) for key in Range.model_fields if key in charger})
    }


def _tables(table: dict[str, Any], key: str) -> list[tuple[int, dict[str, Any]]]:
    entries = table[key] if isinstance(table.get(key), list) else []
    return [(index, each) for index, each in enumerate(entries) if isinstance(each, dict)]


def range_problems(config: Config, ranges: dict[Place, Range], size: int) -> Iterator[Problem]:
    """The limits are checked here, before a few lines can become millions of chargers."""
    connectors = sum(each.connectors for site in config.sites for each in site.chargers)
    for place, row in ranges.items():
        charger = config.sites[int(place[1])].chargers[int(place[3])]
        if not row.numbers:
            text = "it is for a range. Add numbers, or give this charger's own phases."
            yield Problem((*place, "rotate_phases"), text)
            continue
        for key in _NUMBERED[:2]:
            if (value := getattr(charger, key)) and NUMBER not in value:
                text = f'in a range it needs {NUMBER} for the number, like "{value:.60}{NUMBER}".'
                yield Problem((*place, key), text)
        connectors += (row.count - 1) * charger.connectors
        written = charger.model_dump_json(exclude_unset=True).replace(
            NUMBER, str(row.numbers[-1][1])
        )
        size += (row.count - 1) * len(written)
        if connectors > MOST_IN_ALL:
            text = f"too many connectors: the limit is {MOST_IN_ALL:,} in all."
        elif size > MOST_MEBIBYTES << 20:
            text = f"written out, the file would be too large: the limit is {MOST_MEBIBYTES} MiB."
        else:
            continue
        yield Problem((*place, "numbers"), text)
        return


def written_out(config: Config, ranges: dict[Place, Range]) -> tuple[Config, dict[Place, Place]]:
    """With each charger's place, and that of the table that it came from."""
    sites, origins = [], dict[Place, Place]()
    for s, site in enumerate(config.sites):
        chargers: list[ChargerConfig] = []
        for c, table in enumerate(site.chargers):
            place = ("sites", s, "chargers", c)
            for charger in _chargers(table, ranges[place]) if place in ranges else [table]:
                origins["sites", s, "chargers", len(chargers)] = place
                chargers.append(charger)
        sites.append(site.model_copy(update={"chargers": tuple(chargers)}))
    return config.model_copy(update={"sites": tuple(sites)}), origins


def _chargers(table: ChargerConfig, row: Range) -> Iterator[ChargerConfig]:
    wirings = [
        {
            "phases": _turned(table.phases, turns),
            "connector_phases": tuple(_turned(each, turns) for each in table.connector_phases),
        }
        for turns in range(len(LINES) if row.rotate_phases else 1)
    ]
    texts = {key: text for key in _NUMBERED if (text := getattr(table, key))}
    for first, last, digits in row.numbers:
        for number in range(first, last + 1):
            written = f"{number:0{digits}}"
            own: dict[str, object] = {k: text.replace(NUMBER, written) for k, text in texts.items()}
            if table.upstream and table.upstream.id:
                id = table.upstream.id.replace(NUMBER, written)
                own["upstream"] = table.upstream.model_copy(update={"id": id})
            # By number and not by position, so that leaving one out rewires no other.
            yield table.model_copy(
                update=own | wirings[(number - row.numbers[0][0]) % len(wirings)]
            )


def _turned(phases: tuple[str, ...], turns: int) -> tuple[str, ...]:
    after = dict(zip(LINES, LINES[turns:] + LINES[:turns], strict=True))
    return tuple("-".join(after[line] for line in phase.split("-")) for phase in phases)
