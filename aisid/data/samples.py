"""A channel's samples as the file stores them: how the analysis reads them without scaling all."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from aisid.data.resampled import Resampled
from aisid.data.result import Array

_CHUNK = 1 << 18  # samples that fit the processor's cache


@dataclass(frozen=True, eq=False)
class Samples:
    """A channel's stored samples. The value in the channel's unit is `stored * gain + offset`.

    `stored` is usually 16-bit, and may stay on disk, so it is only ever sliced.
    """

    stored: Any
    gain: float
    offset: float

    def values(self, start: int = 0, stop: int | None = None, step: int = 1) -> Array:
        return self.scaled(self.stored[start:stop:step].astype(np.float64))

    def rows(self, starts: Array, length: int) -> Array:
        """A row of stored samples from each start; beyond the channel's end, zeros.

        Reduce them first and apply `scaled` to what is left: that saves two passes over them.
        """
        rows = np.empty((len(starts), length))
        for row, start in zip(rows, starts.tolist(), strict=True):
            samples = self.stored[start : start + length]
            if len(samples) < length:
                row[:] = 0
            row[: len(samples)] = samples
        return rows

    def scaled(self, stored: Array) -> Array:
        """Turn an array of stored values into the channel's unit, in place."""
        stored *= self.gain
        stored += self.offset
        return stored

    def covers(self, starts: Array, length: int) -> Array:
        """For each start, whether all the `length` samples from there were recorded."""
        if isinstance(self.stored, Resampled):
            return self.stored.covers(starts, length)
        return np.ones(len(starts), bool)

    def share_recorded(self, positions: Array) -> float:
        """The share of the samples at these positions that were recorded, and not interpolated."""
        resampled = isinstance(self.stored, Resampled) and len(positions)
        return min(1.0, self.stored.least_stride(positions)) if resampled else 1.0

    @property
    def as_recorded(self) -> Samples:
        """The same samples, with the nearest recorded value in place of each interpolated one."""
        if isinstance(self.stored, Resampled):
            return Samples(self.stored.as_recorded(), self.gain, self.offset)
        return self

    @cached_property
    def glimpse(self) -> Array:
        """A sorted subset of some 100,000 values, for quick estimates of range and percentiles.

        The stride is prime, so that it does not fall in step with the sweeps.
        """
        strides = (1009, 503, 211, 101, 53, 23, 11, 5, 3)
        stride = next((prime for prime in strides if len(self.stored) >= prime * 1e5), 1)
        values = self.as_recorded.values(step=stride)
        if isinstance(self.stored, Resampled):
            recorded = self.covers(np.arange(0, len(self.stored), stride), 1)
            values = values[recorded] if recorded.any() else values
        return np.sort(values)

    def chunks(self, wanted: Array | None = None) -> Iterator[tuple[int, Array]]:
        """The stored samples in pieces, each with its start: all pieces, or those in a mask."""
        starts = np.arange(0, len(self.stored), _CHUNK)
        for start in (starts if wanted is None else starts[wanted]).tolist():
            yield start, np.ascontiguousarray(self.stored[start : start + _CHUNK])
