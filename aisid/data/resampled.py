"""A channel that was sampled on clocks of its own, seen on the clock of its recording."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from aisid.data.interpolation import MARGIN, interpolate
from aisid.data.result import Array

_AT_ONCE = 1 << 14  # samples, so that interpolating them stays in the processor's cache


class Piece(NamedTuple):
    """A run of even samples, which supplies the recording's samples from `start` to `stop`."""

    start: int
    stop: int
    samples: Array  # these may stay on disk, so they are only ever sliced
    first: float  # where the recording's sample `start` lies among them
    stride: float  # how many of them pass for each of the recording's samples
    gain: float
    offset: float


class Resampled:
    """Pieces in order, with only those parts of an array that a `Channel` uses.

    Values are worked out when they are asked for. Where no piece lies, the nearest recorded value
    repeats. With `nearest`, every value is a recorded one, which keeps the signs of clipping.
    """

    dtype = np.dtype(float)

    def __init__(self, pieces: Sequence[Piece], length: int, nearest: bool = False) -> None:
        self.pieces = pieces
        self._length = length
        self._nearest = nearest
        self._starts = np.array([piece.start for piece in pieces])
        self._stops = np.array([piece.stop for piece in pieces])
        self._all: Array | None = None

    def __len__(self) -> int:
        return self._length

    def __getitem__(self, span: slice) -> Array:
        if self._all is not None:
            return self._all[span]
        wanted = np.arange(*span.indices(self._length))
        values = np.empty(len(wanted))
        # A gap goes to the piece before it, and one at the very start to the first piece.
        cuts = np.r_[0, wanted.searchsorted(self._starts[1:]), len(wanted)]
        for i in np.flatnonzero(np.diff(cuts)).tolist():
            part = slice(cuts[i], cuts[i + 1])
            values[part] = self._values(self.pieces[i], wanted[part])
        return values

    def _values(self, piece: Piece, wanted: Array) -> Array:
        inside = wanted.clip(piece.start, piece.stop - 1) - piece.start
        positions = (piece.first + inside * piece.stride).clip(0, len(piece.samples) - 1)
        # A mean over the recording's interval keeps faster noise from folding into its band.
        reach = 0 if self._nearest else int(piece.stride / 2)
        left = max(0, int(positions[0]) - MARGIN - reach)
        stored = np.asarray(piece.samples[left : int(positions[-1]) + MARGIN + reach + 1], float)
        if reach:
            window = np.ones(2 * reach + 1) / (2 * reach + 1)
            stored = np.convolve(np.pad(stored, reach, "edge"), window, "valid")
        if self._nearest:
            positions = positions.round()
        return interpolate(stored, positions - left) * piece.gain + piece.offset

    def loaded(self) -> Resampled:
        """A copy that has worked out all its values, once."""
        copy = Resampled(self.pieces, self._length)
        parts = [self[first : first + _AT_ONCE] for first in range(0, self._length, _AT_ONCE)]
        copy._all = np.concatenate(parts)
        return copy

    def as_recorded(self) -> Resampled:
        return Resampled(self.pieces, self._length, nearest=True)

    def covers(self, starts: Array, length: int) -> Array:
        """For each start, whether all the `length` samples from there were recorded."""
        edges = np.column_stack([self._starts, self._stops]).ravel()
        so_far = np.r_[0, np.cumsum(self._stops - self._starts).repeat(2)[:-1]]
        ends = np.interp([starts, starts + length], edges, so_far)
        wanted = (starts + length).clip(0, self._length) - starts.clip(0, self._length)
        return ends[1] - ends[0] >= wanted

    def least_stride(self, positions: Array) -> float:
        """The `stride` of the most slowly sampled piece that holds one of these positions."""
        holding = np.unique(self._starts.searchsorted(positions, "right") - 1)
        return min(self.pieces[max(0, i)].stride for i in holding)
