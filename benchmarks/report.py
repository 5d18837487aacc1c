"""What a report of 500 results costs: python -m benchmarks.report

The whole command is timed, from its start. Its peer only draws each figure of the same results,
which is most of what `report --full` does.
"""

from __future__ import annotations

import subprocess
import sys
import tempfile
import time
from collections.abc import Sequence
from dataclasses import replace
from itertools import count, islice
from pathlib import Path

import aisid
from aisid.report import wording
from aisid.report.figure_files import draw

RESULTS = 500
SITES = 3  # of a cell, which lasts for two to four


def command(folder: Path, *words: str) -> None:
    subprocess.run(
        [sys.executable, "-m", "aisid", *words], cwd=folder, check=True, capture_output=True
    )


def one_cell(folder: Path) -> list[aisid.Result]:
    """All that a study measures of one cell, from the demo's simulated files."""
    command(folder, "demo", ".")
    sites = [f"electrodes/simulated_{i + 2}.abf" for i in range(SITES)]
    command(folder, "identify", *sites)
    command(folder, "spikes", sites[0])
    command(folder, "excitability", "cohort/simulated_01/steps.abf")
    command(folder, "stain", "cohort/simulated_01/AnkG.csv")
    command(folder, "morph", "simulated_cell.swc")
    return list(aisid.load(folder / "aisid-results.h5"))


def repeated(cell: Sequence[aisid.Result]) -> list[aisid.Result]:
    """Copies of the cell's results, as if from other cells and other files."""

    def copy(result: aisid.Result, i: int) -> aisid.Result:
        inputs = [replace(file, sha256=f"{i:08x}{file.sha256[8:]}") for file in result.inputs]
        return replace(result, cell=f"cell{i}", inputs=tuple(inputs))

    copies = (copy(result, i) for i in count() for result in cell)
    return list(islice(copies, RESULTS))


def measure(name: str, results: Sequence[aisid.Result], folder: Path) -> None:
    aisid.save(results, folder / f"{name}.h5")
    start = time.perf_counter()
    command(folder, "report", f"{name}.h5", "-o", f"{name}.html")
    report_s = time.perf_counter() - start
    cells = wording.by_cell(results)
    start = time.perf_counter()
    for result in results:
        draw(result, cells[result.cell], "svg")
    peer_s = time.perf_counter() - start
    size_mb = (folder / f"{name}.html").stat().st_size / 1e6
    print(
        f"{name}: a report of {len(results)} results takes {report_s:.1f} s, which is "
        f"{report_s / peer_s:.3f} times the {peer_s:.0f} s of drawing each figure. "
        f"It has {size_mb:.1f} MB."
    )


def main() -> None:
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        cell = one_cell(folder)
        spikes = [result for result in cell if result.kind == "spikes"]
        measure("mixture", repeated(cell), folder)
        measure("spikes", repeated(spikes), folder)


if __name__ == "__main__":
    main()
