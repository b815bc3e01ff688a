import pytest

from tests.releases import RELEASES, documents, keeping, surface
from tests.support import site

SITE_FILES = [path for release in RELEASES for path in sorted(release.glob("sites/*.toml"))]


def broken(name, today):
    assert RELEASES
    return [
        f"{release.name}: {each}"
        for release in RELEASES
        for each in surface.broken(documents.read(release / f"{name}.json"), today)
    ]


def test_every_command_and_flag_is_still_there():
    assert broken("commands", surface.commands()) == []


def test_commands_still_print_every_json_field():
    assert broken("outputs", surface.json_outputs()) == []


async def test_every_route_still_takes_and_gives_its_fields(start):
    assert broken("routes", surface.routes((await start(site())).app)) == []


def test_every_python_name_can_be_used_as_before():
    assert broken("python", surface.python_names()) == []


@pytest.mark.parametrize("path", SITE_FILES, ids=lambda path: f"{path.parts[-3]}-{path.stem}")
def test_a_site_file_means_what_it_meant(path):
    meant = documents.read(path.with_suffix(".json"))
    assert documents.changes(meant, documents.printed("check", path)) == {}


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
