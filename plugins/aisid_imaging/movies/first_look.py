"""A first look at a few epochs of a movie: its mean picture, its offset, and whether it moves."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy import ndimage

import aisid
from aisid_imaging.estimates import Array
from aisid_imaging.movies import camera_checks
from aisid_imaging.movies.counts import unwrapped
from aisid_imaging.movies.darkness import find_darkness
from aisid_imaging.movies.motion import FEWEST_PIXELS, Reference
from aisid_imaging.movies.reading import Movie

_EPOCHS = 8  # spread over the movie so that any movement shows
_FRAMES_EACH = 30  # in an epoch: enough for a clean picture at 10 photons a pixel
_BIN_ROWS = 4  # are summed, so that a dim picture's contrast is not lost in the camera's noise
_MOST_BINS = 4096  # enough to tell the contrast of a frame


class Look(NamedTuple):
    """The mean picture, less the camera's offset, and what the first look found."""

    image: Array
    reference: Reference | None = None  # to register the frames to, if the sample moves
    offset: float | None = None  # as given, or else as dark frames show it
    checks: tuple[aisid.Check, ...] = ()


class _Epoch(NamedTuple):
    """Some frames in a row. The picture is NaN where none of them has a number."""

    start: int
    picture: Array
    brightness: Array  # of each frame
    contrast: Array


def look(movie: Movie, offset: float | None) -> Look:
    """Average the lit frames of a few short epochs, and check that the sample keeps still."""
    n = min(_FRAMES_EACH, movie.shape[0] // _EPOCHS)
    starts = np.linspace(0, movie.shape[0] - n, _EPOCHS).astype(int)
    epochs = [_epoch(movie, start, n) for start in starts.tolist()]
    is_lit, offset = _lit_frames(epochs, offset, movie.path.name)
    pictures = _lit_pictures(movie, epochs, is_lit.reshape(_EPOCHS, n)) - (offset or 0)
    image = _filled(_mean_of_numbers(pictures))
    if np.quantile(image, 0.99) <= 0:
        raise aisid.InputError(
            f"{movie.path.name} is no brighter than --offset {offset or 0:g}. The offset should be "
            "the value of a pixel in the dark. Check it."
        )
    if min(image.shape) < FEWEST_PIXELS:
        return Look(image, offset=offset)
    return _registered(np.where(np.isfinite(pictures), pictures, image), offset)


def _epoch(movie: Movie, start: int, n: int) -> _Epoch:
    frames = unwrapped(movie.read(start, start + n))
    n_rows = frames.shape[1]
    bins = frames
    if n_rows >= _BIN_ROWS**2:
        whole_bins = frames[:, : n_rows - n_rows % _BIN_ROWS]
        bins = whole_bins.reshape(n, -1, _BIN_ROWS, frames.shape[2]).mean(axis=2, dtype=np.float32)
    bins = bins.reshape(n, -1)
    bins = bins[:, :: bins.shape[1] // _MOST_BINS | 1].astype(float)
    brightness = _mean_of_numbers(bins.T)
    contrast = np.sqrt(_mean_of_numbers((bins.T - brightness) ** 2))
    return _Epoch(start, _mean_of_numbers(frames), brightness, contrast)


def _lit_frames(
    epochs: list[_Epoch], offset: float | None, name: str
) -> tuple[Array, float | None]:
    """Which frames are lit, and the offset: as given, or else as any dark frames show it."""
    brightness = np.concatenate([epoch.brightness for epoch in epochs])
    contrast = np.concatenate([epoch.contrast for epoch in epochs])
    has_numbers = np.isfinite(brightness)
    if has_numbers.sum() < _EPOCHS:
        raise aisid.InputError(
            f"{name} holds hardly any numbers, only NaN. Use the movie as it was "
            "before motion correction."
        )
    darkness = find_darkness(brightness[has_numbers] - (offset or 0), contrast[has_numbers])
    # A frame that software has filled in has no noise, and does not show the offset.
    shows_offset = darkness.is_dark & (contrast[has_numbers] > 0)
    if offset is None and shows_offset.any():
        offset = float(np.median(brightness[has_numbers][shows_offset]))
    is_lit = has_numbers.copy()
    is_lit[has_numbers] = ~darkness.is_unlit
    return is_lit, offset


def _lit_pictures(movie: Movie, epochs: list[_Epoch], is_lit: Array) -> Array:
    """The picture of each epoch that has at least half as many lit frames as the best."""
    pictures = []
    for epoch, lit in zip(epochs, is_lit, strict=True):
        if lit.all():
            pictures.append(epoch.picture)
        elif 2 * lit.sum() >= is_lit.sum(axis=1).max():
            frames = movie.read(epoch.start, epoch.start + len(lit))
            pictures.append(_mean_of_numbers(unwrapped(frames[lit])))
    return np.array(pictures)


def _mean_of_numbers(values: Array) -> Array:
    """The mean along the first axis of whatever is finite, or NaN where nothing is."""
    with np.errstate(invalid="ignore"):
        mean = values.mean(axis=0, dtype=float)
        if np.isfinite(mean).all():
            return mean
        is_number = np.isfinite(values)
        return values.sum(axis=0, where=is_number, dtype=float) / is_number.sum(axis=0)


def _filled(image: Array) -> Array:
    """Give each pixel that has no number the value of the nearest that has."""
    is_missing = np.isnan(image)
    if not is_missing.any():
        return image
    nearest = ndimage.distance_transform_edt(
        is_missing, return_distances=False, return_indices=True
    )
    return image[tuple(nearest)]


def _registered(pictures: Array, offset: float | None) -> Look:
    first = Reference(pictures[0])
    shifts = np.array([first.shift(picture) for picture in pictures])
    check = aisid.Check.of(camera_checks.MOVEMENT, np.hypot(*np.ptp(shifts, axis=0)))
    if check.passed:
        return Look(pictures.mean(axis=0), offset=offset, checks=(check,))
    back = [
        ndimage.shift(picture, -shift, order=1, mode="nearest")
        for picture, shift in zip(pictures, shifts, strict=True)
    ]
    image = np.mean(back, axis=0)
    return Look(image, reference=Reference(image), offset=offset, checks=(check,))
