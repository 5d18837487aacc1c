"""Find the frames in which the light was off, whether or not the camera's offset is known."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from aisid_imaging.estimates import Array
from aisid_imaging.movies.noise import fast_noise

_DARK = 0.3  # of the light: no indicator dims that far with a spike
_LIT = 0.9  # the quantile that is surely lit, even if the shutter is mostly closed
_NEAR = 60  # frames: longer than a shutter takes, and too few to bleach much
_CLEAR_SD = 6.0  # noise passes this once in a billion frames
_SETTLED_SD = 3.0  # a frame this near the light beside it is fully lit
_MOST_RUNS = 0.2  # for each frame: more are two colours in turn


class Darkness(NamedTuple):
    """Each array has an entry for each frame."""

    is_dark: Array
    is_unlit: Array  # dark, or taken while the light came on or went off


def find_darkness(brightness: Array, contrast: Array) -> Darkness:
    """Find where the light is suddenly gone.

    `brightness` is above the offset, as far as that is known. `contrast` is any measure of the
    differences within a frame, which vanish in the dark whatever the offset.
    """
    noise = fast_noise(brightness)
    is_flat = contrast < _DARK * np.quantile(contrast, _LIT)
    if not is_flat.all():
        is_flat &= brightness < np.median(brightness[~is_flat]) - _CLEAR_SD * noise
    usual = np.median(brightness)
    is_low = is_flat | (brightness < min(_DARK * usual, usual - _CLEAR_SD * noise))
    runs = np.flatnonzero(np.diff(is_low, prepend=False, append=False)).reshape(-1, 2)
    found = Darkness(np.zeros_like(is_low), np.zeros_like(is_low))
    if len(runs) > max(2, _MOST_RUNS * len(is_low)):
        return found
    for start, stop in runs:
        before = np.arange(start - 1, max(start - _NEAR, 0) - 1, -1)
        after = np.arange(stop, min(stop + _NEAR, len(is_low)))
        inside = np.arange(start, stop)
        sides = [
            (inside[:_NEAR], before[~is_low[before]]),
            (inside[-_NEAR:], after[~is_low[after]]),
        ]
        sides = [(dark, lit) for dark, lit in sides if lit.size]
        if any(_is_sudden(dark, lit, (brightness, contrast)) for dark, lit in sides):
            found.is_dark[inside] = True
            found.is_unlit[inside] = True
            for _, lit in sides:
                found.is_unlit[_unsettled(lit, brightness)] = True
    return found


def _is_sudden(dark: Array, lit: Array, measures: tuple[Array, ...]) -> bool:
    """Bleaching may take as much light away, but slowly."""
    return any(np.median(values[dark]) < _DARK * np.median(values[lit]) for values in measures)


def _unsettled(lit: Array, brightness: Array) -> Array:
    """Those of the frames `lit`, which lead away from the dark, that lack some of their light."""
    values = brightness[lit]
    if len(values) < 2:
        return lit
    is_settled = values >= np.median(values) - _SETTLED_SD * fast_noise(values)
    return lit[: is_settled.argmax()]
