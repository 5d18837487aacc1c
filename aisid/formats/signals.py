"""What a reader hands to `assemble`: the signals of each sweep, as its file stores them."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from aisid.data.result import Array
from aisid.data.units import standard

# No cell rests outside this range, and no electrode in the bath lies within it.
_LOWEST_REST_MV = -150.0
_HIGHEST_REST_MV = -20.0
_FIRST_SAMPLES = 1 << 16  # enough to recognise Vm by; the rest may be on disk
_SAMPLES_FOR_A_MEDIAN = 1000


class Signal(NamedTuple):
    """One run of evenly spaced samples, from one channel in one sweep.

    Give the samples as the file stores them, and leave the scaling to `gain` and `offset`.

    Attributes
    ----------
    name
        The channel's name. All signals of one name make one channel, so a sweep may hold several
        of them, as when a channel pauses or changes its rate.
    unit
        The unit as the file spells it, such as "V", "uV" or "nA", or "" if it states none.
        Voltages are converted to mV, and currents to pA.
    samples
        A one-dimensional array of integers or floats. NaN marks a gap.
    rate_hz
        The sampling rate, in Hz. It may differ between signals.
    start_s
        The time of the first sample, in seconds on the file's clock.
    gain, offset
        The value of a sample in `unit` is `sample * gain + offset`.
    lowpass_hz, highpass_hz
        The corners of the filters that the file states, in Hz. The low-pass is the amplifier's,
        whose delay the analysis allows for.
    """

    name: str
    unit: str
    samples: Array
    rate_hz: float
    start_s: float = 0.0
    gain: float = 1.0
    offset: float = 0.0
    lowpass_hz: float | None = None
    highpass_hz: float | None = None

    @property
    def stop_s(self) -> float:
        """The time at which a further sample would have been taken."""
        return self.start_s + len(self.samples) / self.rate_hz

    def part(self, start: int, stop: int) -> Signal:
        """The samples from index `start` to `stop`, at their original times."""
        start_s = self.start_s + start / self.rate_hz
        return self._replace(samples=self.samples[start:stop], start_s=start_s)


# The sweeps of a recording in order, each with the signals that were recorded during it.
Sweeps = Sequence[Sequence[Signal]]


def filtered_again(channels: str, corner_hz: float) -> str:
    """The note on a low-pass filter that was applied in software."""
    return (
        f"{channels} was filtered again after recording, at {corner_hz:g} Hz. That may "
        "have moved and widened its events, so the original file is the better one to use."
    )


def is_voltage(signal: Signal) -> bool:
    working_unit, _ = standard(signal.unit)
    return working_unit == "mV"


def is_vm(signal: Signal) -> bool:
    """Whether the signal is a voltage that lies where a membrane potential does."""
    if not is_voltage(signal):
        return False
    _, to_mv = standard(signal.unit)
    first = np.asarray(signal.samples[:_FIRST_SAMPLES], float)
    return rests_like_a_cell((first * signal.gain + signal.offset) * to_mv)


def rests_like_a_cell(mv: Array) -> bool:
    some = mv[:: max(1, len(mv) // _SAMPLES_FOR_A_MEDIAN)]
    some = some[np.isfinite(some)]
    return bool(some.size and _LOWEST_REST_MV < np.median(some) < _HIGHEST_REST_MV)
