"""Check the LFP's noise for the gaps that a notch or a mild high-pass filter leaves in it."""

from __future__ import annotations

import numpy as np

from aisid.analysis.signal import bin_means, robust_sd
from aisid.data.checks.check import Check
from aisid.data.recording import Channel, Recording
from aisid.data.result import Array

_BIN_MS = 0.2
_STRETCH_MS = 400.0  # resolves 2.5 Hz, which is narrow beside any notch
_FEWEST_STRETCHES = 4  # with fewer, noise alone may show a tenth of its mean power
_MOST_STRETCHES = 25
_SLOW_HZ = (5.0, 20.0)  # one pole at 50 Hz leaves a fifteenth of the power here
_MAINS_HZ = (50.0, 60.0)
_NOTCH_HZ = 2.6  # on either side: three frequencies


def spectrum_checks(recording: Recording, lfp: Channel) -> list[Check]:
    """A pipette's noise is white or pink, and spikes and hum only add to it.

    So without a filter, no slow band is weaker than the floor that the fastest changes show.
    """
    size = max(1, round(_BIN_MS * recording.rate_hz / 1e3))
    n_bins = round(_STRETCH_MS * recording.rate_hz / 1e3 / size)
    starts = _stretch_starts(recording, lfp, n_bins * size)
    if len(starts) < _FEWEST_STRETCHES:
        return []
    rows = bin_means(lfp, np.array(starts[:_MOST_STRETCHES]), n_bins, size)
    floor = robust_sd(np.diff(rows).ravel()[:: len(rows)]) ** 2 / 2
    if not floor:
        return []
    taper = np.hanning(n_bins)
    spectra = np.fft.rfft((rows - rows.mean(axis=1, keepdims=True)) * taper)
    power = (np.abs(spectra) ** 2).mean(axis=0) / (taper @ taper) / floor
    hz = np.fft.rfftfreq(n_bins, size / recording.rate_hz)
    return _gap_checks(power, hz)


def _stretch_starts(recording: Recording, lfp: Channel, length: int) -> list[int]:
    """The starts of the first stretches of `length` samples in which the LFP has no gap."""
    starts: list[int] = []
    for start, stop in recording.selected:
        starts += range(start, stop - length + 1, length)
    return [start for start in starts[: 4 * _MOST_STRETCHES] if lfp.covers(start, start + length)]


def _gap_checks(power: Array, hz: Array) -> list[Check]:
    """Check the `power` at the slowest frequencies, and if those are there, at the mains."""
    low_hz, high_hz = _SLOW_HZ
    slow = Check.of("slowest_noise", power[(hz >= low_hz) & (hz <= high_hz)].mean())
    if not slow.passed:
        return [slow]
    at_mains = {mains: power[np.abs(hz - mains) <= _NOTCH_HZ].mean() for mains in _MAINS_HZ}
    weakest = min(_MAINS_HZ, key=lambda mains: at_mains[mains])
    return [slow, Check.of("notch", at_mains[weakest], hz=weakest)]
