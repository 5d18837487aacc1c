"""Time and weigh whole processes."""

from __future__ import annotations

import compileall
import statistics
import subprocess
import sys
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import NamedTuple

REPEATS = 5
# A child's peak memory starts from its parent's, so a small parent stands in between.
_PARENT = """
import resource, subprocess, sys, time
start = time.perf_counter()
subprocess.run(sys.argv[1:], stdout=subprocess.DEVNULL, check=True)
print(time.perf_counter() - start, resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)
"""


class Cost(NamedTuple):
    seconds: float
    megabytes: float


def side_by_side(
    commands: Mapping[str, Sequence[object]], folder: Path, repeats: int = REPEATS
) -> dict[str, Cost]:
    """Run Python with each of these arguments in turn, several times; the medians."""
    for package in ("aisid", "plugins"):  # as installing does, and has done for the peers
        compileall.compile_dir(Path(__file__).parents[1] / package, quiet=1)
    runs: dict[str, list[Cost]] = {name: [] for name in commands}
    for _ in range(repeats):
        for name, words in commands.items():
            for archive in folder.glob("*.h5"):
                archive.unlink()
            command = [sys.executable, "-c", _PARENT, sys.executable, *map(str, words)]
            done = subprocess.run(command, cwd=folder, capture_output=True, text=True)
            if done.returncode:
                raise RuntimeError(done.stderr)
            seconds, peak = map(float, done.stdout.split())
            runs[name].append(Cost(seconds, peak / (1e6 if sys.platform == "darwin" else 1e3)))
    return {name: _median(costs) for name, costs in runs.items()}


def _median(costs: Sequence[Cost]) -> Cost:
    return Cost(
        seconds=statistics.median(cost.seconds for cost in costs),
        megabytes=statistics.median(cost.megabytes for cost in costs),
    )


def print_costs(costs: Mapping[str, Cost]) -> None:
    """The first is the floor."""
    floor = next(iter(costs.values())).seconds
    for name, (seconds, megabytes) in costs.items():
        print(f"| {name} | {seconds:.2f} s | {seconds / floor:.2f} | {megabytes:.0f} MB |")
