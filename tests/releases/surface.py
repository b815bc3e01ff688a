"""All that a program can lean on, as facts about each command, route and Python name.

A fact may be added but never taken away. One that starts with "needs" is the other way round.
Only the facts that a release's docs show are promised.
"""

import dataclasses
import inspect
import re
import tempfile
from pathlib import Path

import fastapi.routing
import typer

import csms.cli
import csms.emulator
import scheduler
from tests.releases.documents import leaves, printed

LOG = """arrival,departure,energy (kWh),requested_energy (kWh),estimated_departure
2026-03-02 08:00:00+01:00,2026-03-02 08:40:00+01:00,3,4,2026-03-02 09:00:00+01:00
2026-03-02 08:10:00+01:00,2026-03-02 08:40:00+01:00,2,2,2026-03-02 09:00:00+01:00
"""
NO_CHARGERS = '[[sites]]\nid = "lot"\ncircuits = [{ id = "main", limit_a = 32 }]\n'


def broken(kept, today):
    """Of the owners in `kept`, what has been taken away or newly demanded."""
    found = [f"{owner} is gone" for owner in kept if owner not in today]
    for owner in (each for each in kept if each in today):
        lost, new = set(kept[owner]) - set(today[owner]), set(today[owner]) - set(kept[owner])
        found += [f"{owner} lost: {fact}" for fact in sorted(lost) if not fact.startswith("needs")]
        found += [f"{owner} now {fact}" for fact in sorted(new) if fact.startswith("needs")]
    return found


def shown_in_docs(root):
    """The words and addresses in the examples, and in the user docs' code spans and blocks."""
    pages = [root / "README.md", *root.glob("docs/*.md")]
    prose = "\n".join(each.read_text("utf-8") for each in pages if each.stem != "development")
    code = re.findall(r"```.*?```|`[^`]+`", prose, re.DOTALL)
    text = "\n".join([*code, *(each.read_text("utf-8") for each in root.glob("examples/*.py"))])
    return sorted({*re.findall(r"[A-Za-z_]\w*", text), *re.findall(r"/[a-z][\w/.-]*", text)})


def promised(kind, kept, shown):
    """Of a kept document. `--help` shows every command and flag, and OpenAPI all of the API."""

    def is_shown(name):
        last = re.findall(r"\w+", name)[-1]
        return last in shown or last.startswith("__")

    def is_held(fact):
        name = re.fullmatch(r"\.(\w+)|(\w+)=|(\w+) in place \d+", fact)
        return name is None or is_shown(name[name.lastindex])

    match kind:
        case "commands":
            return kept
        case "routes":
            paths = {route: route.split()[1] for route in kept}
            return {r: kept[r] for r, p in paths.items() if p.startswith("/api/") or p in shown}
        case "python":
            names = (name for name in kept if all(map(is_shown, name.split(".")[1:])))
            return {name: list(filter(is_held, kept[name])) for name in names}
    return {owner: list(filter(is_shown, fields)) for owner, fields in kept.items()}


def commands():
    group = typer.main.get_command(csms.cli.app)
    named = {"csms": group} | {f"csms {name}": each for name, each in group.commands.items()}
    return {name: list(_command(each)) for name, each in named.items()}


def _command(command):
    arguments = [each for each in command.params if each.param_type_name == "argument"]
    for each in command.params:
        if each in arguments:
            names, choices = [f"argument {arguments.index(each) + 1}"], []
        else:
            names, usage = each.opts + each.secondary_opts, _usage(command, each)
            listed = re.search(r"[\[<{](\S+\|\S+)[\]>}]", usage)
            choices = listed[1].split("|") if listed else ([] if each.is_flag else ["VALUE"])
        for name in names:
            yield from [f"{name} {choice}" for choice in choices] or [name]
        if each.multiple or each.nargs == -1:
            yield f"{names[0]} repeats"
        if each.envvar:
            yield f"{names[0]} from {each.envvar}"
        if each.required:
            yield f"needs {names[0]}"


def _usage(command, option):
    record = option.get_help_record(typer.Context(command))
    return record[0] if record else ""


def json_outputs():
    """`check` is held with the site files, and `demo` prints what `replay` does."""
    with tempfile.TemporaryDirectory() as folder:
        log, site = Path(folder, "log.csv"), Path(folder, "site.toml")
        log.write_text(LOG)
        site.write_text(NO_CHARGERS)
        runs = [
            ("compare", log, "--algorithms", "sllf,llf,edf,equal_sharing,rep,olp"),
            ("emulate", "--config", site, "--duration", 0.01),
            ("replay", log, "--day", "2026-03-02", "--limit-kw", 9),
            ("size", log),
        ]
        return {f"csms {run[0]} --json": _fields_in(printed(*run)) for run in runs}


def _fields_in(document):
    def name(place):
        steps = (
            "[]" if isinstance(step, int) or step == "length" else f".{step}" for step in place
        )
        return "".join(steps).removeprefix(".")

    return sorted({name(place) for place in leaves(document)})


def routes(app):
    """The API by its OpenAPI document, and the pages, which that leaves out."""
    document, found = app.openapi(), {}
    for route in getattr(fastapi.routing, "iter_route_contexts", iter)(app.routes):
        given = getattr(route, "dependant", None)
        fields = [*given.query_params, *given.body_params] if given else []
        for method in getattr(route, "methods", None) or ():
            found[_route(method, route.path)] = [f"takes {each.alias}" for each in fields]
    for path, methods in document["paths"].items():
        for method, operation in methods.items():
            facts = _operation(operation, document["components"]["schemas"])
            found[_route(method, path)] = list(dict.fromkeys(facts))
    return dict(sorted(found.items()))


def _route(method, path):
    return f"{method.upper()} {re.sub(r'{.*?}', '{}', path)}"


def _operation(operation, schemas):
    for each in operation.get("parameters", ()):
        if each["in"] != "path":
            yield from _takes(each["schema"], f"?{each['name']}", schemas)
            yield from [f"needs ?{each['name']}"] * each["required"]
    body = operation.get("requestBody", {})
    yield from ["needs body"] * body.get("required", False)
    for kind, content in body.get("content", {}).items():
        yield f"takes {kind}"
        yield from _takes(content["schema"], "body", schemas)
        for place, schema in _walk(content["schema"], "body", schemas):
            if place == "body":
                yield from (f"needs body.{name}" for name in schema.get("required", ()))
    for status, response in operation["responses"].items():
        if status.startswith("2"):
            yield f"gives {status}"
            for content in response.get("content", {}).values():
                places = (place for place, _ in _walk(content["schema"], "", schemas))
                yield from (f"gives {place}" for place in places if place)


def _takes(schema, name, schemas):
    for place, each in _walk(schema, name, schemas):
        for kind in each.get("enum") or [each.get("type", "anything")]:
            yield f"takes {place} {kind}"


def _walk(schema, place, schemas):
    if "$ref" in schema:
        yield from _walk(schemas[schema["$ref"].rpartition("/")[2]], place, schemas)
    elif "anyOf" in schema:
        for each in schema["anyOf"]:
            yield from _walk(each, place, schemas)
    else:
        yield place, schema
        for name, each in schema.get("properties", {}).items():
            yield from _walk(each, f"{place}.{name}", schemas)
        if "items" in schema:
            yield from _walk(schema["items"], f"{place}[]", schemas)


def python_names():
    found = {}
    for module in (scheduler, csms.emulator):
        for name in module.__all__:
            found |= facts_of(f"{module.__name__}.{name}", getattr(module, name))
    return found


def facts_of(name, thing):
    found = {name: list(_signature(thing)) if callable(thing) else []}
    if inspect.isclass(thing):
        for member in sorted(_members(thing)):
            found[name].append(f".{member}")
            if inspect.isroutine(method := getattr(thing, member, None)):
                found[f"{name}.{member}"] = list(_signature(method))
    return found


def _members(kind):
    """With what `__init__` gives an instance. A docstring that starts "Public:" narrows them."""
    names = set()
    for each in kind.__mro__:
        if each.__module__.startswith(("csms", "scheduler")):
            names |= {*vars(each), *inspect.get_annotations(each)}
            if "__init__" in vars(each) and not dataclasses.is_dataclass(each):
                targets = re.findall(r".* = ", inspect.getsource(each.__init__))
                names |= set(re.findall(r"\bself\.(\w+)", "".join(targets)))
    if (kind.__doc__ or "").startswith("Public:"):
        return names & set(re.findall(r"`(\w+)`", kind.__doc__))
    special = ("__getitem__", "__iter__", "__len__", "__call__", "__contains__")
    return {name for name in names if name in special or not name.startswith("_")}


def _signature(thing):
    if not inspect.isclass(thing):
        yield "is awaited" if inspect.iscoroutinefunction(thing) else "is called"
    parameters = inspect.signature(thing).parameters.values()
    for number, each in enumerate((each for each in parameters if each.name != "self"), 1):
        if each.kind in (each.VAR_POSITIONAL, each.VAR_KEYWORD):
            yield f"takes any {each.kind.description}"
            continue
        if each.kind is not each.KEYWORD_ONLY:
            yield f"{each.name} in place {number}"
        if each.kind is not each.POSITIONAL_ONLY:
            yield f"{each.name}="
        if each.default is each.empty:
            yield f"needs {each.name}"
