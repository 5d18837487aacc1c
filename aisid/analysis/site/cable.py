"""Whether a dendrite's field looks active or passive: a contest of two shapes from cable theory.

A passive cable passes the somatic Vm through exp(−√(iωT)), where T grows with the square of the
distance, and its membrane current is mostly capacitive: the derivative of what arrives. Along an
active cable the spike travels as a wave, whose membrane current is the second derivative.
"""

from __future__ import annotations

from functools import cache

import numpy as np

from aisid.analysis.average.blocks import Blocks
from aisid.analysis.signal import STEP_MS, standard_error
from aisid.analysis.site.landmarks import Landmarks
from aisid.data.result import Array

# T = 4 Ri Cm x² / d: from the soma itself to about 150 µm out on a dendrite of 0.5 µm.
_CABLES_MS = np.r_[0, np.geomspace(0.01, 3, 12)]
_SPAN_MS = (-1.0, 5.0)  # from take-off, to the end of repolarisation
_BIN = 10  # samples of the average: 0.1 ms, within which a dendrite's current hardly changes
# Noise alone moves a misfit by about this many of its variances (√(2 × 60) for 60 bins), so two
# fits that are both so good are a tie.
_TIE = 10.0


def shape_ratio(blocks: Blocks, marks: Landmarks) -> float:
    """The misfit of the best passive shape over that of the best active one, both beyond noise."""
    start, stop = (round(marks.take_off + ms / STEP_MS) for ms in _SPAN_MS)
    start = max(0, start)
    n_bins = (min(stop, len(blocks.time_ms)) - start) // _BIN

    def binned(rows: Array) -> Array:
        return rows[..., start : start + n_bins * _BIN].reshape(-1, n_bins, _BIN).mean(axis=2)

    lfp_uv = binned(blocks.mean_lfp)[0]
    variance = standard_error(binned(blocks.lfp)) ** 2

    def misfit(shapes: Array) -> float:
        shared = np.maximum(shapes @ lfp_uv, 0)  # no weight may be negative
        explained = (shared**2 / (shapes**2).sum(axis=1)).max()
        return max(0.0, float((lfp_uv @ lfp_uv - explained) / variance) - n_bins) + _TIE

    passive = _passive_fields(blocks.spike_mv, start, start + n_bins * _BIN)
    active = np.gradient(passive, axis=1)
    return misfit(binned(passive)) / misfit(binned(active))


def _passive_fields(vm_mv: Array, start: int, stop: int) -> Array:
    """dV/dt as it arrives along each cable. Only the part from `start` to `stop` is meant."""
    first = max(0, 2 * start - stop)
    dvdt = np.gradient(vm_mv[first:stop])
    n = 1 << (4 * len(dvdt)).bit_length()  # room for the cables' long tails
    fields = np.fft.irfft(np.fft.rfft(dvdt, n) * _cable_filters(n), n)
    return np.pad(fields[:, : len(dvdt)], ((0, 0), (first, 0)))


@cache
def _cable_filters(n: int) -> Array:
    omega = 2 * np.pi * np.fft.rfftfreq(n, STEP_MS)
    return np.asarray(np.exp(-np.sqrt(1j * omega * _CABLES_MS[:, None])))
