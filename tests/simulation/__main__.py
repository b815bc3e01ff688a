"""Run many site-days: python -m tests.simulation DAYS [FIRST_SEED]"""

import sys

from tests.simulation.soak import soak

if __name__ == "__main__":
    days, first = int(sys.argv[1]), int(sys.argv[2]) if sys.argv[2:] else 0
    total = soak(range(first, first + days))
    print(f"{total.pop('days')} site-days, {total['failed']} failed: {dict(total)}")
    sys.exit(total["failed"] > 0)
