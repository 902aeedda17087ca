"""`make simulate`: one seed after another, until the time or the number of operations is reached."""

import argparse
import gc
import secrets
import shutil
import sys
import tempfile
import time
from itertools import count
from pathlib import Path

from ryokin_streams.server.program import server_program
from testbed.simulator.search import open_simulator
from testbed.simulator.steps import LOSSES


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seed", type=int, default=secrets.randbelow(10**9), help="the first; default: a random one")
    parser.add_argument("--minutes", type=float, help="default: 5, unless --operations is given")
    parser.add_argument("--operations", type=int)
    options, began = parser.parse_args(), time.monotonic()
    minutes = options.minutes or (float("inf") if options.operations else 5)
    gc.freeze()
    gc.set_threshold(50_000)
    program = shutil.which("redis-server") or server_program()
    with tempfile.TemporaryDirectory() as folder, open_simulator(program, Path(folder)) as simulator:
        for seed in count(options.seed):
            if failure := simulator.run_seed(seed):
                print(f"Seed {seed} fails at step {len(failure.steps)}. {failure.message}\nShrinking it.", flush=True)
                sys.exit(f"Seed {seed}, shrunk:\n{simulator.shrink(failure)}")
            counts, spent = simulator.counts, (time.monotonic() - began) / 60
            losses = sum(counts[name] for name in LOSSES)
            print(f"{spent:5.1f} min  seed {seed}: {counts.total():,} operations, {losses:,} losses", flush=True)
            if spent >= minutes or counts.total() >= (options.operations or float("inf")):
                break
    print("Nothing was found in", ", ".join(f"{name} {times:,}" for name, times in counts.most_common()))


main()
