"""Runs seeded scripts, and shrinks one that fails."""

import asyncio
import tempfile
import traceback
from collections import Counter
from contextlib import contextmanager
from pathlib import Path
from typing import NamedTuple

from ryokin_streams.consuming.logs import configure_logs
from testbed.servers import Server
from testbed.simulator.simulation import Simulation
from testbed.simulator.steps import Author

STEPS_A_SCRIPT = 150


class Failure(NamedTuple):
    history_months: int
    steps: list
    message: str

    def __str__(self):
        script = "".join(f"    {step!r},\n" for step in self.steps)
        return f"simulator.run_script(history_months={self.history_months}, steps=[\n{script}])\n{self.message}"


@contextmanager
def open_simulator(program, folder):
    configure_logs("critical")  # each loss is logged as an error
    with (
        Server(program, folder, "--appendonly", "no") as server,
        Server(program, folder, "--appendonly", "no") as twins_server,
    ):
        yield Simulator((server, twins_server), folder)


class Simulator:
    """`counts` has the steps that seeded scripts have run, by name."""

    def __init__(self, servers, folder):
        self._servers, self._folder, self.counts = servers, folder, Counter()

    def run_seed(self, seed):
        """None if it finds nothing."""
        author = Author(seed)

        def steps(simulation):
            yield from author.opening()
            for _ in range(STEPS_A_SCRIPT):
                step = author.next_step(simulation.model)
                self.counts[step[0]] += 1
                yield step

        return asyncio.run(self._run(author.history_months, steps))

    def run_script(self, *, history_months, steps):
        return asyncio.run(self._run(history_months, lambda _: steps))

    async def _run(self, history_months, steps_for):
        done = []
        with tempfile.TemporaryDirectory(dir=self._folder) as folder:
            async with Simulation(self._servers, Path(folder), history_months) as simulation:
                try:
                    for step in steps_for(simulation):
                        done.append(step)
                        await simulation.run(step)
                    await simulation.compare_with_the_twin()
                except AssertionError as error:
                    return Failure(history_months, done, str(error))
                except Exception:
                    return Failure(history_months, done, traceback.format_exc())
        return None

    def shrink(self, failure):
        """Cuts ever shorter stretches of steps, as long as what is left still fails."""
        size = len(failure.steps) // 2
        while size:
            first = len(failure.steps) - 1 - size
            while first > -size:
                left = failure.steps[: max(first, 0)] + failure.steps[first + size :]
                failure = self.run_script(history_months=failure.history_months, steps=left) or failure
                first = min(first, len(failure.steps) - 1) - size
            size //= 2
        return failure
