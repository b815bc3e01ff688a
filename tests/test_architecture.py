"""What import-linter cannot hold: circles within a package, and who touches whose fields."""

import ast
import re
from collections import defaultdict
from graphlib import TopologicalSorter
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
MODULES = {
    ".".join(path.relative_to(ROOT).with_suffix("").parts): ast.parse(path.read_text("utf-8"))
    for package in ("csms", "scheduler")
    for path in (ROOT / package).rglob("*.py")
}


def imports(tree):
    for node in ast.walk(tree):  # so those under TYPE_CHECKING or within functions count too
        if isinstance(node, ast.Import):
            yield from (each.name for each in node.names)
        elif isinstance(node, ast.ImportFrom):
            for each in node.names:
                whole = f"{node.module}.{each.name}"
                yield whole if {whole, f"{whole}.__init__"} & MODULES.keys() else node.module


def test_no_modules_import_each_other_in_a_circle():
    graph = {name.removesuffix(".__init__"): set(imports(tree)) for name, tree in MODULES.items()}
    order = list(TopologicalSorter(graph).static_order())  # raises with the circle, if any
    assert order.index("csms.site.connector") < order.index("csms.site.charger")


def package_of(module):
    return module.rpartition(".")[0]


def written(tree):
    """Each `x.field = ...` or `x.field[key] = ...`, with whether x is the object itself."""
    for node in ast.walk(tree):
        if isinstance(getattr(node, "ctx", None), ast.Store | ast.Del):
            target = node.value if isinstance(node, ast.Subscript) else node
            if isinstance(target, ast.Attribute):
                yield target, getattr(target.value, "id", None) == "self"


def trespasses(modules):
    """Fields are told apart by name alone, so a package may write one that it has too."""
    owners = defaultdict(set)
    for module, tree in modules.items():
        declared = [
            line.target.id
            for node in ast.walk(tree)
            if isinstance(node, ast.ClassDef)
            for line in node.body
            if isinstance(line, ast.AnnAssign)
        ]
        for field in declared + [target.attr for target, own in written(tree) if own]:
            owners[field].add(package_of(module))
    return [
        f"{module}:{target.lineno} writes {target.attr}"
        for module, tree in modules.items()
        for target, _ in written(tree)
        if package_of(module) not in owners[target.attr]
        and any(f"{each}.".startswith("csms.site.") for each in owners[target.attr])
        and module.startswith(("csms.site.", "csms.web.", "csms.runtime.", "csms.feeds."))
    ]


def test_a_sites_fields_are_written_only_by_their_own_package():
    assert trespasses(MODULES) == []


def test_that_check_finds_a_trespass():
    intruder = {"csms.web.routes": ast.parse("outlet.planned_a = 32")}
    assert trespasses(MODULES | intruder) == ["csms.web.routes:1 writes planned_a"]


# What lies behind `Connector` and `Charger`. An allocation is only a key, and a quirk is no part.
BEHIND_THE_VIEW = re.compile(
    r"\.allocation\.\w+"
    r"|(?<!self)\.(_?outlet|_?ledger|evidence|exposure|channel)\b(?!\()"
    r"|(?<!quirks)\.steering\b"
    r"|charger\.(log|outlets|_\w+)\b|\bsite\.outlets\b"
)
# The emulator has outlets of its own, and the store writes a saved exposure.
VIEWERS = ("billing", "cli", "cluster", "feeds", "planning", "replay", "runtime", "upstream", "web")


def reaches(name, source):
    return [
        f"{name}:{number} reads {found[0]}"
        for number, line in enumerate(source.splitlines(), 1)
        if not line.lstrip().startswith(("from ", "import "))
        for found in BEHIND_THE_VIEW.finditer(line)
    ]


@pytest.mark.parametrize("pattern", ["*.py", "*.html"])
def test_nothing_outside_the_site_reaches_through_its_views(pattern):
    paths = [path for package in VIEWERS for path in (ROOT / "csms" / package).rglob(pattern)]
    assert paths
    assert [each for path in paths for each in reaches(path, path.read_text("utf-8"))] == []


@pytest.mark.parametrize(
    "source",
    [
        "connector._outlet.planned_a",
        "each.allocation.outlet",
        "{{ car.allocation.reason.value }}",
        "{% if charger.steering.holds_own_limit %}",
        "self._charger.log.plugs",
        "charger.ledger.exposure_a(1)",
    ],
)
def test_that_check_finds_a_reach(source):
    assert reaches("intruder", source)
