"""A simulated camera: neurites with a voltage indicator, shot noise, bleaching and a shutter."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import chain
from pathlib import Path
from typing import NamedTuple

import numpy as np
import tifffile
from scipy.spatial import cKDTree

from aisid_models.rig import Array

_BLUR_UM = 0.3  # SD of a widefield microscope's blur
_READ_NOISE = 3.0  # electrons, for an sCMOS pixel binned twice
_BACKGROUND = 0.15  # of a neurite's brightness


@dataclass(frozen=True)
class Camera:
    """The settings of a simulated camera and indicator.

    The defaults are those of Chen et al.: QuasAr2 on an ORCA-Flash 4.0, binned twice.
    """

    pixel_um: float = 0.325
    frame_ms: float = 2.0658
    row_us: float = 19.49  # from the middle row outward
    offset: int = 400
    photons: float = 300.0  # a frame, in the brightest pixel of a neurite
    sensitivity: float = 0.004  # ΔF/F for each mV; negative for an indicator that dims
    stimuli: int = 80
    frames_each: int = 30
    failures: float = 0.05
    bleached: float = 0.3  # by the end


class Neurite(NamedTuple):
    """Points close together along a neurite, with the spike at each."""

    xy_um: Array
    diameter_um: Array
    vm_mv: Array  # points × time


def light(
    neurites: Sequence[Neurite], shape: tuple[int, int], pixel_um: float
) -> tuple[Array, Array]:
    """Each pixel's brightness from 0 to 1, and the index of the point that it sees."""
    points = np.concatenate([neurite.xy_um for neurite in neurites])
    diameter = np.concatenate([neurite.diameter_um for neurite in neurites])
    rows, columns = np.indices(shape).reshape(2, -1)
    away_um, nearest = cKDTree(points).query(np.column_stack([columns, rows]) * pixel_um)
    width_um = np.hypot(diameter[nearest] / 2.355, _BLUR_UM)  # a Gaussian as wide as the neurite
    return np.exp(-((away_um / width_um) ** 2) / 2), nearest


def film(
    neurites: Sequence[Neurite], time_ms: Array, shape: tuple[int, int], camera: Camera, seed: int
) -> tuple[Iterator[Array], Array]:
    """The frames of each stimulus in turn, and the time in ms of each spike's zero."""
    rng = np.random.default_rng(seed)
    period_ms = camera.frames_each * camera.frame_ms
    fired = rng.random(camera.stimuli) >= camera.failures
    spike_ms = period_ms / 3 + rng.normal(0, 0.5 * camera.frame_ms, camera.stimuli)
    scene = _Scene(neurites, time_ms, shape, camera)

    def frames() -> Iterator[Array]:
        for stimulus in range(camera.stimuli):
            photons = scene.at_rest()
            if fired[stimulus]:
                scene.add_spike(photons, spike_ms[stimulus])
            photons *= _unbleached(stimulus, camera)
            yield _read_out(photons, camera, rng).reshape(-1, *shape)

    return frames(), (spike_ms + period_ms * np.arange(camera.stimuli))[fired]


def film_without_noise(
    neurites: Sequence[Neurite], time_ms: Array, shape: tuple[int, int], camera: Camera
) -> Array:
    """The photons in each frame, with spikes that are spread evenly over the phases of a frame.

    Every stimulus fires a spike, nothing bleaches, and the camera adds no offset.
    """
    scene = _Scene(neurites, time_ms, shape, camera)
    movie = np.tile(scene.at_rest(), (camera.stimuli, 1, 1))
    for stimulus, photons in enumerate(movie):
        jitter = stimulus / camera.stimuli + stimulus % 2  # over two frames, with even phases
        spike_frame = camera.frames_each / 3 + jitter
        scene.add_spike(photons, spike_frame * camera.frame_ms)
    return movie.reshape(-1, *shape)


class _Scene:
    """The photons that reach the camera around one stimulus, as frames × pixels, without noise."""

    def __init__(
        self, neurites: Sequence[Neurite], time_ms: Array, shape: tuple[int, int], camera: Camera
    ) -> None:
        self._camera = camera
        self._time_ms = time_ms
        self._step_ms = time_ms[1] - time_ms[0]
        glow, nearest = light(neurites, shape, camera.pixel_um)
        self._resting = (camera.photons * (glow + _BACKGROUND)).astype(np.float32)
        self._lit = np.flatnonzero(glow > 0.01)  # the pixels that see a neurite
        self._glow = glow[self._lit]
        self._points = nearest[self._lit]

        vm_mv = np.concatenate([neurite.vm_mv for neurite in neurites])
        # Vm is led back to rest before the next stimulus.
        fade = np.clip(2 - time_ms / (0.28 * camera.frames_each * camera.frame_ms), 0, 1)
        summed_mv = np.cumsum((vm_mv - vm_mv[:, :1]) * fade, axis=1)
        # The difference of this between the two edges of a frame is the mean Vm of that frame.
        self._gathered_mv = summed_mv * self._step_ms / camera.frame_ms

        n_rows, n_columns = shape
        shutter_ms = np.abs(self._lit // n_columns - (n_rows - 1) / 2) * camera.row_us / 1e3
        self._edges_ms = np.arange(camera.frames_each + 1)[:, None] * camera.frame_ms + shutter_ms

    def at_rest(self) -> Array:
        return np.tile(self._resting, (self._camera.frames_each, 1))

    def add_spike(self, photons: Array, spike_ms: float) -> None:
        """Add to `photons` the light of a spike that comes so long after the first frame begins."""
        steps = (self._edges_ms - spike_ms - self._time_ms[0]) / self._step_ms
        steps = np.clip(steps, 0, len(self._time_ms) - 1.001)
        before = self._gathered_mv[self._points, steps.astype(int)]
        after = self._gathered_mv[self._points, steps.astype(int) + 1]
        mean_mv = np.diff(before + (after - before) * (steps % 1), axis=0)
        change = self._camera.sensitivity * mean_mv
        photons[:, self._lit] += self._camera.photons * self._glow * change


def _unbleached(stimulus: int, camera: Camera) -> Array:
    """Give the share of the indicator that is left in each frame of a stimulus, as a column."""
    progress = (stimulus + np.linspace(0, 1, camera.frames_each, endpoint=False)) / camera.stimuli
    return (1 - camera.bleached) ** progress[:, None]


def _read_out(photons: Array, camera: Camera, rng: np.random.Generator) -> Array:
    """Add shot noise, read noise and the offset to `photons`, and round them to 16-bit counts."""
    noise = rng.standard_normal(photons.shape, np.float32)
    photons += noise * np.sqrt(np.abs(photons) + _READ_NOISE**2) + camera.offset + 0.5
    return photons.clip(0, 65535).astype(np.uint16)


def write_movie(
    path: Path, frames: Iterator[Array], shape: tuple[int, int], camera: Camera
) -> None:
    tifffile.imwrite(
        path,
        chain.from_iterable(frames),
        shape=(camera.stimuli * camera.frames_each, *shape),
        dtype=np.uint16,
        imagej=True,
        resolution=(1 / camera.pixel_um,) * 2,
        metadata={
            "axes": "TYX",
            "unit": "um",
            "finterval": camera.frame_ms / 1e3,
            "Info": "Simulated",
        },
    )


def write_stain(
    path: Path, axon: Neurite, ais: Array, shape: tuple[int, int], camera: Camera, seed: int
) -> None:
    """Write a simulated stain: channel 1 fills the neurite, and channel 2 marks the mask `ais`."""
    glow, nearest = light([axon], shape, camera.pixel_um)
    photons = 500 * np.stack([glow + _BACKGROUND, glow * (ais[nearest] + 0.03) + _BACKGROUND])
    tifffile.imwrite(
        path,
        np.random.default_rng(seed).poisson(photons).astype(np.uint16).reshape(2, *shape),
        imagej=True,
        resolution=(1 / camera.pixel_um,) * 2,
        metadata={"axes": "CYX", "unit": "um", "Info": "Simulated"},
    )
