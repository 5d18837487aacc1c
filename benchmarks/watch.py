"""How long a verdict takes in a long experiment: python -m benchmarks.watch [SITES_PER_CELL]"""

from __future__ import annotations

import asyncio
import resource
import sys
import tempfile
import threading
import time
from pathlib import Path

import numpy as np

import aisid
from aisid.options import Options
from aisid.watch.actions import new_cell
from aisid.watch.app import WatchApp
from aisid.watch.experiment import Experiment
from aisid.watch.worker import Worker

SITES = 200
RECORDINGS = sorted((Path(__file__).parents[1] / "recordings").glob("*.abf"))


async def follow(folder: Path, each: int) -> None:
    experiment = Experiment(folder, Options(), archive=folder / "results.h5")
    worker, waits = Worker(experiment, threading.Event()), []
    threading.Thread(target=worker.run, daemon=True).start()
    async with (app := WatchApp(worker)).run_test() as pilot:
        for n in range(1, SITES + 1):
            content = RECORDINGS[n % len(RECORDINGS)].read_bytes()
            (folder / f"{n:04}.abf").write_bytes(content + bytes(n))  # no two files are the same
            start = time.perf_counter()
            while not (site := app.chosen.site) or site.label != f"{n:04}":
                await asyncio.sleep(0.01)
            await pilot.pause()
            waits.append(time.perf_counter() - start)
            if n % each == 0:
                worker.ask(new_cell)
            while experiment.archiver and experiment.archiver.unsaved:
                await asyncio.sleep(0.01)
            if n in (20, SITES):
                peak_mb = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e3
                wait = np.median(waits[-10:])
                print(f"| Site {n} | {wait:.2f} s | {wait / alone:.1f} | {peak_mb:.0f} MB |")
    worker.stopped.set()


if __name__ == "__main__":
    aisid.identify(RECORDINGS[0])
    started = time.perf_counter()
    aisid.identify(RECORDINGS)
    alone = (time.perf_counter() - started) / len(RECORDINGS)
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as name:
        asyncio.run(follow(Path(name), int(sys.argv[1]) if sys.argv[1:] else SITES))
