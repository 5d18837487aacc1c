"""Find where a signal ran into the limit of its amplifier or digitiser."""

from __future__ import annotations

from itertools import accumulate

import numpy as np

from aisid.data.recording import Channel, samples_of
from aisid.data.result import Array
from aisid.data.samples import Samples

# A signal thins out towards its extremes. Clipping piles samples up on the extreme itself:
# there are then several of them, and at least twice as many as in the next 1% of the range.
_FEWEST, _PILE_UP, _BAND = 5, 2, 0.01


def clipped_samples(channel: Channel) -> Array:
    """The indices of the samples that are clipped, in order."""
    samples = samples_of(channel).as_recorded
    lows, highs, _ = samples.survey
    low, high = lows.min(), highs.max()
    integers = lows.dtype.kind == "i"
    rails = (np.iinfo(lows.dtype).min, np.iinfo(lows.dtype).max) if integers else ()
    band = max(_BAND * (float(high) - float(low)), 2 * integers)
    clipped = [np.empty(0, int)]
    for extreme, reached in ((low, lows), (high, highs)):
        chunks = samples.chunks(reached == extreme)
        at = np.concatenate([first + np.flatnonzero(chunk == extreme) for first, chunk in chunks])
        # A simulation without noise rests on its extreme.
        at_rest = 2 * len(at) > len(channel) or extreme == low == samples.stored[:1][0]
        most = len(at) + len(at) / _PILE_UP
        if extreme in rails or (
            len(at) >= _FEWEST and not at_rest and _few_near(samples, extreme, band, most)
        ):
            clipped.append(at)
    return np.sort(np.concatenate(clipped))


def any_within(indices: Array, starts: Array, length: int) -> Array:
    """For each start, whether one of the sorted `indices` is among the `length` from there."""
    return np.asarray(indices.searchsorted(starts) < indices.searchsorted(starts + length))


def _few_near(samples: Samples, level: float, reach: float, most: float) -> bool:
    low, high = float(level) - reach, float(level) + reach
    chunks = samples.chunks((samples.survey.highs >= low) & (samples.survey.lows <= high))
    counts = (np.count_nonzero((chunk >= low) & (chunk <= high)) for _, chunk in chunks)
    return all(total <= most for total in accumulate(counts))
