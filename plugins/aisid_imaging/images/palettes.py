"""Whether a palette only shows an image's counts in colour, or holds the picture itself.

A microscope or ImageJ saves the counts with a look-up table (LUT). A program that makes a picture
smaller saves a list of the colours that occur in it, and then the indices mean nothing.
"""

from __future__ import annotations

import numpy as np

from aisid_imaging.estimates import Array

_N_ENTRIES = 256  # of a LUT for 8 bits
# Along a LUT, red, green and blue each turn between rising and falling a few times. Along a list
# of colours they turn at every second or third entry.
_MOST_TURNS = 1 / 8  # for each entry


def is_lut(palette: Array, indices: Array) -> bool:
    """`palette` has a row of 8-bit red, green and blue for each index."""
    if len(_without_padding(palette, int(indices.max()))) < _N_ENTRIES:
        return False  # it has only the colours that occur
    steps = np.diff(palette.astype(int), axis=0)
    return max(map(_n_turns, steps.T)) <= _MOST_TURNS * len(palette)


def _without_padding(palette: Array, last_used: int) -> Array:
    """A list of colours may be filled up with black, which starts right after the last of them."""
    if palette[last_used].any() and not palette[last_used + 1 :].any():
        return palette[: last_used + 1]
    return palette


def _n_turns(steps: Array) -> int:
    return int(np.count_nonzero(np.diff(np.sign(steps[steps != 0]))))


def without_needless_colours(image: Array) -> Array:
    """Drop the transparency of a picture, and keep one channel of it if it is grey."""
    if image.ndim == 2:
        return image
    is_grey = image.shape[2] <= 2 or (image[..., :3] == image[..., :1]).all()
    return image[..., : 1 if is_grey else 3]
