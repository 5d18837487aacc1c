"""What a large archive costs, in saving and in statistics: python -m benchmarks.archive

Its results are copies of one simulated site.
"""

from __future__ import annotations

import os
import shutil
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np

import aisid

_REPEATS = 5
_SAVED_INTO = 20_000  # results: some years of a laboratory's work
_COMPARED = 3000
_AT_ONCE = 2000
_LONGEST_TRACE = 5001  # samples, for 50 ms


def sites(first: int, stop: int) -> Iterator[aisid.Result]:
    """Copies of a site, each from a file and a cell of its own."""
    site = aisid.identify(Path(__file__).parents[1] / "recordings/simulated_4.abf").sites[0]
    traces = {
        name: replace(trace, values=np.resize(trace.values, _LONGEST_TRACE))
        for name, trace in site.traces.items()
    }
    rng = np.random.default_rng(first)
    for i in range(first, stop):
        noise_uv = rng.normal(0, 64, _LONGEST_TRACE).round() / 64  # so that it does not compress
        lfp = replace(traces["lfp"], values=(traces["lfp"].values + noise_uv).astype("f4"))
        yield replace(
            site,
            cell=f"cell{i}",
            measures={**site.measures, "sink_uv": aisid.Measure(rng.normal(-80, 10), "µV")},
            traces=traces | {"lfp": lfp},
            tags={"genotype": ("wt", "ko")[i % 2]},
            inputs=(aisid.plugin.Source(f"/data/cell{i}/0001.abf", f"{i:064x}"),),
        )


def fill(archive: Path, first: int, stop: int) -> None:
    for start in range(first, stop, _AT_ONCE):
        aisid.save(sites(start, min(stop, start + _AT_ONCE)), archive)


def medians_s(*steps: Callable[[], object]) -> list[float]:
    """Time some steps in turn, several times over."""
    seconds: list[list[float]] = [[] for _ in steps]
    for _ in range(_REPEATS):
        for step, times in zip(steps, seconds, strict=True):
            start = time.perf_counter()
            step()
            times.append(time.perf_counter() - start)
    return [statistics.median(times) for times in seconds]


def command(*words: object) -> None:
    subprocess.run(
        [sys.executable, "-m", "aisid", *map(str, words)], check=True, capture_output=True
    )


def comparing(archive: Path) -> None:
    table = archive.with_suffix(".csv")
    command("export", archive, "-o", table)
    flags = ("--y", "sink_uv", "--group", "genotype", "--by", "site", "--no-archive")
    from_archive_s, from_table_s = medians_s(
        lambda: command("compare", archive, *flags), lambda: command("compare", table, *flags)
    )
    print(
        f"compare on {_COMPARED} results takes {from_archive_s:.2f} s: "
        f"{from_archive_s / from_table_s:.2f} times as long as on their export."
    )


def saving(archive: Path) -> None:
    more = list(sites(_SAVED_INTO, _SAVED_INTO + _REPEATS))

    def copy() -> None:
        with Path(shutil.copyfile(archive, archive.with_name("copy"))).open("r+b") as file:
            os.fsync(file.fileno())

    save_s, copy_s = medians_s(lambda: aisid.save(more.pop(), archive), copy)
    size_mb = archive.stat().st_size / 1e6
    ratio = save_s / copy_s
    print(f"Saving into {size_mb:.0f} MB takes {save_s:.2f} s: {ratio:.2f} times a bare copy.")


def main() -> None:
    with tempfile.TemporaryDirectory() as scratch:
        archive = Path(scratch, "results.h5")
        fill(archive, 0, _COMPARED)
        comparing(archive)
        fill(archive, _COMPARED, _SAVED_INTO)
        saving(archive)


if __name__ == "__main__":
    main()
