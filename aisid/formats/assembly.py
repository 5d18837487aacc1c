"""From signals with their own rates, times and gains to one `Recording` on one clock.

The clock is that of the membrane potential. A sweep without samples stays in as an empty one, so
that the others keep their numbers.
"""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import PurePath
from typing import Any, NamedTuple

import numpy as np

from aisid.data.recording import FASTEST_HZ, Channel, Recording
from aisid.data.resampled import Piece, Resampled
from aisid.data.result import Array, Source
from aisid.data.units import standard
from aisid.errors import InputError, listed

_RESTING_MV = (
    -150.0,
    -20.0,
)  # no cell rests outside this range, and no electrode in the bath in it
_SAME_CLOCK = 0.02  # of a sample: clocks that part by less over a whole run count as one
_LONGEST = 100  # times the samples that were recorded; more means that a rate or a time is wrong


class Signal(NamedTuple):
    """An even run of samples. Its values in `unit` are `samples * gain + offset`.

    The signals of one name make one channel, whichever sweeps they are in.
    """

    name: str
    unit: str
    samples: Array
    rate_hz: float
    start_s: float = 0.0
    gain: float = 1.0
    offset: float = 0.0

    @property
    def stop_s(self) -> float:
        return self.start_s + len(self.samples) / self.rate_hz

    def part(self, start: int, stop: int) -> Signal:
        start_s = self.start_s + start / self.rate_hz
        return self._replace(samples=self.samples[start:stop], start_s=start_s)


Sweeps = Sequence[Sequence[Signal]]


def rests_like_a_cell(mv: Array) -> bool:
    some = mv[:: max(1, len(mv) // 1000)]
    some = some[np.isfinite(some)]
    return bool(some.size and _RESTING_MV[0] < np.median(some) < _RESTING_MV[1])


def assemble(
    sweeps: Sweeps, source: Source, format: str, notes: Sequence[str] = (), timed: bool = True
) -> Recording:
    """Put the signals of each sweep on one clock. Without `timed`, sweeps have no known start."""
    name, notes = PurePath(source.path).name, list(notes)
    if wrong := [s.rate_hz for sweep in sweeps for s in sweep if not 0 < s.rate_hz <= FASTEST_HZ]:
        raise InputError(f"{name} gives its sampling rate as {wrong[0]:g} Hz.")
    sound = _without_gaps(sweeps)
    every = [signal for sweep in sound for signal in sweep]
    if not every:
        raise InputError(f"{name} holds no samples. Record it again.")
    vm = next((s.name for s in every if _is_vm(s)), None)
    if vm:
        sound = _whole_sweeps(sweeps, sound, vm, notes)
    leading = [s for s in every if s.name == vm] or [s for s in every if _is_voltage(s)] or every
    rate_hz = _clock(leading)
    spans = [_span([s for s in sweep if s.name == vm] or sweep, rate_hz) for sweep in sound]
    edges = np.cumsum([0, *(length for _, length in spans)])
    if edges[-1] > _LONGEST * sum(len(signal.samples) for signal in every):
        raise InputError(f"{name} has signals too far apart in time or rate. Save them apart.")

    pieces: dict[str, list[Piece]] = {s.name: [] for sweep in sweeps for s in sweep}
    units: dict[str, str] = {}
    for sweep, (start_s, length), edge in zip(sound, spans, edges.tolist(), strict=False):
        for signal in sorted(sweep, key=lambda signal: signal.start_s):
            own, unit = pieces[signal.name], units.setdefault(signal.name, signal.unit)
            if standard(unit)[0] != standard(signal.unit)[0]:
                notes.append(f"{signal.name} is read only in the sweeps where it is in {unit}.")
            elif piece := _placed(signal, unit, rate_hz, start_s, edge, edge + length, own):
                own.append(piece)
    if lost := [channel for channel, own in pieces.items() if not own]:
        notes.append(f"{name} has nothing of {listed(lost)} in the time that Vm was recorded.")
    channels = (_channel(n, units[n], own, edges[-1], rate_hz) for n, own in pieces.items() if own)
    starts_s = np.array([start_s for start_s, _ in spans]) if timed else None
    warnings = tuple(dict.fromkeys(notes))
    return Recording(tuple(channels), rate_hz, edges, source, format, starts_s, (), warnings)


def _is_voltage(signal: Signal) -> bool:
    return standard(signal.unit)[0] == "mV"


def _is_vm(signal: Signal) -> bool:
    if not _is_voltage(signal):
        return False
    first = np.asarray(signal.samples[: 1 << 16], float)  # the rest may be on disk
    return rests_like_a_cell((first * signal.gain + signal.offset) * standard(signal.unit)[1])


def _without_gaps(sweeps: Sweeps) -> list[list[Signal]]:
    """Cut each signal into its runs of numbers, leaving out any NaN."""
    known: dict[int, list[Signal]] = {}  # one continuous signal may go with every sweep
    for signal in (signal for sweep in sweeps for signal in sweep):
        if id(signal) not in known:
            known[id(signal)] = list(_runs(signal))
    return [[run for signal in sweep for run in known[id(signal)]] for sweep in sweeps]


def _runs(signal: Signal) -> Iterator[Signal]:
    if isinstance(signal.samples, np.ndarray) and signal.samples.dtype.kind == "f":
        edges = np.flatnonzero(np.diff(np.isfinite(signal.samples), prepend=False, append=False))
        yield from (signal.part(start, stop) for start, stop in edges.reshape(-1, 2))
    elif len(signal.samples):
        yield signal


def _whole_sweeps(sweeps: Sweeps, sound: Sweeps, vm: str, notes: list[str]) -> list[list[Signal]]:
    """Empty the sweeps whose Vm is missing or has gaps; if all have gaps, cut them at the gaps."""
    given, runs = ([sum(s.name == vm for s in sweep) for sweep in own] for own in (sweeps, sound))
    bad = [i for i, n in enumerate(runs) if n > given[i] or n == 0 < given[i] or not sound[i]]
    if len(bad) == len(sound):
        notes.append(f"{vm} has gaps (NaN), so each stretch between them is read as a sweep.")
        others = [[s for s in sweep if s.name != vm] for sweep in sound]
        return [[s, *others[i]] for i, sweep in enumerate(sound) for s in sweep if s.name == vm]
    if bad:
        notes.append(f"Left out, as {vm} is missing or has gaps there: {numbered(bad)}.")
    return [[] if i in bad else list(sweep) for i, sweep in enumerate(sound)]


def numbered(sweeps: Sequence[int]) -> str:
    return f"sweep{'s' * (len(sweeps) > 1)} {listed([str(i) for i in sweeps])} (counted from 0)"


def _clock(signals: Sequence[Signal]) -> float:
    """The fastest of the rates, taking those that differ by rounding as one."""
    rates = np.array([signal.rate_hz for signal in signals])
    return float(np.median(rates[rates > 0.999 * rates.max()]))


def _span(signals: Sequence[Signal], rate_hz: float) -> tuple[float, int]:
    """When a sweep starts, and its length in samples."""
    if not signals:
        return math.nan, 0
    start_s = min(signal.start_s for signal in signals)
    return start_s, round((max(signal.stop_s for signal in signals) - start_s) * rate_hz)


def _placed(
    signal: Signal,
    unit: str,
    rate_hz: float,
    start_s: float,
    edge: int,
    end: int,
    earlier: Sequence[Piece],
) -> Piece | None:
    """Place a signal in the sweep that starts at `start_s` and runs from `edge` to `end`."""
    n, stride = len(signal.samples), signal.rate_hz / rate_hz
    at = edge + (signal.start_s - start_s) * rate_hz
    # Rates that are stored in 32 bits differ by a part in a million, in whichever length of run.
    stride = 1.0 if abs(stride - 1) < max(_SAME_CLOCK / n, 1e-6) else stride
    at = round(at) if abs(at - round(at)) < _SAME_CLOCK else at
    start = max(edge, round(at), earlier[-1].stop if earlier else 0)
    stop = min(end, round(at + n / stride))
    factor = standard(signal.unit)[1] / standard(unit)[1]
    scale = signal.gain * factor, signal.offset * factor
    piece = Piece(start, stop, signal.samples, (start - at) * stride, stride, *scale)
    return piece if start < stop else None


def _channel(name: str, unit: str, pieces: list[Piece], length: int, rate_hz: float) -> Channel:
    """Keep the samples as they are stored where they lie on the clock, and else resample them."""
    _, _, samples, first, _, gain, offset = pieces[0]
    aligned = all(p.stride == 1 and p.first % 1 == 0 and p[-2:] == (gain, offset) for p in pieces)
    if aligned and sum(p.stop - p.start for p in pieces) == length:
        if len(pieces) == 1 and first == 0 and len(samples) == length:
            return Channel.of(name, samples, unit, gain=gain, offset=offset)
        if all(isinstance(p.samples, np.ndarray) for p in pieces):
            parts = [p.samples[int(p.first) :][: p.stop - p.start] for p in pieces]
            return Channel.of(name, np.concatenate(parts), unit, gain=gain, offset=offset)
    resampled: Any = Resampled(pieces, length)
    rates = tuple(sorted({float(f"{piece.stride * rate_hz:.6g}") for piece in pieces}))
    return replace(Channel.of(name, resampled, unit), own_rates_hz=rates)
