"""How near `aisid speed` comes to known speeds: python -m benchmarks.conduction [MOVIES]"""

from __future__ import annotations

import sys
from dataclasses import replace
from pathlib import Path

import numpy as np

from aisid_imaging.estimates import Array
from aisid_imaging.images.lines import Line
from aisid_imaging.movies import sampling
from aisid_imaging.movies.analysis import analyse
from aisid_imaging.movies.reading import Movie
from aisid_imaging.movies.settings import Settings
from aisid_models.camera import Camera, Neurite, film

SHAPE = (56, 220)
TIME_MS = np.arange(-4, 20, 0.01)
PHOTONS = (40, 1000)  # the first gives the papers' signal-to-noise ratio


def trial(seed: int) -> dict[str, Array]:
    """For each method, a row a segment: relative error, whether the interval holds, its width."""
    draw = np.random.default_rng(seed).uniform
    camera = Camera(photons=PHOTONS[seed % 2], frames_each=20)
    x = np.linspace(4, SHAPE[1] - 5, 600)
    line = Line("axon", np.column_stack([x, 28 + 20 * np.sin(x / draw(30, 60) + draw(0, 7))]))
    start = draw(3, 9)
    end = start + draw(28, 42)
    origin = start + draw(0.45, 0.65) * (end - start)
    speeds = {"ais_back": draw(50, 140), "ais_forward": draw(60, 160), "axon": draw(50, 100)}
    um = line.along_px * camera.pixel_um
    spans = (
        np.maximum(origin - um, 0),
        np.clip(um - origin, 0, end - origin),
        np.maximum(um - end, 0),
    )
    since = TIME_MS - (np.transpose(spans) / list(speeds.values())).sum(axis=1, keepdims=True)
    vm = 130 * (1 + np.tanh(since / draw(0.3, 0.8))) / 2 * np.exp(-since.clip(0) / draw(1.5, 3))
    axon = Neurite(line.corners * camera.pixel_um, np.ones(len(x)), vm)
    frames = np.concatenate(list(film([axon], TIME_MS, SHAPE, camera, seed)[0]))
    movie = Movie(Path("simulated"), frames.shape, lambda a, b: frames[a:b])

    matched = Settings(
        pixel_um=camera.pixel_um,
        frame_ms=camera.frame_ms,
        offset=camera.offset,
        shutter="centre-out",
        row_us=camera.row_us,
        ais_um=(start, end),
    )
    rows = {}
    for settings in (matched, replace(matched, method="published", width_px=5, filter_px=1)):
        path = analyse(movie, sampling.look(movie, camera.offset), [line], settings).results[1]
        truths = {f"{name}_um_per_ms": v for name, v in speeds.items()} | {"initiation_um": origin}
        scores = []
        for name, true in truths.items():
            found = path.measures[name]
            scale = 1 if name == "initiation_um" else true
            ends = found.interval or (None, None)
            low = ends[0] or 0
            high = ends[1] or np.inf
            error = abs((found.value or np.inf) - true) / scale
            scores.append((error, low <= true <= high, (high - low) / 2 / scale))
        rows[settings.method] = np.array(scores)
    return rows


def main() -> None:
    trials = [trial(seed) for seed in range(int(sys.argv[1]) if sys.argv[1:] else 200)]
    print("| Photons | Method | Speed error | Half-width | Held | Initiation error | Held |")
    for i, photons in enumerate(PHOTONS):
        for method in trials[0]:
            rows = np.array([found[method] for found in trials[i::2]])
            speeds, origins = rows[:, :3].reshape(-1, 3), rows[:, 3]
            error, _, width = np.median(speeds, axis=0)
            print(
                f"| {photons} | {method} | {error:.1%} | {width:.0%} | {speeds[:, 1].mean():.0%} | "
                f"{np.median(origins[:, 0]):.1f} µm | {origins[:, 1].mean():.0%} |"
            )


if __name__ == "__main__":
    main()
