"""Find where a signal ran into the limit of its amplifier or digitiser."""

from __future__ import annotations

import math
from collections import Counter

import numpy as np

from aisid.model.recording import Channel
from aisid.model.result import Array

# A signal thins out towards its extremes. Clipping piles samples up on the extreme itself:
# there are then several of them, and at least twice as many as in the next 1% of the range.
_FEWEST, _PILE_UP, _BAND = 5, 2, 0.01


def clipped_spans(channel: Channel, starts: Array, length: int) -> Array:
    """For each start, whether one of the `length` samples from there is clipped."""
    limits = np.array([(chunk.min(), chunk.max()) for _, chunk in channel._chunks()])
    low, high = limits.min(), limits.max()
    integers = limits.dtype.kind == "i"
    rails = (np.iinfo(limits.dtype).min, np.iinfo(limits.dtype).max) if integers else ()
    band = max(_BAND * (float(high) - float(low)), 2 * integers)
    bands = {low: (low, float(low) + band), high: (float(high) - band, high)}
    on, within = Counter[float](), Counter[float]()
    touched = {extreme: np.zeros(len(starts), bool) for extreme in bands}
    for first, chunk in channel._chunks():
        for extreme, (bottom, top) in bands.items():
            if integers:  # spares the comparison a conversion to floats
                bottom, top = math.ceil(bottom), math.floor(top)
            if (at := first + np.flatnonzero(chunk == extreme)).size:
                on[extreme] += len(at)
                touched[extreme] |= at.searchsorted(starts) < at.searchsorted(starts + length)
            near = chunk <= top if extreme == low else chunk >= bottom
            within[extreme] += int(np.count_nonzero(near))
    clipped = np.zeros(len(starts), bool)
    for extreme, n in on.items():
        # A simulation without noise rests on its extreme.
        at_rest = 2 * n > len(channel) or extreme == low == channel._stored[:1][0]
        if extreme in rails or (
            n >= max(_FEWEST, _PILE_UP * (within[extreme] - n)) and not at_rest
        ):
            clipped |= touched[extreme]
    return clipped
