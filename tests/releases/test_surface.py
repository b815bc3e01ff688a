"""A program that follows a release's user docs keeps working, and its site files still open."""

import re

import pytest

from csms import sitefile
from tests.releases import HERE, RELEASES, documents, keeping, morning, surface, visit
from tests.support import site

SITE_FILES = [path for release in RELEASES for path in sorted(release.glob("sites/*.toml"))]
# Names that were taken away on purpose, each with the breaks that it accounts for.
WITHDRAWN = {
    "es": r"csms replay lost: --policy es",
    "equal_share": r"csms replay lost: --policy equal_share|scheduler\.equal_share is gone",
}


def broken(kind, today, kept_by=None):
    assert RELEASES
    found = []
    for release in RELEASES:
        kept = kept_by(release) if kept_by else documents.read(release / f"{kind}.json")
        promised = surface.promised(kind, kept, set(documents.read(release / "shown.json")))
        found += [(release.name, each) for each in surface.broken(promised, today)]
    return [each for each in found if not any(re.fullmatch(p, each[1]) for p in WITHDRAWN.values())]


@pytest.mark.parametrize("name", WITHDRAWN)
def test_a_withdrawn_name_is_in_the_changelog(name):
    assert f"`{name}`" in (keeping.ROOT / "CHANGELOG.md").read_text("utf-8")


def test_only_what_the_docs_show_is_promised():
    kept = {
        "scheduler.Run": [".rates", ".cache", ".__len__", "dt=", "seed=", "needs x"],
        "scheduler.Run.reset": ["is called"],
        "scheduler.helper": ["is called"],
    }
    assert surface.promised("python", kept, {"Run", "rates", "dt"}) == {
        "scheduler.Run": [".rates", ".__len__", "dt=", "needs x"]
    }
    kept = {"GET /api/v1/tags": ["gives 200"], "GET /metrics": [], "GET /console/tags": []}
    assert list(surface.promised("routes", kept, {"/metrics"})) == list(kept)[:2]


def test_every_command_and_flag_is_still_there():
    assert broken("commands", surface.commands()) == []


def test_commands_still_print_the_json_fields_that_were_shown():
    assert broken("outputs", surface.json_outputs()) == []


async def test_every_route_still_takes_and_gives_its_fields(start):
    assert broken("routes", surface.routes((await start(site())).app)) == []


async def test_the_metrics_and_columns_that_were_shown_are_still_there(start):
    world = await start((HERE / "site.toml").read_text())
    today = visit.names(await visit.answers(world, await morning.play(world)))

    def kept_by(release):
        return visit.names(documents.read(release / "opened.json")["answers"])

    assert broken("names", today, kept_by) == []


def test_every_python_name_that_was_shown_can_be_used_as_before():
    assert broken("python", surface.python_names()) == []


@pytest.mark.parametrize("path", SITE_FILES, ids=lambda path: f"{path.parts[-3]}-{path.stem}")
def test_a_site_file_means_what_it_meant(path):
    meant = documents.read(path.with_suffix(".json"))
    written = set(re.findall(r"\w+", re.sub(r"#.*", "", path.read_text("utf-8"))))
    assert {
        place: (then, now)
        for place, (then, now) in documents.changes(meant, documents.printed("check", path)).items()
        # A key may go if the file never used it.
        if now != documents.MISSING or written >= set(re.findall(r"[a-z]\w*", place)) - {"length"}
    } == {}


@pytest.mark.parametrize("name", ["es", "equal_share"])
def test_a_site_file_may_name_equal_sharing_as_a_release_did(name):
    assert sitefile.parse(site(settings=f'policy = "{name}"')).sites[0].policy == "equal_sharing"


def test_the_next_release_would_be_kept_with_every_key_of_the_site_file():
    assert keeping.keys_left_out() == []


@pytest.mark.parametrize(
    ("today", "breaks"),
    [
        (lambda a, b=1, c=2, *, d=3: None, False),
        (lambda a=0, b=1: None, False),
        (lambda a: None, True),
        (lambda a, c=1: None, True),
        (lambda a, b: None, True),
        (lambda a, *, b=1: None, True),
        (lambda a, /, b=1: None, True),
        (lambda a, c=2, b=1: None, True),
        (lambda a, b=1, *, c: None, True),
    ],
)
def test_a_signature_may_widen_but_not_narrow(today, breaks):
    kept = surface.facts_of("f", lambda a, b=1: None)
    assert bool(surface.broken(kept, surface.facts_of("f", today))) == breaks
