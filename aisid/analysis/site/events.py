"""Sinks and sources in the averaged LFP, measured so that more spikes do not move them."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from aisid.analysis.average.blocks import Blocks
from aisid.analysis.resampling import student
from aisid.analysis.signal import STEP_MS, crossings, smooth_part, standard_error, summits
from aisid.analysis.site.cable import Shape
from aisid.analysis.site.foot import Foot, measure_foot
from aisid.analysis.site.highpass import has_lobe, lacks_slow_noise
from aisid.analysis.site.landmarks import Landmarks
from aisid.data.result import Array

EVENT_SD = 5.0  # the paper's criterion; across the search, noise passes it at 1 site in 10,000
# An event starts where it reaches this share of its size. A level in SD would come earlier with
# every spike added; a smaller share would be lost in the slow current that precedes any spike.
ONSET_SHARE = 0.2
SEARCH_MS = (-2.5, 5.0)  # from take-off; the paper's events span −0.4 to +4 ms
# Widths of smoothing, in rise times of the spike: from one that blurs nothing to one as wide as
# the currents of repolarisation. An event is measured at the first that makes it this clear.
_SCALES, _CLEAR_SD = (1 / 20, 1 / 10, 1 / 5, 2 / 5), 10.0
_FINEST_MS = 0.025  # the rise time of a 10 kHz filter; anything faster is noise


@dataclass(frozen=True, eq=False)
class Event:
    """Draws of an event's times, in ms from the start of the average, and of its signed size."""

    onset_ms: Array
    peak_ms: Array
    size_uv: Array
    sd: float  # its size over the noise
    seen: bool
    sigma_ms: float = 0.0  # the smoothing at which it was measured

    def since(self, position: Array | float) -> Event:
        """Return this event with its times counted from a position in the average."""
        ms = position * STEP_MS
        return replace(self, onset_ms=self.onset_ms - ms, peak_ms=self.peak_ms - ms)


@dataclass(frozen=True, eq=False)
class Field:
    """What the LFP does around the spike. Arrays are draws, in µV."""

    sink: Event
    source: Event
    foot: Foot
    shape: Shape
    seen: bool  # whether any sink or source stands out of the noise
    source_before_sink_uv: Array
    at_threshold_uv: Array
    at_stand_in_uv: Array
    at_soma_uv: Array  # when the soma's own sink is deepest
    at_peak_uv: Array  # the mean around the somatic peak
    at_decay_uv: Array  # the mean around the fastest repolarisation
    limit_uv: float  # the smallest brief event that would be seen
    like_dvdt: float  # the correlation with dV/dt, without the noise's share
    like_vm: float
    high_passed: bool


def measure_field(blocks: Blocks, marks: Landmarks, weights: Array) -> Field:
    zero, peak = marks.take_off, marks.upstroke.peak
    start, stop = (int(np.clip(zero + ms / STEP_MS, 0, blocks.lfp.shape[1])) for ms in SEARCH_MS)
    # The search spans at least two independent stretches, even at the widest smoothing.
    needed = student(EVENT_SD, 2 * max(1, len(blocks.lfp) - 1))
    sigmas = [max(_FINEST_MS, share * marks.upstroke.rise_ms) for share in _SCALES]
    smoothed = [smooth_part(blocks.lfp, start, stop, sigma) for sigma in sigmas]
    means = [weights[0] @ rows for rows in smoothed]
    noise = [standard_error(rows) for rows in smoothed]

    def clarity(sign: int, end: int | None) -> list[float]:
        return [(sign * mean[:end]).max() / sd for mean, sd in zip(means, noise, strict=True)]

    def event(sign: int, end: int | None = None) -> tuple[Event, Array]:
        """The largest event of this sign, and the largest opposite swing before it."""
        sds = clarity(sign, end)
        scale = next((i for i, sd in enumerate(sds) if sd >= _CLEAR_SD), int(np.argmax(sds)))
        rows = sign * (weights @ smoothed[scale][:, :end])
        tops = rows.argmax(axis=1)
        size = rows[np.arange(len(rows)), tops]
        onset = np.nan_to_num(crossings(rows, ONSET_SHARE * size, tops))
        top = summits(rows, tops)
        opposite = -np.where(np.arange(rows.shape[1]) <= tops[:, None], rows, 0).min(axis=1)
        draws = [(start + position) * STEP_MS for position in (onset, top)] + [sign * size]
        onset_ms, peak_ms, size_uv = np.array(draws, np.float32)
        return Event(
            onset_ms, peak_ms, size_uv, max(sds), max(sds) >= needed, sigmas[scale]
        ), opposite

    def at(position: Array) -> Array:
        index = np.clip(np.nan_to_num(position, nan=zero).round().astype(int), start, stop - 1)
        return np.einsum("ij,ji->i", weights, smoothed[0][:, index - start])

    def mean_around(centre: float, half: float) -> Array:
        part = blocks.lfp[
            :, min(int(centre - half), blocks.lfp.shape[1] - 1) : int(centre + half) + 1
        ]
        return weights @ part.mean(axis=1)

    sink, source_before = event(-1)
    # Later sources are the potassium current of repolarisation, which every membrane shows.
    source, _ = event(1, (peak + marks.decay) // 2 - start)
    late = max(1.0, peak - marks.soma)
    return Field(
        sink,
        source,
        measure_foot(blocks, marks, weights),
        Shape.of(blocks, marks),
        max(clarity(1, None)) >= needed or sink.seen,
        source_before,
        at(marks.threshold.position),
        at(marks.stand_in.position),
        mean_around(marks.soma, late / 4),
        mean_around(peak, late / 2),
        mean_around(marks.decay + late / 2, late),
        needed * noise[1],
        _likeness(blocks, marks, sigmas[1], noise[1], 1),
        _likeness(blocks, marks, sigmas[1], noise[1], 0),
        has_lobe(blocks, marks, weights) or lacks_slow_noise(blocks),
    )


def _likeness(
    blocks: Blocks, marks: Landmarks, sigma_ms: float, noise_uv: float, order: int
) -> float:
    lead = round(1 / STEP_MS)
    start, stop = max(0, int(marks.take_off) - lead), marks.decay + lead
    lfp = smooth_part(blocks.mean_lfp, start, stop, sigma_ms)
    slope = smooth_part(blocks.mean_vm, start, stop, sigma_ms, order)
    signal = lfp.var() - noise_uv**2
    if signal < (3 * noise_uv) ** 2:  # too faint for its shape to tell
        return 0.0
    # The pipette's resistance filters what it picks up, so the copy may lag by some 0.1 ms.
    shifted = np.array([np.roll(slope, lag) for lag in range(-10, 11)])
    covariances = (shifted - slope.mean()) @ lfp / len(lfp)
    return float(covariances[np.abs(covariances).argmax()] / np.sqrt(signal * slope.var()))
