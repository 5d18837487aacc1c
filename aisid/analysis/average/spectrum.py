"""Check the LFP's noise for the gaps that a notch or a mild high-pass filter leaves in it."""

from __future__ import annotations

import numpy as np

from aisid.analysis.signal import bin_means, robust_sd
from aisid.data.checks.check import Check
from aisid.data.recording import Channel, Recording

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
    length = n_bins * size
    sweeps = [(start, stop) for start, stop in recording.selected if stop - start >= length]
    starts = [at for start, stop in sweeps for at in range(start, stop - length + 1, length)]
    starts = [at for at in starts[: 4 * _MOST_STRETCHES] if lfp.covers(at, at + length)]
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
    slow = Check.of("slowest_noise", power[(hz >= _SLOW_HZ[0]) & (hz <= _SLOW_HZ[1])].mean())
    if not slow.passed:
        return [slow]
    at_mains = {mains: power[np.abs(hz - mains) <= _NOTCH_HZ].mean() for mains in _MAINS_HZ}
    mains = min(at_mains, key=at_mains.__getitem__)
    return [slow, Check.of("notch", at_mains[mains], hz=mains)]
