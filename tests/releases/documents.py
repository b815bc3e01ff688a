"""JSON documents: kept one item to a line, and compared so that only additions are allowed."""

import json

from typer.testing import CliRunner

from csms.cli import app

MISSING = "(missing)"


def run(*arguments):
    """A command runs in this process, to be quick."""
    result = CliRunner().invoke(app, [*map(str, arguments)], catch_exceptions=False)
    assert result.exit_code == 0, result.output
    return result.stdout


def printed(*arguments):
    return json.loads(run(*arguments, "--json"))


def leaves(document, place=()):
    """Each plain value by its place. A list also has its length there."""
    if isinstance(document, dict):
        parts, found = document.items(), {}
    elif isinstance(document, list):
        parts, found = enumerate(document), {(*place, "length"): len(document)}
    else:
        return {place: document}
    for step, part in parts:
        found |= leaves(part, (*place, step))
    return found


def changes(before, after):
    """The places of `before` that hold something else in `after`, with both values."""
    now = leaves(after)
    return {
        " ".join(map(str, place)): (value, now.get(place, MISSING))
        for place, value in leaves(before).items()
        if now.get(place, MISSING) != value
    }


def read(path):
    return json.loads(path.read_text("utf-8"))


def write(path, document):
    path.write_text(_laid_out(document, "") + "\n", "utf-8")


def _laid_out(document, indent):
    line, inner = json.dumps(document, ensure_ascii=False), indent + " "
    if len(line) < 600 or not isinstance(document, dict | list):
        return line
    if isinstance(document, list) and all(isinstance(each, str) for each in document):
        ends, parts = "[]", _in_rows(document)
    elif isinstance(document, list):
        ends, parts = "[]", [_laid_out(each, inner) for each in document]
    else:
        ends = "{}"
        parts = [f"{json.dumps(key)}: {_laid_out(each, inner)}" for key, each in document.items()]
    return f"{ends[0]}\n{inner}" + f",\n{inner}".join(parts) + f"\n{indent}{ends[1]}"


def _in_rows(texts):
    return [json.dumps(texts[n : n + 4], ensure_ascii=False)[1:-1] for n in range(0, len(texts), 4)]
