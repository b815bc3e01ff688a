"""`make keep-release`: add the commit that is checked out to `kept/`."""

import asyncio
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

from csms.clock import FastLoop
from tests.releases import HERE, keeping
from tests.servers import Postgres


def git(*arguments):
    return subprocess.check_output(["git", *arguments], cwd=keeping.ROOT, text=True).strip()


def main():
    target = HERE / "kept" / git("rev-parse", "--short=7", "HEAD")
    if git("status", "--porcelain", "csms", "scheduler", "examples", "deploy"):
        sys.exit("The product differs from its last commit. Commit it first.")
    if target.exists():
        sys.exit(f"{target.name} is kept already.")
    if missing := keeping.keys_left_out():
        sys.exit(f"Add these to tests/releases/every-key.toml first: {', '.join(missing)}")
    postgres = Postgres()
    postgres.start()
    try:
        with tempfile.TemporaryDirectory() as scratch:
            (release := Path(scratch, "release")).mkdir()
            with asyncio.Runner(loop_factory=FastLoop) as runner:
                runner.run(keeping.keep_databases(release, Path(scratch), postgres))
            keeping.keep_site_files(release)
            keeping.keep_names(release)
            shutil.copytree(release, target)
    finally:
        postgres.remove()
    print(f"Wrote {target.relative_to(keeping.ROOT)}. Commit it, and never change it.")


main()
