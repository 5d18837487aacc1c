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
from aisid_imaging.movies.settings import Settings
from aisid_imaging.words import Method

_EPOCHS = 8  # of the first look, spread over the movie so that any movement shows
_FRAMES_EACH = 30  # in an epoch: enough for a clean picture at 10 photons a pixel
_STRETCH_PX = 2.0  # about the width of the microscope's blur
_MOVED_PX = 0.7  # less is lost in the blur
_STILL_FRAMES = 10  # that are registered together: enough light for a picture, and little time
_STANDS_OUT = 1.3  # a path this much brighter than most of the picture has a background to take off


class Look(NamedTuple):
    """The mean picture, less the camera's offset, and what the first look found wrong."""

    image: Array
    warnings: tuple[str, ...]
    reference: Reference | None = None  # to register the frames to, if the sample moves


@dataclass(frozen=True, eq=False, kw_only=True)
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
    neurite_light: Array  # of each pixel

    @property
    def quality(self) -> Array:
        """The square of each stretch's ratio of light to noise, by which it is best weighted."""
        return self.rest**2 / self.variance

    def mean_of(self, values: Array) -> Array:
        """The mean of an image's values over each stretch, by the pixels' shares of its signal."""
        return (
            self.weights
            @ (self.neurite_light * values.ravel())
            / (self.weights @ self.neurite_light)
        )


def look(movie: Movie, offset: float) -> Look:
    """Average a few short epochs of a movie, and check its brightness and its stillness."""
    n = min(_FRAMES_EACH, movie.shape[0] // _EPOCHS)
    starts = np.linspace(0, movie.shape[0] - n, _EPOCHS).astype(int)
    epochs = []
    warnings = []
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
    moved = np.hypot(*np.ptp(shifts, axis=0))
    if moved <= _MOVED_PX:
        return Look(image, tuple(warnings))
    back = [
        ndimage.shift(epoch, -shift, order=1, mode="nearest")
        for epoch, shift in zip(epochs, shifts, strict=True)
    ]
    warnings.append(
        f"The sample moves by {moved:.1f} pixels, so the movie has been registered to its first "
        "frames. Paths must be drawn on those."
    )
    image = np.mean(back, axis=0)
    return Look(image, tuple(warnings), Reference(image))


class _Piece(NamedTuple):
    """The pixels of one stretch."""

    line: int
    pixels: Array  # indices into the flattened image
    along_px: Array  # of each pixel


def divide(image: Array, lines: Sequence[Line], settings: Settings) -> Stretches:
    """Cut each line into short stretches, and give each the pixels beside it.

    For the matched method a pixel counts by the share of its light that is the neurite's own,
    which is the best weighting under shot noise.
    """
    rows, columns = np.indices(image.shape).reshape(2, -1)
    xy = np.column_stack([columns, rows])
    pieces = []
    for index, line in enumerate(lines):
        pieces += _pieces_of_line(index, line, xy, width_px=settings.width_px)
    if settings.soma is not None:
        pieces.append(_piece_of_soma(settings.soma, xy))

    light = np.maximum(image.ravel(), image.max() * 1e-4)
    used = np.concatenate([piece.pixels for piece in pieces])
    background = _background(light, used)
    neurite_light = np.maximum(light - background, 0.01 * light)
    weight = np.ones_like(light)
    if settings.method == Method.MATCHED:
        weight = neurite_light / light
    starts = np.cumsum([0, *(len(piece.pixels) for piece in pieces)])
    weights = sparse.csr_array((weight[used], used, starts), (len(pieces), image.size))
    if settings.filter_px:
        weights = weights @ _blur(image.shape, settings.filter_px)
    signal = weight * neurite_light
    along_px = [np.average(piece.along_px, weights=signal[piece.pixels]) for piece in pieces]
    return Stretches(
        line=np.array([piece.line for piece in pieces]),
        along_px=np.array(along_px),
        xy=np.array([xy[piece.pixels].mean(axis=0) for piece in pieces]),
        rest=np.maximum(weights @ (light - background), 0.01 * (weights @ light)),
        total=weights @ light,
        variance=weights.power(2) @ light,
        weights=weights,
        neurite_light=neurite_light,
    )


def _pieces_of_line(index: int, line: Line, xy: Array, *, width_px: float) -> list[_Piece]:
    """Share out the pixels in a band along a line. `xy` holds the place of every pixel."""
    along_px, points = line.fine()
    reach = width_px / min(1, line.aspect)
    near = np.flatnonzero(((xy >= points.min(0) - reach) & (xy <= points.max(0) + reach)).all(1))
    away, nearest = cKDTree(line.squared(points)).query(
        line.squared(xy[near]), distance_upper_bound=width_px / 2
    )
    is_beside = np.isfinite(away) & (nearest > 0) & (nearest < len(along_px) - 1)
    pixels = near[is_beside]
    distance_px = along_px[nearest[is_beside]]
    number = (distance_px / _STRETCH_PX).astype(int)
    return [_Piece(index, pixels[number == n], distance_px[number == n]) for n in np.unique(number)]


def _piece_of_soma(circle: Sequence[float], xy: Array) -> _Piece:
    inside = np.flatnonzero(np.hypot(*(xy - circle[:2]).T) <= circle[2])
    if not inside.size:
        raise aisid.InputError(f"--soma ({circle[0]:g}, {circle[1]:g}) is off the image.")
    return _Piece(line=-1, pixels=inside, along_px=np.zeros(len(inside)))


def _background(light: Array, used: Array) -> float:
    typical = np.median(light)
    if np.mean(light[used]) > _STANDS_OUT * typical:
        return typical
    return 0.0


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
    *,
    offset: float,
    reference: Reference | None,
    on_progress: Callable[[int, int], object] | None,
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
                [moved_back(part, reference.shift(part.mean(axis=0)), used) for part in parts]
            )
        else:
            pixels = frames.reshape(len(frames), -1)[:, used].astype(np.float32)
        light[start : start + len(frames)] = ((weights @ pixels.T).T - dark) / stretches.rest
        start += len(frames)
        if on_progress:
            on_progress(start, len(light))
    return light
