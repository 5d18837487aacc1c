"""How often `effect` finds a change: python -m benchmarks.effects

That simulates experiments. With --repeats or --halves, it makes shams of real recordings instead.
"""

from __future__ import annotations

import argparse
import tempfile
from collections.abc import Callable, Iterator
from itertools import pairwise, permutations
from pathlib import Path

import numpy as np
from joblib import Parallel, delayed

import aisid
from aisid.analysis.effect.courses import UNITS
from aisid.data.result import Array
from aisid.data.units import heading_of
from aisid_models.abf import write_abf
from aisid_models.plugin import DEMO
from aisid_models.rig import Rig, record

EXPERIMENTS, EACH = 200, 300  # of each kind; spikes in a condition
RIG = Rig(20_000, 5_000, 2 * EACH, before_ms=8, after_ms=6, lfp_noise_uv=20, pink_uv=5, hum_uv=15)
PARTS = (1, 2, 3, 4)  # of a real repeat; a smaller one has too few spikes for an interval
TIME = np.linspace(0, 1, 2 * EACH)
# A course of 1 takes a fifth off the sink, and moves Vm by 2 mV.
COURSES: dict[str, Callable[[np.random.Generator], Array]] = {
    "Sham, steady": lambda rng: 0 * TIME,
    "Sham, even run-down": lambda rng: TIME,
    "Sham, run-down that slows": lambda rng: -np.expm1(-2 * TIME),
    "Sham, random walk": lambda rng: rng.standard_normal(len(TIME)).cumsum() / np.sqrt(len(TIME)),
    "Drug": lambda rng: 1.0 * (TIME > 0.5),
}


def found(kind: str, seed: int) -> dict[str, bool]:
    """For each measure, whether the interval of its change excludes zero."""
    rng = np.random.default_rng(seed)
    with np.load(DEMO / "drug.npz") as stored:
        time_ms, vm, lfp = stored["time_ms"], stored["vm_mv"][0], stored["lfp_uv"][0]
    sweeps, noise = (record(time_ms, vm, lfp * size, RIG, seed) for size in (1, 0))
    course = COURSES[kind](rng)[:, None]
    sweeps[..., 1] -= 0.2 * course * (sweeps - noise)[..., 1]
    sweeps[..., 0] += 2 * course
    starts_s = np.cumsum(0.02 + rng.gamma(4, 1 / 4, len(sweeps)))
    with tempfile.TemporaryDirectory() as folder:
        tags = [(starts_s[EACH] - 0.01, "drug")]
        path = write_abf(Path(folder, "a.abf"), sweeps, RIG.rate_hz, starts_s=starts_s, tags=tags)
        return _changed(aisid.effect(path)[0])


def _changed(effect: aisid.Result) -> dict[str, bool]:
    rows = [row for row in effect.rows("changes") if np.isfinite(row["low"])]
    return {row["measure"]: row["low"] > 0 or row["high"] < 0 for row in rows}


def _parts_s(file: Path, n_parts: int) -> list[tuple[float, float]]:
    recording = aisid.read(file)
    first_s, last_s = recording.time_s([0, recording.sweep_edges[-1] - 1])
    return list(pairwise(np.linspace(first_s, last_s, n_parts + 1).tolist()))


def repeats(files: list[Path]) -> Iterator[dict[str, bool]]:
    """Compare repeats of one stimulus in either order: whole, and in matching parts."""
    for pair in permutations(files, 2):
        for n_parts in PARTS:
            for from_s, to_s in _parts_s(pair[0], n_parts):
                yield _changed(aisid.effect(pair, from_s=from_s, to_s=to_s)[0])


def halves(files: list[Path]) -> Iterator[dict[str, bool]]:
    """Compare the halves of a recording under a steady stimulus, and those of its own halves."""
    for file in files:
        for n_parts in (2, 4):
            for before, after in pairwise(_parts_s(file, n_parts)):
                try:
                    effect = aisid.effect(file, conditions={"before": before, "after": after})[0]
                except aisid.InputError:  # the cell is silent in one of them
                    continue
                yield _changed(effect)


def _count_found(measure: str, experiments: list[dict[str, bool]]) -> str:
    outcomes = [changed[measure] for changed in experiments if measure in changed]
    if not outcomes:
        return "-"
    return f"{sum(outcomes)} of {len(outcomes)}"


def _share_found(measure: str, experiments: list[dict[str, bool]]) -> str:
    outcomes = [changed[measure] for changed in experiments if measure in changed]
    if not outcomes:
        return "-"
    return f"{np.mean(outcomes):.1%}"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("experiments", nargs="?", type=int, default=EXPERIMENTS)
    parser.add_argument("--repeats", nargs="+", type=Path, default=[], metavar="FILE")
    parser.add_argument("--halves", nargs="+", type=Path, default=[], metavar="FILE")
    given = parser.parse_args()
    print("| |", " | ".join(heading_of(name).partition(" (")[0] for name in UNITS), "|")
    if not (given.repeats or given.halves):
        _simulate(given.experiments)
        return
    for kind, shams in (("Repeats", repeats(given.repeats)), ("Halves", halves(given.halves))):
        experiments = list(shams)
        cells = [_count_found(name, experiments) for name in UNITS]
        print(f"| {kind} |", " | ".join(cells), "|", flush=True)


def _simulate(n: int) -> None:
    for i, kind in enumerate(COURSES):
        experiments = Parallel(-1)(delayed(found)(kind, i * n + seed) for seed in range(n))
        cells = [_share_found(name, experiments) for name in UNITS]
        print(f"| {kind} |", " | ".join(cells), "|", flush=True)


if __name__ == "__main__":
    main()
