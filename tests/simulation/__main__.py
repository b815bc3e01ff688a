"""Run many site-days, and judge their safety and their service."""

import sys
from argparse import ArgumentParser

from tests.simulation.soak import has_failed, soak, summary

if __name__ == "__main__":
    parser = ArgumentParser(prog="python -m tests.simulation", description=__doc__)
    parser.add_argument("days", type=int)
    parser.add_argument("first_seed", type=int, nargs="?", default=0)
    parser.add_argument("--jobs", type=int, help="processes; by default one for each core")
    given = parser.parse_args()
    total = soak(range(given.first_seed, given.first_seed + given.days), given.jobs)
    print(summary(total))
    print(dict(total))
    sys.exit(has_failed(total))
