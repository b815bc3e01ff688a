"""Keeping what the code that is now running stores and offers."""

import shutil
import tomllib
from contextlib import AsyncExitStack, asynccontextmanager

from csms.clock import FastClock
from tests.releases import HERE, documents, morning, surface, visit
from tests.releases.databases import Postgresql, Sqlite
from tests.support import NOON, World, csms

ROOT = HERE.parents[1]
AWAY_S = 60


@asynccontextmanager
async def _serving(folder, at):
    async with AsyncExitStack() as stack:
        world = World((HERE / "site.toml").read_text(), folder, FastClock(at), stack)
        await world.start()
        yield world


async def keep_databases(release, scratch, postgres):
    """SQLite is copied as a crash would leave it. PostgreSQL is that, moved by `csms migrate`."""
    async with _serving(scratch / "live", NOON) as world:
        cookies = await morning.play(world)
        dump, at = Sqlite(world.folder).dump(), round(world.clock.now()) + AWAY_S
    (release / "sqlite.sql").write_text(dump, "utf-8")
    shutil.copy(HERE / "site.toml", release)

    (copy := Sqlite(scratch / "copy")).run(dump)
    moved = Postgresql(postgres)
    csms("migrate", "--data", copy.folder, "--database", moved.url).check_returncode()
    (release / "postgresql.sql").write_text(moved.dump(), "utf-8")

    async with _serving(copy.folder, at) as world:
        answers, routes = await visit.answers(world, cookies), surface.routes(world.app)
    opened = {"at": at, "cookies": cookies, "answers": answers}
    documents.write(release / "opened.json", opened)
    documents.write(release / "routes.json", routes)


def keep_site_files(release):
    (folder := release / "sites").mkdir()
    documents.run("init", folder / "template.toml")
    shutil.copy(ROOT / "deploy/site.toml", folder / "deploy.toml")
    for path in [*ROOT.glob("examples/*.toml"), HERE / "every-key.toml"]:
        shutil.copy(path, folder)
    for path in folder.glob("*.toml"):
        documents.write(path.with_suffix(".json"), documents.printed("check", path))


def keep_names(release):
    documents.write(release / "commands.json", surface.commands())
    documents.write(release / "outputs.json", surface.json_outputs())
    documents.write(release / "python.json", surface.python_names())
    documents.write(release / "shown.json", surface.shown_in_docs(ROOT))


def keys_left_out():
    """Of `every-key.toml`."""

    def keys(document):
        places = documents.leaves(document)
        steps = ([s for s in place if isinstance(s, str) and s != "length"] for place in places)
        return {".".join(each[:n]) for each in steps for n in range(1, len(each) + 1)}

    path = HERE / "every-key.toml"
    shown = keys(documents.printed("check", path)) - {"sites.upstream.id"}  # a site has none
    return sorted(shown - keys(tomllib.loads(path.read_text())))
