"""What saving costs in an archive of 20,000 results: python -m benchmarks.archive"""

from __future__ import annotations

import json
import os
import shutil
import statistics
import tempfile
import time
from dataclasses import replace
from pathlib import Path

import h5py
import numpy as np

import aisid
from aisid.archive.files import extend_log, read_log

RESULTS, REPEATS = 20_000, 5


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
        for first in range(0, RESULTS, 2000):
            aisid.save(map(another, range(first, first + 2000)), archive)
        with h5py.File(archive, "r+") as file:  # as if each had been saved on its own
            entries = [json.loads(entry) for entry in read_log(file)]
            singles = []
            for entry in entries:
                singles += [json.dumps(entry | {"saved": [key]}) for key in entry["saved"]]
            latest = [key.decode() for key in file["latest"]]
            file["log"].resize((0,))
            extend_log(file, singles, latest)
        aisid.save([another(2 * RESULTS)], archive)  # a changed archive is copied once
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
    print(f"Saving into {size_mb:.0f} MB takes {save:.2f} s: {save / floor:.2f} times a bare copy.")


if __name__ == "__main__":
    main()
