"""Find where a signal ran into the limit of its amplifier or digitiser."""

from __future__ import annotations

from itertools import accumulate

import numpy as np

from aisid.data.recording import Channel, samples_of
from aisid.data.result import Array
from aisid.data.samples import Samples

# A signal thins out towards its extremes, while clipping piles samples up on the extreme itself.
_FEWEST = 5  # samples on an extreme; fewer may lie there by chance
_PILE_UP = 2  # clipped samples are at least this many times those in the band next to them
_BAND = 0.01  # the width of that band, as a share of the signal's range
_LEAST_BAND = 2  # for integer samples, in steps of the digitiser


def clipped_samples(channel: Channel) -> Array:
    """The indices of the samples that are clipped, in order."""
    samples = samples_of(channel).as_recorded
    lows, highs = samples.survey.lows, samples.survey.highs
    low, high = lows.min(), highs.max()
    band = _BAND * (float(high) - float(low))
    rails: tuple[int, ...] = ()
    if lows.dtype.kind == "i":
        band = max(band, _LEAST_BAND)
        rails = (np.iinfo(lows.dtype).min, np.iinfo(lows.dtype).max)

    clipped = [np.empty(0, int)]
    for extreme, chunk_extremes in ((low, lows), (high, highs)):
        chunks = samples.chunks(chunk_extremes == extreme)
        at = np.concatenate([first + np.flatnonzero(chunk == extreme) for first, chunk in chunks])
        # A simulation without noise rests on its extreme.
        is_rest = 2 * len(at) > len(channel) or extreme == low == samples.stored[:1][0]
        if extreme in rails or (not is_rest and _is_piled_up(samples, extreme, len(at), band)):
            clipped.append(at)
    return np.sort(np.concatenate(clipped))


def any_within(indices: Array, starts: Array, length: int) -> Array:
    """For each start, whether one of the sorted `indices` is among the `length` from there."""
    return np.asarray(indices.searchsorted(starts) < indices.searchsorted(starts + length))


def _is_piled_up(samples: Samples, extreme: float, n_on_it: int, band: float) -> bool:
    """Whether the `n_on_it` samples on an extreme far outnumber the others within `band` of it."""
    if n_on_it < _FEWEST:
        return False
    most = n_on_it + n_on_it / _PILE_UP
    low, high = float(extreme) - band, float(extreme) + band
    chunks = samples.chunks((samples.survey.highs >= low) & (samples.survey.lows <= high))
    counts = (np.count_nonzero((chunk >= low) & (chunk <= high)) for _, chunk in chunks)
    return all(total <= most for total in accumulate(counts))
