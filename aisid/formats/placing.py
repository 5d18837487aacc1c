"""Where each signal lies on the clock of its recording, and the channels that they make there."""

from __future__ import annotations

import math
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np

from aisid.data.recording import Channel
from aisid.data.resampled import Piece, Resampled
from aisid.data.result import Array
from aisid.data.units import standard
from aisid.formats.filter_text import Filters
from aisid.formats.signals import Signal, Sweeps

_SAME_CLOCK = 0.02  # of a sample: clocks that part by less over a whole run count as one
# A rate that is stored in 32 bits may be off by this share, so the file cannot mean a difference
# that small. Any larger one is a drift: one part in a million is 600 µs in ten minutes.
_ROUNDING = 2.0**-24


class Slot(NamedTuple):
    """The samples of the recording that one sweep takes."""

    start_s: float  # on the file's clock; NaN for an empty sweep
    start: int
    length: int


def slots_of(sweeps: Sweeps, vm_name: str | None, rate_hz: float) -> list[Slot]:
    """Lay the sweeps end to end. Each lasts as long as its Vm, or else as all its signals."""
    slots = []
    start = 0
    for sweep in sweeps:
        if spanning := [signal for signal in sweep if signal.name == vm_name] or sweep:
            start_s = min(signal.start_s for signal in spanning)
            stop_s = max(signal.stop_s for signal in spanning)
            length = round((stop_s - start_s) * rate_hz)
        else:
            start_s = math.nan
            length = 0
        slots.append(Slot(start_s, start, length))
        start += length
    return slots


@dataclass
class ChannelBuilder:
    """Collects the signals of one name, in the order of time, into a channel."""

    name: str
    rate_hz: float  # of the recording's clock
    unit: str | None = None  # that of the first signal, to which the others are converted
    pieces: list[Piece] = field(default_factory=list)
    filters: Filters = field(default_factory=Filters)  # the narrowest of any of the signals

    def accepts(self, signal: Signal) -> bool:
        """Whether the signal's unit can be converted to the channel's."""
        return self.unit is None or standard(self.unit)[0] == standard(signal.unit)[0]

    def add(self, signal: Signal, slot: Slot) -> None:
        """Add what lies of a signal within its sweep, and after the signals before it."""
        if self.unit is None:
            self.unit = signal.unit
        n_samples = len(signal.samples)
        stride = signal.rate_hz / self.rate_hz
        if abs(stride - 1) < max(_SAME_CLOCK / n_samples, _ROUNDING):
            stride = 1.0
        position = slot.start + (signal.start_s - slot.start_s) * self.rate_hz
        if abs(position - round(position)) < _SAME_CLOCK:
            position = round(position)

        start = max(slot.start, round(position))
        if self.pieces:
            start = max(start, self.pieces[-1].stop)
        stop = min(slot.start + slot.length, round(position + n_samples / stride))
        if start >= stop:
            return
        to_unit = standard(signal.unit)[1] / standard(self.unit)[1]
        piece = Piece(
            start=start,
            stop=stop,
            samples=signal.samples,
            first=(start - position) * stride,
            stride=stride,
            gain=signal.gain * to_unit,
            offset=signal.offset * to_unit,
        )
        self.pieces.append(piece)
        stated = Filters(highpass_hz=signal.highpass_hz, lowpass_hz=signal.lowpass_hz)
        self.filters = self.filters.then(stated)

    def channel(self, length: int) -> Channel:
        return replace(
            self._on_the_clock(length),
            lowpass_hz=self.filters.lowpass_hz,
            highpass_hz=self.filters.highpass_hz,
        )

    def _on_the_clock(self, length: int) -> Channel:
        """Keep the samples as they are stored if they lie on the clock, and else resample them."""
        unit = self.unit or ""
        stored = _joined_as_stored(self.pieces, length)
        if stored is not None:
            first = self.pieces[0]
            return Channel.of(self.name, stored, unit, gain=first.gain, offset=first.offset)
        resampled: Any = Resampled(self.pieces, length)
        return replace(Channel.of(self.name, resampled, unit), own_rates_hz=self._own_rates_hz())

    def _own_rates_hz(self) -> tuple[float, ...]:
        """Enough digits to show a drift, but only one of the rates that jitter has made of one."""
        rates_hz = [piece.stride * self.rate_hz for piece in self.pieces]
        distinct = {f"{rate_hz:.6g}": float(f"{rate_hz:.9g}") for rate_hz in rates_hz}
        return tuple(sorted(distinct.values()))


def _joined_as_stored(pieces: list[Piece], length: int) -> Array | None:
    """The stored samples end to end, or None if they cannot stand for the channel as they are."""
    if not _fill_the_clock(pieces, length):
        return None
    if len(pieces) == 1 and pieces[0].first == 0 and len(pieces[0].samples) == length:
        return pieces[0].samples
    if not all(isinstance(piece.samples, np.ndarray) for piece in pieces):
        return None  # joining them would bring them from the disk into memory
    parts = [piece.samples[int(piece.first) :][: piece.stop - piece.start] for piece in pieces]
    return np.concatenate(parts)


def _fill_the_clock(pieces: list[Piece], length: int) -> bool:
    """Whether each sample of the recording is a stored one, and all have the same scale."""
    scale = pieces[0].gain, pieces[0].offset
    are_on_clock = all(piece.stride == 1 and piece.first % 1 == 0 for piece in pieces)
    have_one_scale = all((piece.gain, piece.offset) == scale for piece in pieces)
    n_filled = sum(piece.stop - piece.start for piece in pieces)
    return are_on_clock and have_one_scale and n_filled == length
