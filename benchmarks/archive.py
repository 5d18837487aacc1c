"""What saving costs in an archive of 2000 results: python -m benchmarks.archive"""

from __future__ import annotations

import os
import shutil
import statistics
import tempfile
import time
from dataclasses import replace
from pathlib import Path

import numpy as np

import aisid

RESULTS, REPEATS = 2000, 7


def main() -> None:
    _, *sites = aisid.identify(Path(__file__).parents[1] / "recordings")
    # Traces of 50 ms, the longest that a site has.
    traces = {k: replace(t, values=np.resize(t.values, 5001)) for k, t in sites[0].traces.items()}
    rng = np.random.default_rng(0)

    def another(i: int) -> aisid.Result:
        noise = (rng.normal(0, 64, 5001).round() / 64).astype("f4")  # 1 µV, so as not to compress
        lfp = replace(traces["lfp"], values=traces["lfp"].values + noise)
        inputs = (aisid.Source(f"{i}.abf", f"{i:064x}"),)
        return replace(sites[0], label=str(i), inputs=inputs, traces=traces | {"lfp": lfp})

    with tempfile.TemporaryDirectory() as scratch:
        archive, copy = Path(scratch, "results.h5"), Path(scratch, "copy")
        aisid.save(map(another, range(RESULTS)), archive)
        saves, copies = [], []
        for i in range(REPEATS):
            start = time.perf_counter()
            aisid.save([another(RESULTS + i)], archive)
            middle = time.perf_counter()
            with Path(shutil.copyfile(archive, copy)).open("r+b") as file:
                os.fsync(file.fileno())
            saves.append(middle - start)
            copies.append(time.perf_counter() - middle)
        save, floor = statistics.median(saves), statistics.median(copies)
        size_mb = archive.stat().st_size / 1e6
    print(f"Saving into {size_mb:.0f} MB takes {save:.2f} s: {save / floor:.1f} times a bare copy.")


if __name__ == "__main__":
    main()
