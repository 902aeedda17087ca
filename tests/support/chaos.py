"""Kills and pauses processes at seeded random moments."""

import random
import signal
import time

from tests.support.samples import assert_exactly_once, turbulent_month
from tests.support.servers import eventually

QUICK = {"reclaim_idle_seconds": 0.3, "batch_entries": 50}


def run_chaos(site, *, points, rounds, seed, server=None):
    """With `server`, Redis is killed too. Returns how many faults found reads in flight."""
    chance = random.Random(seed)
    contracts, reads, totals = turbulent_month(points, seed)
    site.import_contracts(contracts)
    workers, in_flight = [site.serve(**QUICK) for _ in range(2)], 0
    for index in range(rounds):
        before = site.count()
        site.publish(reads[index::rounds])
        eventually(lambda before=before: site.count() > before or site.is_drained(), pause=0.001)
        time.sleep(chance.random() * 0.01)
        in_flight += not site.is_drained()
        fault, victim = (chance.choice(["kill", "kill", "pause", *["redis"] * bool(server)]), chance.randrange(2))
        if fault == "kill":
            workers[victim].kill()
            workers[victim] = site.serve(**QUICK)
        elif fault == "pause":
            workers[victim].send_signal(signal.SIGSTOP)
            time.sleep(2 * QUICK["reclaim_idle_seconds"])
            workers[victim].send_signal(signal.SIGCONT)
        else:
            server.kill()
            server.start()
    site.drain()
    assert_exactly_once(site, reads, totals)
    return in_flight
