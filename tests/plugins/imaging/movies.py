"""Movies of drawn spikes, whose speeds and sizes are known."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from aisid_imaging.images.lines import Line
from aisid_models.camera import Camera, Neurite, film, write_movie

SHAPE = (48, 130)
TIME_MS = np.arange(-4, 20, 0.02)
CAMERA = Camera(pixel_um=0.5, photons=4000, stimuli=40, frames_each=16)
FLAGS = (
    "--offset",
    400,
    "--shutter",
    "centre-out",
    "--row-us",
    CAMERA.row_us,
    "--no-archive",
    "--json",
)
AXON = Line("axon", np.array([[5, 8], [45, 38], [125, 14]]))
AIS = ("--ais", "6:42")


def axon_ms(um):
    """From 26 µm: back at 70 µm/ms, forward at 110, and at 60 beyond the AIS."""
    return np.maximum(26 - um, 0) / 70 + np.clip(um - 26, 0, 16) / 110 + np.maximum(um - 42, 0) / 60


def neurite(line, arrival_ms, size=np.ones_like, diameter_um=1.2):
    along, points = (values[::3] for values in line.fine())
    um = along * CAMERA.pixel_um
    since = TIME_MS - arrival_ms(um)[:, None]
    vm = 65 * (1 + np.tanh(since / 0.5)) * np.exp(-since.clip(0) / 2) * size(um)[:, None]
    return Neurite(points * CAMERA.pixel_um, np.full(len(um), diameter_um), vm)


def frames(neurites=None, **changes):
    chunks, spikes_ms = film(
        neurites or [neurite(AXON, axon_ms)], TIME_MS, SHAPE, replace(CAMERA, **changes), 0
    )
    return np.concatenate(list(chunks)), spikes_ms


def save(movie, lines=(AXON,), **changes):
    write_movie(Path("movie.tif"), [movie], SHAPE, replace(CAMERA, **changes))
    rows = [f"{line.name},{x},{y}" for line in lines for x, y in line.corners]
    Path("paths.csv").write_text("\n".join(["path,x,y", *rows]))
    return "speed", "movie.tif", "--path", "paths.csv"
