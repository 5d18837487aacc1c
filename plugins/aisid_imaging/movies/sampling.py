"""Reduce a movie, in one pass, to the light in short stretches along each path."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import ndimage, sparse
from scipy.spatial import cKDTree

import aisid
from aisid_imaging.estimates import Array
from aisid_imaging.images.lines import Line
from aisid_imaging.movies.motion import Reference, moved_back
from aisid_imaging.movies.reading import Movie

_EPOCHS, _FRAMES_EACH = 8, 30  # of the first look: enough for a clean picture at 10 photons a pixel
_STRETCH_PX = 2.0  # about the width of the microscope's blur
_MOVED_PX = 0.7  # less is lost in the blur
_STILL_FRAMES = 10  # that are registered together: enough light for a picture, and little time
_STANDS_OUT = 1.3  # a path this much brighter than most of the picture has a background to take off


class Look(NamedTuple):
    """The mean picture, less the camera's offset, and what the first look found wrong."""

    image: Array
    warnings: tuple[str, ...]
    reference: Reference | None = None  # to register the frames to, if the sample moves


@dataclass(frozen=True, eq=False)
class Stretches:
    """The short pieces into which the paths are cut. Arrays have one entry for each stretch.

    No two stretches on a path share a pixel, so their noise is independent.
    """

    line: Array  # the index of its path; −1 for the soma
    along_px: Array
    xy: Array
    rest: Array  # its own light at rest, without the background
    total: Array  # its light at rest, with the background
    variance: Array  # of its shot noise, to within the camera's gain
    weights: sparse.csr_array  # stretches × pixels
    own_light: Array  # of each pixel

    def mean_of(self, values: Array) -> Array:
        """The mean of an image's values over each stretch, by the pixels' shares of its signal."""
        return self.weights @ (self.own_light * values.ravel()) / (self.weights @ self.own_light)


def look(movie: Movie, offset: float) -> Look:
    n = min(_FRAMES_EACH, movie.shape[0] // _EPOCHS)
    starts = np.linspace(0, movie.shape[0] - n, _EPOCHS).astype(int)
    epochs, warnings = [], []
    for start in starts.tolist():
        frames = movie.read(start, start + n)
        epochs.append(frames.mean(axis=0) - offset)
    image = np.mean(epochs, axis=0)
    if not np.isfinite(image).all():
        raise aisid.InputError(f"{movie.path.name} has pixels that are not numbers (NaN).")
    if np.quantile(image, 0.99) <= 0:
        raise aisid.InputError(
            f"{movie.path.name} is no brighter than --offset {offset:g}. Check it."
        )
    if frames.dtype.kind in "iu" and (frames == np.iinfo(frames.dtype).max).mean() > 1e-3:
        warnings.append("Pixels are saturated, which flattens the spike. Use less light.")
    first = Reference(epochs[0])
    shifts = np.array([first.shift(epoch) for epoch in epochs])
    if (moved := np.hypot(*np.ptp(shifts, axis=0))) <= _MOVED_PX:
        return Look(image, tuple(warnings))
    back = [
        ndimage.shift(e, -s, order=1, mode="nearest") for e, s in zip(epochs, shifts, strict=True)
    ]
    warnings.append(
        f"The sample moves by {moved:.1f} pixels, so the movie has been registered to its first "
        "frames. Paths must be drawn on those."
    )
    return Look(image := np.mean(back, axis=0), tuple(warnings), Reference(image))


def divide(
    image: Array,
    lines: Sequence[Line],
    soma: Sequence[float] | None,
    *,
    width_px: float,
    filter_px: float,
    weighted: bool,
) -> Stretches:
    """Cut each line into short stretches, and give each the pixels beside it.

    With `weighted`, a pixel counts by the share of its light that is the neurite's own, which is
    the best weighting under shot noise.
    """
    rows, columns = np.indices(image.shape).reshape(2, -1)
    pixels = np.column_stack([columns, rows])
    members = []  # for each stretch: its path, its pixels, and their distances along the path
    for i, line in enumerate(lines):
        along, points = line.fine()
        reach = width_px / min(1, line.aspect)
        near = np.flatnonzero(
            ((pixels >= points.min(0) - reach) & (pixels <= points.max(0) + reach)).all(1)
        )
        away, nearest = cKDTree(points * (1, line.aspect)).query(
            pixels[near] * (1, line.aspect), distance_upper_bound=width_px / 2
        )
        beside = np.isfinite(away) & (nearest > 0) & (nearest < len(along) - 1)
        near, distance = near[beside], along[nearest[beside]]
        number = (distance / _STRETCH_PX).astype(int)
        members += [(i, near[number == n], distance[number == n]) for n in np.unique(number)]
    if soma is not None:
        inside = np.flatnonzero(np.hypot(*(pixels - soma[:2]).T) <= soma[2])
        if not inside.size:
            raise aisid.InputError(f"--soma ({soma[0]:g}, {soma[1]:g}) is off the image.")
        members.append((-1, inside, 0.0 * inside))

    light = np.maximum(image.ravel(), image.max() * 1e-4)
    used = np.concatenate([own for _, own, _ in members])
    background = np.median(light) if np.mean(light[used]) > _STANDS_OUT * np.median(light) else 0.0
    own_light = np.maximum(light - background, 0.01 * light)
    weight = own_light / light if weighted else np.ones_like(light)
    starts = np.cumsum([0, *(len(own) for _, own, _ in members)])
    weights = sparse.csr_array((weight[used], used, starts), (len(members), image.size))
    along_px = np.array([np.average(d, weights=(weight * own_light)[own]) for _, own, d in members])
    if filter_px:
        weights = weights @ _blur(image.shape, filter_px)
    return Stretches(
        np.array([i for i, _, _ in members]),
        along_px,
        np.array([pixels[own].mean(axis=0) for _, own, _ in members]),
        np.maximum(weights @ (light - background), 0.01 * (weights @ light)),
        weights @ light,
        weights.power(2) @ light,
        weights,
        own_light,
    )


def _blur(shape: tuple[int, ...], sigma_px: float) -> sparse.csr_array:
    """A Gaussian filter as a matrix, out to one sigma as in the papers. It then costs no time."""
    reach = np.arange(-int(np.ceil(sigma_px)), int(np.ceil(sigma_px)) + 1)
    bell = np.exp(-((reach / sigma_px) ** 2) / 2)
    axes = [
        sparse.diags_array(list(bell / bell.sum()), offsets=list(reach), shape=(n, n))
        for n in shape
    ]
    return sparse.csr_array(sparse.kron(*axes))


def sample(
    movie: Movie,
    stretches: Stretches,
    offset: float,
    reference: Reference | None,
    on_progress: Callable[[int, int], object],
) -> Array:
    """Read the light of each stretch in each frame, relative to rest: frames × stretches."""
    used = np.unique(stretches.weights.indices)
    weights = stretches.weights[:, used].astype(np.float32)
    dark = offset * weights.sum(axis=1)
    light = np.empty((movie.shape[0], len(dark)), np.float32)
    start = 0
    for frames in movie.chunks():
        if reference:
            parts = np.array_split(frames, max(1, len(frames) // _STILL_FRAMES))
            pixels = np.concatenate(
                [moved_back(p, reference.shift(p.mean(axis=0)), used) for p in parts]
            )
        else:
            pixels = frames.reshape(len(frames), -1)[:, used].astype(np.float32)
        light[start : start + len(frames)] = ((weights @ pixels.T).T - dark) / stretches.rest
        start += len(frames)
        on_progress(start, len(light))
    return light
