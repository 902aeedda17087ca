"""The long fault run: workers killed and paused and Redis killed, with every total checked at the end."""

import sys

from benchmarks.harness import fresh_site
from tests.support.chaos import run_chaos

POINTS = 100_000
ROUNDS = 100

if __name__ == "__main__":
    seed = int(sys.argv[1]) if sys.argv[1:] else 1
    with fresh_site() as (site, server):
        in_flight = run_chaos(site, points=POINTS, rounds=ROUNDS, seed=seed, server=server)
        reads_in = site.status()["reads_in"]
    print(f"Seed {seed}: {reads_in:,} reads, {ROUNDS} faults ({in_flight} with reads in flight); every total right")
