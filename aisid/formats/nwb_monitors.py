"""Currents that an NWB file calls voltages.

The standard fixes the unit of a current-clamp series as volts. A converter that makes such a series
of every channel, the current monitor too, thus stores amperes under that name.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from aisid.data.recording import Channel
from aisid.data.units import standard
from aisid.formats.signals import Signal, is_voltage

# In volts or amperes. The thermal noise of any pipette is over ten times 0.1 µV, and no pipette
# passes 100 nA into a neuron.
_DIVIDE = 1e-7
# The analysis takes any channel in plain pA for the current that was passed into the cell.
_NOT_THE_STIMULUS = "pA (recorded)"


def currents_in_volts(signals: Sequence[Signal]) -> list[str]:
    """Name the channels that are too small to be voltages, if another one is not."""
    peaks: dict[str, float] = {}
    for signal in filter(is_voltage, signals):
        if peaks.get(signal.name, 0.0) < _DIVIDE:
            peaks[signal.name] = max(peaks.get(signal.name, 0.0), _peak_v(signal))
    if max(peaks.values(), default=0.0) < _DIVIDE:
        return []  # Vm is among them, so it is the scale that is wrong
    return [name for name, peak in peaks.items() if 0 < peak < _DIVIDE]


def as_current(signal: Signal) -> Signal:
    if not is_voltage(signal):
        return signal
    to_v = _to_volts(signal)
    return signal._replace(unit="amperes", gain=signal.gain * to_v, offset=signal.offset * to_v)


def set_aside(channel: Channel) -> Channel:
    """Keep a current from being taken for the stimulus. It can still be named as the LFP."""
    return replace(channel, unit=_NOT_THE_STIMULUS)


def note_on(name: str) -> str:
    return (
        f"{name} is stored in volts, but stays under {_DIVIDE * 1e6:g} µV, which is less than any "
        "pipette's noise. It is read as a current in amperes, such as a current monitor."
    )


def _to_volts(signal: Signal) -> float:
    _, to_mv = standard(signal.unit)
    return to_mv / 1e3


def _peak_v(signal: Signal) -> float:
    """The largest size of any sample; 0 if there is none, or all are NaN."""
    stored = signal.samples[:]
    if not len(stored):
        return 0.0
    ends = np.array([np.fmin.reduce(stored), np.fmax.reduce(stored)], float)
    peak = np.abs(ends * signal.gain + signal.offset).max() * _to_volts(signal)
    return float(np.nan_to_num(peak))
