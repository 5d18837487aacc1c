"""Reduce a movie, in one pass, to the light in short stretches along each path."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.spatial import cKDTree

import aisid
from aisid_imaging.estimates import Array
from aisid_imaging.images.lines import Line
from aisid_imaging.movies.background import Background, find_background
from aisid_imaging.movies.counts import Tally, unwrapped
from aisid_imaging.movies.first_look import Look, look
from aisid_imaging.movies.motion import Reference, moved_back
from aisid_imaging.movies.reading import Movie
from aisid_imaging.movies.settings import Settings
from aisid_imaging.words import Method

__all__ = ["STRETCH_PX", "Look", "Sampled", "Stretches", "divide", "look", "sample"]

STRETCH_PX = 2.0  # about the width of the microscope's blur
_STILL_FRAMES = 10  # that are registered together: enough light for a picture, and little time
_ENOUGH = 0.5  # of a stretch's light: with that much in numbers, the rest can be told from it
_CONTRAST_PIXELS = 64  # give the SD within a frame to a tenth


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
    background: Background | None = None  # None if the paths do not stand out from one

    @property
    def n_pixels(self) -> Array:
        """The pixels of each stretch, counted by their weights."""
        return self.weights.sum(axis=1)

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

    def only(self, is_kept: Array) -> Stretches:
        background = self.background
        if background is not None:
            background = background._replace(shares=background.shares[is_kept])
        return replace(
            self,
            line=self.line[is_kept],
            along_px=self.along_px[is_kept],
            xy=self.xy[is_kept],
            rest=self.rest[is_kept],
            total=self.total[is_kept],
            variance=self.variance[is_kept],
            weights=self.weights[np.flatnonzero(is_kept)],
            background=background,
        )


class Sampled(NamedTuple):
    """What one pass through a movie has read. Each array has a row for each frame."""

    light: Array  # of each stretch, relative to rest; NaN where too few of its pixels are numbers
    beside: Array  # the counts of a pixel in each spot of background, above the offset
    contrast: Array  # the SD among some pixels of the paths, where there is no background
    tally: Tally  # of the pixels of the paths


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
    pieces = _pieces(lines, xy, settings)
    light = np.maximum(image.ravel(), image.max() * 1e-4)
    used = np.concatenate([piece.pixels for piece in pieces])
    rows_late = settings.rows_late(image.shape)
    background = find_background(image, [piece.pixels for piece in pieces], rows_late)
    level = max(background.level, 0.0) if background else 0.0
    neurite_light = np.maximum(light - level, 0.01 * light)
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
        rest=np.maximum(weights @ (light - level), 0.01 * (weights @ light)),
        total=weights @ light,
        variance=weights.power(2) @ light,
        weights=weights,
        neurite_light=neurite_light,
        background=background,
    )


def _pieces(lines: Sequence[Line], xy: Array, settings: Settings) -> list[_Piece]:
    pieces = []
    for index, line in enumerate(lines):
        pieces += _pieces_of_line(index, line, xy, width_px=settings.width_px)
    if settings.soma is not None:
        pieces.append(_piece_of_soma(settings.soma, xy))
    return pieces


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
    number = (distance_px / STRETCH_PX).astype(int)
    return [_Piece(index, pixels[number == n], distance_px[number == n]) for n in np.unique(number)]


def _piece_of_soma(circle: Sequence[float], xy: Array) -> _Piece:
    inside = np.flatnonzero(np.hypot(*(xy - circle[:2]).T) <= circle[2])
    if not inside.size:
        raise aisid.InputError(
            f"--soma ({circle[0]:g}, {circle[1]:g}) is off the image. Give X and Y in pixels, "
            "counted from the top left corner."
        )
    return _Piece(line=-1, pixels=inside, along_px=np.zeros(len(inside)))


def _blur(shape: tuple[int, ...], sigma_px: float) -> sparse.csr_array:
    """A Gaussian filter as a matrix, out to one sigma as in the papers. It then costs no time."""
    reach = np.arange(-int(np.ceil(sigma_px)), int(np.ceil(sigma_px)) + 1)
    bell = np.exp(-((reach / sigma_px) ** 2) / 2)
    axes = []
    for n in shape:
        fits = np.abs(reach) < n
        shares = bell[fits] / bell[fits].sum()
        axes.append(sparse.diags_array(list(shares), offsets=list(reach[fits]), shape=(n, n)))
    return sparse.csr_array(sparse.kron(*axes))


def sample(
    movie: Movie,
    stretches: Stretches,
    first_look: Look,
    on_progress: Callable[[int, int], object] | None,
) -> Sampled:
    """Read the light of each stretch, and of the background beside it, in each frame."""
    weights = stretches.weights
    if stretches.background:
        weights = sparse.vstack([weights, stretches.background.spots], "csr")
    on_paths = np.unique(stretches.weights.indices)
    used = np.r_[on_paths, np.setdiff1d(weights.indices, on_paths)]
    weights = weights[:, used].astype(np.float32)
    offset = first_look.offset or 0.0
    at_rest = first_look.image.ravel()[used].astype(np.float32)
    n_frames = movie.shape[0]
    n_stretches = len(stretches.rest)
    sampled = Sampled(
        light=np.empty((n_frames, n_stretches), np.float32),
        beside=np.empty((n_frames, weights.shape[0] - n_stretches), np.float32),
        contrast=np.zeros(n_frames),
        tally=Tally(),
    )
    stop = 0
    for frames in movie.chunks():
        rows = slice(stop, stop + len(frames))
        stop = rows.stop
        stored = frames.reshape(len(frames), -1).take(used, axis=1)
        sampled.tally.add(stored[:, : len(on_paths)])
        if first_look.reference:
            stored = _registered(unwrapped(frames), first_look.reference, used)
        pixels = np.subtract(unwrapped(stored), offset, dtype=np.float32)
        sums = _sums(weights, pixels, at_rest)
        sampled.light[rows] = sums[:, :n_stretches] / stretches.rest
        sampled.beside[rows] = sums[:, n_stretches:]
        if not stretches.background:
            some = pixels[:, :: len(used) // _CONTRAST_PIXELS | 1]
            sampled.contrast[rows] = np.ma.masked_invalid(some).std(axis=1).filled(0)
        if on_progress:
            on_progress(stop, n_frames)
    _bridge(sampled.beside)
    return sampled


def _registered(frames: Array, reference: Reference, used: Array) -> Array:
    parts = np.array_split(frames, max(1, len(frames) // _STILL_FRAMES))
    return np.concatenate(
        [moved_back(part, reference.shift(part.mean(axis=0)), used) for part in parts]
    )


def _sums(weights: sparse.csr_array, pixels: Array, at_rest: Array) -> Array:
    """Weighted sums of frames × pixels. A pixel without a number changes as the others do."""
    sums = (weights @ pixels.T).T
    if np.isfinite(sums).all():
        return sums
    is_number = np.isfinite(pixels)
    at_rest = np.abs(at_rest) + np.finfo(np.float32).eps
    share = (weights @ (is_number * at_rest).T).T / (weights @ at_rest)
    share[share < _ENOUGH] = np.nan
    return (weights @ np.where(is_number, pixels, 0).T).T / share


def _bridge(beside: Array) -> None:
    """Where a spot of background has no number, let it change as the other spots do."""
    if not np.isnan(beside).any():
        return
    spots = np.ma.masked_invalid(beside)
    levels = spots.mean(axis=0)
    changes = (spots - levels).mean(axis=1).filled(0)
    expected = changes[:, None] + levels.filled(levels.filled(0).mean())
    np.copyto(beside, expected, where=spots.mask)
