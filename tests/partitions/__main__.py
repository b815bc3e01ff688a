"""python -m tests.partitions [LENGTH_S...] [--only TEXT]: each kind of partition, each length."""

import argparse
import asyncio
import shutil
import sys
import tempfile
from itertools import product
from pathlib import Path

from tests.partitions.drill import Partition, drill
from tests.partitions.rig import HAPROXY, Rig
from tests.servers import Nats, Postgres

SERVICES = [("database",), ("broker",), ("database", "broker")]


def partitions(lengths_s):
    for length_s in lengths_s:
        for who, services, way in product(("owner", "other"), SERVICES[:2], ("both", "out", "in")):
            yield Partition(who, services, way, length_s)
        yield from (Partition(who, SERVICES[2], "both", length_s) for who in ("owner", "other"))
        yield from (Partition("all", services, "both", length_s) for services in SERVICES)


async def play(rig, chosen):
    async with drill(rig) as running:
        for partition in chosen:
            print(f"{partition!s:55}", end="", flush=True)
            took_s = await running.run(partition)
            print(", ".join(f"{what} {each:.1f} s" for what, each in took_s.items()), flush=True)
    sessions = sum(len(station.transactions) for station in running.fleet)
    print(f"{len(chosen)} partitions, no overload, and each of {sessions} sessions stored once")


parser = argparse.ArgumentParser()
parser.add_argument("lengths_s", type=float, nargs="*", default=[5, 120])
parser.add_argument("--only", default="", help="those whose description has this text")
arguments = parser.parse_args()
if not HAPROXY:
    sys.exit("this needs haproxy")
folder = Path(tempfile.mkdtemp(prefix="leeway-partitions-"))
print(f"If it fails, the logs stay in {folder}", flush=True)
postgres, nats = Postgres(), Nats(folder)
postgres.start()
try:
    nats.start()
    chosen = [each for each in partitions(arguments.lengths_s) if arguments.only in str(each)]
    asyncio.run(play(Rig(folder, postgres, nats), chosen))
    shutil.rmtree(folder)
finally:
    nats.stop()
    postgres.remove()
