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


def clipped_spans(channel: Channel, starts: Array, length: int) -> Array:
    """For each start, whether one of the `length` samples from there is clipped."""
    samples = samples_of(channel).as_recorded
    lows, highs, _ = samples.survey
    low, high = lows.min(), highs.max()
    integers = lows.dtype.kind == "i"
    rails = (np.iinfo(lows.dtype).min, np.iinfo(lows.dtype).max) if integers else ()
    band = max(_BAND * (float(high) - float(low)), 2 * integers)
    clipped = np.zeros(len(starts), bool)
    for extreme, reached in ((low, lows), (high, highs)):
        n, touched = 0, np.zeros(len(starts), bool)
        for first, chunk in samples.chunks(reached == extreme):
            at = first + np.flatnonzero(chunk == extreme)
            n += len(at)
            touched |= at.searchsorted(starts) < at.searchsorted(starts + length)
        # A simulation without noise rests on its extreme.
        at_rest = 2 * n > len(channel) or extreme == low == samples.stored[:1][0]
        most = n + n / _PILE_UP
        if extreme in rails or (
            n >= _FEWEST and not at_rest and _few_near(samples, extreme, band, most)
        ):
            clipped |= touched
    return clipped


def _few_near(samples: Samples, level: float, reach: float, most: float) -> bool:
    low, high = float(level) - reach, float(level) + reach
    chunks = samples.chunks((samples.survey.highs >= low) & (samples.survey.lows <= high))
    counts = (np.count_nonzero((chunk >= low) & (chunk <= high)) for _, chunk in chunks)
    return all(total <= most for total in accumulate(counts))
