"""The long fault run: kills, pauses and every kind of loss, with each supply point's total checked at the end."""

import sys
import time

from benchmarks.harness import fresh_site
from testbed.chaos import LOSSES, Disasters

POINTS = 476_000  # with their corrections and repeats, a million reads
FAULTS = 300


def main(seed: int = 1, times_each_loss: int = 1) -> None:
    began = time.monotonic()

    def tell(text: str) -> None:
        print(f"{(time.monotonic() - began) / 60:5.1f} min  {text}", flush=True)

    def after_each(fault: str) -> None:
        if fault in LOSSES or disasters.faults.total() % 25 == 0:
            tell(f"fault {disasters.faults.total()}: {fault.replace('_', ' ')}")

    with fresh_site(appendfsync="no") as (site, server):  # so that a killed Redis keeps all that it has acknowledged
        disasters = Disasters(site, server, points=POINTS, seed=seed, batch_entries=500)
        tell(f"seed {seed}: {len(disasters.reads):,} reads are ready")
        disasters.run(faults=FAULTS, losses=times_each_loss * len(LOSSES), after_each=after_each)
    tell(f"reconcile passes and every total is right; {disasters.in_flight} faults found work in flight")
    print(", ".join(f"{name.replace('_', ' ')} {count}" for name, count in disasters.faults.most_common()))


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
