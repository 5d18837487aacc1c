"""Find where a signal ran into the limit of its amplifier or digitiser."""

from __future__ import annotations

import numpy as np

from aisid.model.recording import Channel
from aisid.model.result import Array

# A signal thins out towards its extremes. Clipping piles samples up on the extreme itself:
# there are then several of them, and at least twice as many as in the next 1% of the range.
_FEWEST, _PILE_UP, _BAND = 5, 2, 0.01


def clipped_samples(channel: Channel) -> Array:
    """The sorted indices of the clipped samples."""
    stored = np.ascontiguousarray(channel._stored)
    low, high = stored.min(), stored.max()
    integers = stored.dtype.kind == "i"
    rails = (np.iinfo(stored.dtype).min, np.iinfo(stored.dtype).max) if integers else ()
    band = max(_BAND * (float(high) - float(low)), 2 * integers)
    found = [np.empty(0, int)]
    for extreme, inward in ((low, 1), (high, -1)):
        at = np.flatnonzero(stored == extreme)
        if extreme not in rails:
            if len(at) < _FEWEST:
                continue
            edge = float(extreme) + inward * band
            near = np.count_nonzero(stored <= edge if inward > 0 else stored >= edge) - len(at)
            at_rest = 2 * len(at) > len(stored) or (inward > 0 and extreme == stored[0])
            if len(at) < _PILE_UP * near or at_rest:  # at rest: a simulation without noise
                continue
        found.append(at)
    return np.sort(np.concatenate(found))


def any_between(samples: Array, starts: Array, stops: Array) -> Array:
    """For each span, whether one of the sorted `samples` lies in it."""
    return np.searchsorted(samples, starts) < np.searchsorted(samples, stops)
