import codecs
import re
import tomllib
from importlib.resources import files
from pathlib import Path
from typing import Any, get_args

from pydantic import BaseModel, ValidationError

from csms.site.layout.checks import MOST_SOUGHT, Place, Problem, problems
from csms.site.layout.config import ChargerConfig, Config, did_you_mean
from csms.site.layout.doubts import doubts
from csms.sitefile.bounds import MOST_MEBIBYTES, excess
from csms.sitefile.places import describe, line_of, lines_of
from csms.sitefile.ranges import Range, range_problems, take_out_ranges, written_out
from csms.sitefile.upgrading import upgrade

MOST_PROBLEMS = 20


class SiteFileError(Exception):
    pass


def template() -> str:
    return (files("csms.sitefile") / "template.toml").read_text("utf-8")


def load(path: Path) -> Config:
    return parse(_read(path), str(path))


def review(path: Path) -> tuple[Config, list[str]]:
    """Also gives the values that can be served but cannot be meant, each with its line."""
    text = _tidied(_read(path))
    config, origins = _parse(text, str(path))
    at, lines = lines_of(text), dict[Place, str]()
    for doubt in doubts(config):
        place = _as_written(doubt.place, origins)
        lines.setdefault(place, f"{path}, line {line_of(at, place)}: {doubt.text}")
    return config, _first(list(lines.values()))


def _read(path: Path) -> str:
    try:
        with path.open("rb") as file:
            data = file.read((MOST_MEBIBYTES << 20) + 1)
    except FileNotFoundError:
        raise SiteFileError(f"{path}: there is no such file. `csms init` writes one.") from None
    except OSError as error:
        raise SiteFileError(f"{path}: {error.strerror}") from None
    if len(data) > MOST_MEBIBYTES << 20:
        raise SiteFileError(f"{path}: it is too large: the limit is {MOST_MEBIBYTES} MiB.")
    return _decode(data, str(path))


def parse(text: str, name: str = "the site file") -> Config:
    return _parse(_tidied(text), name)[0]


def _tidied(text: str) -> str:
    return re.sub(r"\r\n?", "\n", text).replace("\N{NO-BREAK SPACE}", " ").rstrip("\x1a")


def _parse(text: str, name: str) -> tuple[Config, dict[Place, Place]]:
    if too_much := excess(text):
        raise SiteFileError(f"{name}, line {too_much[0]}: {too_much[1]}")
    try:
        document = tomllib.loads(text)
    except tomllib.TOMLDecodeError as error:
        raise SiteFileError(_syntax_error(str(error), text, name)) from None
    upgrade(document)
    found: list[Problem] = []
    rows, origins = dict[Place, Range](), dict[Place, Place]()
    for place, keys in take_out_ranges(document).items():
        try:
            rows[place] = Range.model_validate(keys)
        except ValidationError as error:
            found += _explain(error, place)
    try:
        config = Config.model_validate(document)
    except ValidationError as error:
        found += _explain(error)
    if not (found := found or list(range_problems(config, rows, len(text)))):
        config, origins = written_out(config, rows)
        if not (found := problems(config)):
            return config, origins
    at, lines = lines_of(text), dict[tuple[Place, str], str]()
    for each in found:  # a mistake in a range is told once, with the first charger that has it
        place = _as_written(each.place, origins)
        where = describe(document, place)
        if origins and place[:4] in rows:
            id = config.sites[int(place[1])].chargers[int(each.place[3])].id
            where = where.replace(', charger "', f', charger "{id}" of the range "', 1)
        line = f"{name}, line {line_of(at, place)}: {where}: {each.text}"
        lines.setdefault((place, each.text), line)
    raise SiteFileError("\n".join(_first(list(lines.values()))))


def _as_written(place: Place, origins: dict[Place, Place]) -> Place:
    return origins.get(place[:4], place[:4]) + place[4:]


def _first(lines: list[str]) -> list[str]:
    more = len(lines) - MOST_PROBLEMS
    return lines[:MOST_PROBLEMS] + [f"and at least {more} more"] * (more > 0)


def _decode(data: bytes, name: str) -> str:
    if data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return data.decode("utf-16", "replace")
    if b"\0" in data[:2]:
        return data.decode("utf-16-be" if data[0] == 0 else "utf-16-le", "replace")
    text = data.decode("utf-8-sig", "replace")
    # An old code page does no harm in a comment. In a value, guessing it could change an id.
    for number, line in enumerate(text.splitlines(), 1):
        if "\N{REPLACEMENT CHARACTER}" in re.sub(r'("[^"]*")|#.*', r"\1", line):
            raise SiteFileError(
                f"{name}, line {number}: this is not UTF-8. Save the file as UTF-8."
            )
    return text


def _syntax_error(message: str, text: str, name: str) -> str:
    lines = text.split("\n")
    found = re.search(r" \(at (?:line (\d+).*|end of document)\)", message)
    number = int(found[1]) if found and found[1] else len(text.rstrip().split("\n"))
    line = lines[number - 1].strip()
    hints = {
        "[\u2018\u2019\u201c\u201d\u201e]": 'Use straight quotes, like "this".',
        r"=\s*\d+,\d": "Write decimals with a point.",
        r"=\s*\d[\d.]*\s*[A-Za-z]": "Write the number alone: the unit is in the key.",
        r"=\s*(True|False|TRUE|FALSE|yes|no)\b": "Write true or false.",
        r"=\s*\[?[A-Za-z]": 'Put text in quotes, like "this".',
        r"^\[[^\[]": "Sites, circuits and chargers take double brackets: [[sites.chargers]].",
        r"^\w+\s*:": "Write key = value.",
    }
    hint = next((hint for pattern, hint in hints.items() if re.search(pattern, line)), "")
    if "overwrite" in message:
        hint = "The key is there twice. Is a [[...]] line missing above it?"
    cause = message[: found.start()] if found else message
    return f"{name}, line {number}: {cause} in {line[:80]!r}. {hint}".rstrip()


def _explain(error: ValidationError, within: Place = ()) -> list[Problem]:
    found, details = [], error.errors(include_url=False)[:MOST_SOUGHT]
    misspelt = {
        (*each["loc"][:-1], _hint(each["loc"]))
        for each in details
        if each["type"] == "extra_forbidden"
    }
    for each in details:
        place, kind = each["loc"], each["type"]
        if kind == "extra_forbidden":
            known = ", ".join(_keys(place[:-1]))
            text = f"unknown key. {_hint(place) or f'The keys here are {known}.'}"
        elif kind == "missing":
            if (*place[:-1], did_you_mean(str(place[-1]), [str(place[-1])])) in misspelt:
                continue
            table = ".".join(part for part in place if isinstance(part, str))
            is_list = _model(place) is not None
            text = f"missing. Add a [[{table}]] table." if is_list else "missing. Add it."
        elif kind == "too_short" and any(
            other["loc"][: len(place)] == place for other in details if other is not each
        ):
            continue  # it is short only because its entries failed
        elif kind == "tuple_type" and isinstance(each["input"], dict):
            table = ".".join(part for part in place if isinstance(part, str))
            text = f"this takes double brackets: [[{table}]]."
        else:
            cause = each["msg"].removeprefix("Value error, ").replace("Input should", "it should")
            cause = cause.replace("a valid tuple", "a list in [brackets]").rstrip(".")
            text = f"{each['input']!r:.60} will not do: {cause}" + ("" if cause[-1] == "?" else ".")
        found.append(Problem(within + place, text))
    return found


def _model(place: Place) -> type[BaseModel] | None:
    """The kind of table that is at that place."""
    model: Any = Config
    for key in (part for part in place if isinstance(part, str)):
        annotation = next(
            f.annotation for n, f in model.model_fields.items() if key in (n, f.alias)
        )
        kinds = [annotation, *get_args(annotation)]
        model = next((k for k in kinds if hasattr(k, "model_fields")), None)
        if model is None:
            return None
    result: type[BaseModel] = model
    return result


def _keys(place: Place) -> list[str]:
    model = _model(place)
    fields = (model.model_fields if model else {}) | (
        Range.model_fields if model is ChargerConfig else {}
    )
    return [field.alias or name for name, field in fields.items()]


def _hint(place: Place) -> str:
    key, table = str(place[-1]), place[:-1]
    homes = {
        ("sites",): "It belongs right under [[sites]], before the circuits and chargers.",
        ("sites", "chargers", "quirks"): f"Write it as quirks.{key} under a charger.",
    }
    if key == "password" and table[-1:] == ("upstream",):
        return "Set it on the charger's page in the console, which keeps it out of this file."
    if key in ("circuits", "chargers"):
        return f"Write [[sites.{key}]], after a [[sites]] table."
    homes["sites", "circuits", "meter"] = f"Write it as meter.{key} under a circuit."
    elsewhere = [hint for home, hint in homes.items() if key in _keys(home)]
    return elsewhere[0] if elsewhere else did_you_mean(key, _keys(table))
