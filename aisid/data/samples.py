"""A channel's samples as the file stores them: how the analysis reads them without scaling all."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.lib.stride_tricks import as_strided

from aisid.data.corrected import Corrected
from aisid.data.resampled import Resampled
from aisid.data.result import Array

_CHUNK = 1 << 18  # samples that fit the processor's cache
_GLIMPSED = 1e5  # samples, from which a percentile is good to a fraction of a percent
_PRIMES = (1009, 503, 211, 101, 53, 23, 11, 5, 3)


def dense(samples: Array) -> Array:
    """The same samples, side by side in memory."""
    if samples.dtype != "<i2" or samples.strides != (4,) or len(samples) < 2:
        return np.ascontiguousarray(samples)
    # One of two 16-bit channels is the lower half of 32-bit words, and numpy cuts those four times
    # as fast as it skips.
    pairs = as_strided(samples, shape=(len(samples) - 1, 2), strides=(4, 2))
    packed = np.empty(len(samples), samples.dtype)
    packed[:-1] = pairs.view("<i4")[:, 0]
    packed[-1] = samples[-1]
    return packed


def _windows(samples: Array, length: int) -> Array:
    shape = len(samples) - length + 1, length
    return np.ndarray(shape, dtype=samples.dtype, buffer=samples, strides=samples.strides * 2)


class Survey(NamedTuple):
    """What one pass over the stored samples shows."""

    lows: Array  # of each chunk
    highs: Array
    some: Array  # at even steps


@dataclass(frozen=True, eq=False)
class Samples:
    """A channel's stored samples. The value in the channel's unit is `stored * gain + offset`.

    `stored` is usually 16-bit, and may stay on disk, so it is only ever sliced.
    """

    stored: Any
    gain: float
    offset: float
    surveyed: list[Survey] = field(default_factory=list, repr=False)  # empty until it is needed

    def values(self, start: int = 0, stop: int | None = None, step: int = 1) -> Array:
        return self.scaled(self.stored[start:stop:step].astype(np.float64))

    def span(self, start: int, stop: int) -> Array:
        """A copy of the stored samples, as the smallest floats that hold them exactly."""
        return dense(self.stored[start:stop]).astype(self.exact)

    def rows(self, starts: Array, length: int) -> Array:
        """A row of stored samples from each start; beyond the channel's end, zeros.

        Reduce them first and apply `scaled` to what is left: that saves two passes over them.
        """
        first = int(starts.min(initial=len(self.stored)))
        stop = int(starts.max(initial=0)) + length
        are_inside = first >= 0 and first + length <= stop <= len(self.stored)
        if are_inside and stop - first <= 2 * length * len(starts):
            # They lie close together, so one read and one copy serve them all.
            rows = _windows(dense(self.stored[first:stop]), length)[starts - first]
            return rows.astype(self.exact, copy=False)
        rows = np.empty((len(starts), length), self.exact)
        for row, start in zip(rows, starts.tolist(), strict=True):
            samples = self.stored[start : start + length]
            if len(samples) < length:
                row[:] = 0
            row[: len(samples)] = samples
        return rows

    @cached_property
    def exact(self) -> np.dtype[Any]:
        """The type of `span` and `rows`. For 16-bit samples it halves the memory to go through."""
        return np.result_type(self.stored[:1], np.float32)

    def scaled(self, stored: Array) -> Array:
        """Turn an array of stored values into the channel's unit, in place."""
        stored *= self.gain
        stored += self.offset
        return stored

    @property
    def original(self) -> Any:
        """The stored samples, before any correction."""
        return self.stored.original if isinstance(self.stored, Corrected) else self.stored

    def covers(self, starts: Array, length: int) -> Array:
        """For each start, whether all the `length` samples from there were recorded."""
        if isinstance(self.original, Resampled):
            return self.original.covers(starts, length)
        return np.ones(len(starts), bool)

    def share_recorded(self, positions: Array) -> float:
        """The share of the samples at these positions that were recorded, and not interpolated."""
        if isinstance(self.original, Resampled) and len(positions):
            return min(1.0, self.original.least_stride(positions))
        return 1.0

    @property
    def as_recorded(self) -> Samples:
        """The samples uncorrected, and with the nearest recorded value for each interpolated one.

        Only these keep the signs of clipping.
        """
        return self._recorded if isinstance(self.stored, Resampled | Corrected) else self

    @cached_property
    def _recorded(self) -> Samples:
        stored = self.original
        if isinstance(stored, Resampled):
            stored = stored.as_recorded()
        return Samples(stored, self.gain, self.offset)

    @cached_property
    def glimpse(self) -> Array:
        """A sorted subset of some 100,000 values, for quick estimates of range and percentiles.

        The stride is prime, so that it does not fall in step with the sweeps.
        """
        values = self.scaled(np.sort(self.as_recorded.survey.some).astype(float))
        return values if self.gain >= 0 else values[::-1]

    @property
    def survey(self) -> Survey:
        if not self.surveyed:
            survey_together([self])
        return self.surveyed[0]

    def chunks(self, wanted: Array | None = None) -> Iterator[tuple[int, Array]]:
        """The stored samples in pieces, each with its start: all pieces, or those in a mask."""
        starts = np.arange(0, len(self.stored), _CHUNK)
        for start in (starts if wanted is None else starts[wanted]).tolist():
            yield start, dense(self.stored[start : start + _CHUNK])


def survey_together(channels: Sequence[Samples]) -> None:
    """Survey channels of one length chunk by chunk, so that their file is read only once."""
    length = len(channels[0].stored)
    stride = next((prime for prime in _PRIMES if length >= prime * _GLIMPSED), 1)
    by_chunk = []
    for chunks in zip(*(samples.chunks() for samples in channels), strict=True):
        by_chunk.append([_survey_of(chunk, start, stride) for start, chunk in chunks])
    for samples, surveys in zip(channels, zip(*by_chunk, strict=True), strict=True):
        some = np.concatenate([survey.some for survey in surveys])
        is_recorded = samples.covers(np.arange(0, length, stride), 1)
        if is_recorded.any():
            some = some[is_recorded]
        lows = np.array([survey.lows for survey in surveys])
        highs = np.array([survey.highs for survey in surveys])
        samples.surveyed.append(Survey(lows=lows, highs=highs, some=some))


def _survey_of(chunk: Array, start: int, stride: int) -> Survey:
    some = chunk[-start % stride :: stride].copy()
    return Survey(lows=chunk.min(), highs=chunk.max(), some=some)
