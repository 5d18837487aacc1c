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


def shape_ratio(blocks: Blocks, marks: Landmarks, *, is_lifted: bool) -> float:
    """The misfit of the best passive shape over that of the best active one, both beyond noise.

    At a site that `is_lifted`, the contest is held again with the soma's sink added to both shapes,
    and the geometric mean of the two counts. Without a lift, nothing would catch the cases in which
    that added sink takes the place of the dendrite's own.
    """
    start, stop = (marks.after_take_off(ms) for ms in _SPAN_MS)
    n_bins = (min(stop, len(blocks.time_ms)) - start) // _BIN

    def binned(rows: Array) -> Array:
        return rows[..., start : start + n_bins * _BIN].reshape(-1, n_bins, _BIN).mean(axis=2)

    lfp_uv = binned(blocks.mean_lfp)[0]
    variance = standard_error(binned(blocks.lfp)) ** 2

    def misfit(shapes: Array, stray: Array | None = None) -> float:
        unexplained = lfp_uv @ lfp_uv - _explained(lfp_uv, shapes, stray)
        return max(0.0, float(unexplained / variance) - n_bins) + _TIE

    fields = _passive_fields(blocks.spike_mv, start, start + n_bins * _BIN)
    passive = binned(fields)
    active = binned(np.gradient(fields, axis=1))
    ratio = misfit(passive) / misfit(active)
    if not is_lifted:
        return ratio
    somatic_sink = -passive[0].clip(0)  # it flows for as long as Vm rises
    return float(np.sqrt(ratio * misfit(passive, somatic_sink) / misfit(active, somatic_sink)))


def _explained(lfp_uv: Array, shapes: Array, stray: Array | None) -> float:
    """The most power that one of the shapes explains, with the `stray` field if there is one.

    No weight may be negative.
    """
    if stray is None:
        return _explained_by_one(lfp_uv, shapes)
    best = _explained_by_one(lfp_uv, np.vstack([shapes, stray]))
    pairs = np.stack([shapes, np.broadcast_to(stray, shapes.shape)], axis=1)
    shared = pairs @ lfp_uv
    weights = (np.linalg.pinv(pairs @ pairs.mT) @ shared[..., None])[..., 0]
    explained = (weights * shared).sum(axis=1)
    return float(explained[(weights >= 0).all(axis=1)].max(initial=best))


def _explained_by_one(lfp_uv: Array, shapes: Array) -> float:
    return float((np.maximum(shapes @ lfp_uv, 0) ** 2 / (shapes**2).sum(axis=1)).max())


def _passive_fields(vm_mv: Array, start: int, stop: int) -> Array:
    """dV/dt as it arrives along each cable. Only the part from `start` to `stop` is meant."""
    first = max(0, 2 * start - stop)
    dvdt = np.gradient(vm_mv[first:stop])
    length = 1 << (4 * len(dvdt)).bit_length()  # room for the cables' long tails
    fields = np.fft.irfft(np.fft.rfft(dvdt, length) * _cable_filters(length), length)
    return np.pad(fields[:, : len(dvdt)], ((0, 0), (first, 0)))


@cache
def _cable_filters(length: int) -> Array:
    omega = 2 * np.pi * np.fft.rfftfreq(length, STEP_MS)
    return np.asarray(np.exp(-np.sqrt(1j * omega * _CABLES_MS[:, None])))
