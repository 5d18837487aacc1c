"""Whole commands against the least that any tool must do: python -m benchmarks.speed"""

from __future__ import annotations

import sys
import tempfile
from dataclasses import replace
from pathlib import Path

import numpy as np

from aisid_models.abf import FIXED_LENGTH, GAP_FREE, write_abf
from aisid_models.cables import TIME_MS
from aisid_models.camera import Camera, Neurite, film
from aisid_models.rig import Rig, record
from benchmarks.cells import random_cell
from benchmarks.processes import print_costs, side_by_side

RIG = Rig(spikes=2000, before_ms=40, after_ms=20, hum_uv=20)
MOVIE = (10_000, 208, 312)
FLOOR = "import neo, numpy; numpy.fromfile('episodic.abf', '<i2')"
BARE = """
import numpy as np, pyabf
vm, lfp = pyabf.ABF('episodic.abf').data
at = np.flatnonzero((vm[:-1] < -15) & (vm[1:] >= -15))
at = at[np.diff(at, prepend=-np.inf) > 300][:, None] + np.arange(-3900, 1900)
vm[at].mean(axis=0), lfp[at].mean(axis=0)
"""
SUM = "import numpy; numpy.fromfile('movie.bin', '<u2').sum()"
PIECES = """
import numpy as np
with open('movie.bin', 'rb') as file:
    sum(np.fromfile(file, '<u2', 100 * 208 * 312).sum() for _ in range(100))
"""


def recordings(folder: Path) -> None:
    cell = random_cell("pyramidal", 0)
    for name, mode in (("episodic", FIXED_LENGTH), ("gap-free", GAP_FREE)):
        rig = replace(RIG, gap_free=mode == GAP_FREE)
        sweeps = record(TIME_MS, cell.vm_mv, cell.lfp_uv[2], rig, 0).astype(np.float32)
        write_abf(folder / f"{name}.abf", sweeps, rig.rate_hz, mode=mode)
        write_abf(folder / f"{name} × 10.abf", list(sweeps) * 10, rig.rate_hz, mode=mode)
    commands = {"Floor: import neo, read the bytes": ["-c", FLOOR], "pyabf script": ["-c", BARE]}
    larger = FLOOR.replace("episodic", "episodic × 10")
    commands["The floor at ten times the size"] = ["-c", larger]
    commands["--help"] = ["-m", "aisid", "--help"]
    for path in sorted(folder.glob("*.abf"), key=lambda path: path.stem):
        commands[f"identify, {path.stem}"] = ["-m", "aisid", "identify", path.name]
    print_costs(side_by_side(commands, folder))


def movie(folder: Path) -> None:
    camera = Camera(stimuli=250, frames_each=40)
    um = np.arange(0, 100, 0.25)
    since_ms = TIME_MS - np.abs(um - 30)[:, None] / 100
    vm = 65 * (1 + np.tanh(since_ms / 0.5)) * np.exp(-since_ms.clip(0) / 2)
    xy = np.array([5, 5]) + um[:, None] * [0.866, 0.5]
    frames, _ = film([Neurite(xy, np.full(len(um), 1.2), vm)], TIME_MS, MOVIE[1:], camera, 0)
    with (folder / "movie.bin").open("wb") as file:
        for chunk in frames:
            chunk.tofile(file)
    np.savetxt(folder / "path.csv", xy[[0, -1]] / camera.pixel_um, delimiter=",")
    words = "-m aisid speed movie.bin --path path.csv --shape 208x312 --ais 10:45 --shutter "
    words += f"centre-out --row-us {camera.row_us} --pixel-um {camera.pixel_um} "
    words += f"--frame-ms {camera.frame_ms} --offset {camera.offset}"
    commands = {"Floor: read it, and sum it": ["-c", SUM], "The same in pieces": ["-c", PIECES]}
    print_costs(side_by_side(commands | {"speed": words.split()}, folder))


if __name__ == "__main__":
    for part in (recordings, movie):
        if part.__name__ in (sys.argv[1:] or [part.__name__]):
            with tempfile.TemporaryDirectory() as name:
                part(Path(name))
