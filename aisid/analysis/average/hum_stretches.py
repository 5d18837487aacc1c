"""Cut the LFP into the stretches to which hum is fitted, and read those in bins."""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from aisid.analysis.clipping import any_within
from aisid.analysis.signal import bin_means
from aisid.data.recording import Channel, Recording, samples_of
from aisid.data.result import Array

# Over 0.4 s a grid that is 0.1 Hz off its nominal frequency slips by only 7° either way.
_STRETCH_MS = 400.0
# A shorter stretch cannot tell a line and harmonics from the spike's own slow field.
_LONG_MS = 80.0
_BIN_MS = 0.2  # averaging in bins this wide takes 1% off the highest harmonic
_SPIKE_MS = (-3.0, 5.0)  # around the trigger, the LFP is the cell's and not the room's
_BATCH_MS = 10_000.0  # enough to choose the frequency, and to know the noise
# Of a bin near a spike or an artefact: not zero, so that a fit exists however fast the cell fires.
SLIGHT_WEIGHT = 1e-3


class Batch(NamedTuple):
    """Some stretches of the LFP, with a row for each and a column for each bin."""

    values_mv: Array
    weights: Array
    near_spike: Array
    is_long: Array  # of each stretch


class Stretches:
    """The stretches of an LFP that hold the `kept` triggers.

    Bins near any of the `triggers` get a slight weight. Those with a `clipped` sample, or in which
    the LFP was not recorded, get none.
    """

    def __init__(
        self, recording: Recording, lfp: Channel, *, triggers: Array, kept: Array, clipped: Array
    ) -> None:
        self._lfp = lfp
        self._triggers = triggers
        self._clipped = clipped
        self._rate_hz = rate_hz = recording.rate_hz
        self._bin_size = size = max(1, int(_BIN_MS * rate_hz / 1e3))
        self.nyquist_hz = rate_hz / size / 2

        starts, stops = _cut(recording.sweep_edges, round(_STRETCH_MS * rate_hz / 1e3))
        used = np.unique(np.searchsorted(starts, kept, "right") - 1)
        self.starts = starts[used]
        self._n_bins = (stops - starts)[used] // size
        self._centres = np.arange(self._n_bins.max()) * size + (size - 1) / 2
        self.time_s = self._centres / rate_hz  # of each bin, from the start of its stretch

        lengths = self._n_bins * size
        n_clipped = clipped.searchsorted(self.starts + lengths) - clipped.searchsorted(self.starts)
        is_recorded = samples_of(lfp).covers(self.starts, len(self._centres) * size)
        self._has_gaps = (n_clipped > 0) | ~is_recorded
        self.is_long = lengths - n_clipped >= _LONG_MS * rate_hz / 1e3
        total_ms = 1e3 * self._n_bins.sum() * size / rate_hz
        self._n_batches = int(np.clip(total_ms / _BATCH_MS, 1, len(self.starts)))

    def sample(self) -> Batch:
        """One batch, whose stretches are spread over the whole recording."""
        return self._read(np.arange(0, len(self.starts), self._n_batches))

    def batches(self) -> Iterator[Batch]:
        """All the stretches, in order."""
        for chosen in np.array_split(np.arange(len(self.starts)), self._n_batches):
            yield self._read(chosen)

    def _read(self, chosen: Array) -> Batch:
        starts = self.starts[chosen]
        size = self._bin_size
        bins = np.arange(len(self._centres))
        values = bin_means(self._lfp, starts, len(bins), size)
        near_spike = self._near_spike(starts)
        valid = bins < self._n_bins[chosen, None]
        if self._has_gaps[chosen].any():
            firsts = (starts[:, None] + size * bins).ravel()
            usable = samples_of(self._lfp).covers(firsts, size)
            usable = usable & ~any_within(self._clipped, firsts, size)
            valid &= usable.reshape(valid.shape)
        return Batch(
            values_mv=values * valid,
            weights=np.where(near_spike, SLIGHT_WEIGHT, 1.0) * valid,
            near_spike=near_spike,
            is_long=self.is_long[chosen],
        )

    def _near_spike(self, starts: Array) -> Array:
        """Mark the bins that lie around a spike, in the stretches with these starts."""
        size = self._bin_size
        n_bins = len(self._centres)
        firsts = starts + self._centres[0]
        before, after = (ms * self._rate_hz / 1e3 for ms in _SPIKE_MS)
        # List each pair of a stretch and a spike that reaches into it.
        earliest = self._triggers.searchsorted(firsts - after)
        latest = self._triggers.searchsorted(firsts + n_bins * size - before)
        row, place = _enumerated(latest - earliest)
        offsets = self._triggers[earliest[row] + place] - firsts[row]
        # Then mark the run of bins that each of those spikes covers.
        ends = (offsets + np.array([[before], [after]])) // size + 1
        opens, closes = np.clip(ends, 0, n_bins).astype(int)
        spike, place = _enumerated(closes - opens)
        near = np.zeros((len(starts), n_bins), bool)
        near[row[spike], opens[spike] + place] = True
        return near


def _cut(sweep_edges: Array, longest: int) -> tuple[Array, Array]:
    """Cut each sweep into equal parts of at most `longest` samples; return starts and stops."""
    lengths = np.diff(sweep_edges)
    n_parts = (lengths + longest - 1) // longest
    sweep, place = _enumerated(n_parts)
    starts = sweep_edges[sweep] + place * lengths[sweep] // n_parts[sweep]
    return starts, np.r_[starts[1:], sweep_edges[-1]]


def _enumerated(counts: Array) -> tuple[Array, Array]:
    """For groups of these sizes, each member's group and its place in it."""
    group = np.repeat(np.arange(len(counts)), counts)
    return group, np.arange(len(group)) - (np.cumsum(counts) - counts)[group]
