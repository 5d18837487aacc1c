"""A commanded waveform, kept as its corners, so that a long protocol takes little memory."""

from __future__ import annotations

from collections.abc import Iterable

import numpy as np

from aisid.data.result import Array

_STRAIGHT = 1e-9  # a bend smaller than this is the rounding of a ramp's samples


class Waveform:
    """Straight lines between corners, with only those parts of an array that a `Channel` uses."""

    dtype = np.dtype(float)

    def __init__(self, sweeps: Iterable[Array]) -> None:
        """Join these sweeps end to end. Each is dropped as soon as its corners are known."""
        positions = []
        levels = []
        self._length = 0
        for sweep in sweeps:
            is_corner = np.ones(len(sweep), bool)
            is_corner[1:-1] = np.abs(np.diff(sweep, 2)) > _STRAIGHT
            positions.append(self._length + np.flatnonzero(is_corner))
            levels.append(sweep[is_corner])
            self._length += len(sweep)
        self.corners = np.concatenate(positions).astype(float)
        self.levels = np.concatenate(levels).astype(float)
        self._has_ramps = bool(np.any((np.diff(self.levels) != 0) & (np.diff(self.corners) > 1)))

    def __len__(self) -> int:
        return self._length

    def __getitem__(self, span: slice) -> Array:
        start, stop, step = span.indices(self._length)
        first, last = self.corners.searchsorted([start, stop])
        near = slice(max(0, first - 1), last + 1)
        if step == 1 and start < stop and not self._has_ramps:  # several times as fast
            held_from = self.corners[near].clip(start, stop).astype(int)
            return np.repeat(self.levels[near], np.diff(held_from, append=stop))
        return np.interp(np.arange(start, stop, step), self.corners[near], self.levels[near])
