"""The LFP before the soma fires, which is where the AIS shows.

While the somatic spike is only beginning, the AIS is the cell's one sink, and it charges all the
rest. So the field at any place is then proportional to dV/dt: steeply negative at the AIS, and
slightly positive where the current leaves. By the somatic peak that sink is over, while the sink of
the soma and the dendrites is at its largest. No choice of threshold enters into this.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from aisid.analysis.average.blocks import Blocks
from aisid.analysis.resampling import Draws, Estimate
from aisid.analysis.signal import STEP_MS, smooth, smooth_part
from aisid.analysis.site.events import FINEST_MS, SINK, SOURCE
from aisid.analysis.site.landmarks import Landmarks
from aisid.analysis.spikes.upstroke import FOOT_SHARE
from aisid.data.result import Array

# The fit starts this long before take-off, so that a slow potential under it is only a level.
_LEAD_MS = 1.5
_LOBE_LEAD_MS = 0.6  # over this long, the lobe of a 300 Hz filter is a straight line
_DIP = 0.95  # once dV/dt has fallen by a twentieth, the IS component is over
LEVEL_MS = (-2.5, -1.0)  # from take-off: the latest stretch that no AIS sink has reached
_EARLIEST_MS = -0.75  # the AIS is too near the soma for its sink to be deepest any earlier
_EARLY_SHARE = 0.85  # of the time from take-off to the soma's own sink, which builds up in the rest
_SMOOTHING = 1 / 8  # in rise times of the spike: narrow beside the sink of any AIS


@dataclass(frozen=True, kw_only=True)
class EarlyEvent:
    """The largest swing of one sign from just before take-off until the soma's own sink."""

    size_uv: Estimate  # positive
    late_share: Estimate  # how much of it is left around the somatic peak
    lead: float  # how far its extreme is ahead of the soma's sink, in rise times of the spike
    time_ms: Estimate  # of its extreme, from take-off


@dataclass(frozen=True, kw_only=True)
class EarlyField:
    slope: Estimate  # of the LFP on dV/dt, in µV per V/s; negative for inward current
    sink: EarlyEvent
    source: EarlyEvent


def measure_early_field(
    blocks: Blocks, marks: Landmarks, weights: Draws, *, high_passed: bool
) -> EarlyField:
    first, last = (marks.after_take_off(ms) for ms in LEVEL_MS)
    level = blocks.lfp[:, first : last + 1].mean(axis=1, keepdims=True)
    start = marks.after_take_off(_EARLIEST_MS)
    stop = round(marks.take_off + _EARLY_SHARE * (marks.soma - marks.take_off)) + 1
    sigma_ms = max(FINEST_MS, _SMOOTHING * marks.upstroke.rise_ms)
    early = weights @ (smooth_part(blocks.lfp, start, stop, sigma_ms) - level)
    soma = round(marks.soma)
    around_the_peak = slice(soma, max(soma, 2 * marks.upstroke.peak - soma) + 1)
    late = weights @ (blocks.lfp[:, around_the_peak] - level).mean(axis=1)
    n_blocks = len(blocks.counts)

    def event(sign: int) -> EarlyEvent:
        swing = early * sign
        top = int(swing.estimate.argmax())
        size = Estimate.of(swing.at(top), n_blocks)
        # The share of a sink that is lost in the noise means nothing, but it must stay finite.
        divisor = max(size.value, size.error)
        share = sign * late.estimate / divisor
        scatter = Estimate.of((late - early.at(top) * share) * sign, n_blocks)
        position = swing.map(lambda rows: start + rows.argmax(axis=1))
        return EarlyEvent(
            size_uv=size,
            late_share=Estimate(value=share, error=scatter.error / divisor),
            lead=(marks.soma - start - top) * STEP_MS / marks.upstroke.rise_ms,
            time_ms=Estimate.of((position - marks.take_off) * STEP_MS, n_blocks),
        )

    slopes = weights @ _foot_slopes(blocks, marks, high_passed=high_passed)
    return EarlyField(slope=Estimate.of(slopes, n_blocks), sink=event(SINK), source=event(SOURCE))


def _foot_slopes(blocks: Blocks, marks: Landmarks, *, high_passed: bool) -> Array:
    """Each block's slope of the LFP on dV/dt.

    The fit ends half-way through the foot, before the soma's own sink can reach a dendrite. A
    filter's lobe is fitted as a straight line, at a cost in noise that takes the whole foot to pay.
    """
    upstroke = marks.upstroke
    take_off = round(marks.take_off)
    dvdt = smooth(blocks.spike_mv, max(upstroke.finest_ms, upstroke.rise_ms / 10), 1)
    foot = _foot_length(dvdt[take_off : max(take_off, upstroke.fastest) + 1], marks)
    if high_passed:
        lead_ms = _LOBE_LEAD_MS
        length = foot
        degree = 1
    else:
        lead_ms = _LEAD_MS
        length = foot // 2
        degree = 0
    span = np.arange(max(0, take_off - round(lead_ms / STEP_MS)), take_off + length + 1)
    # More smoothing would raise the foot of dV/dt, and so flatten the slope.
    dvdt = smooth(blocks.spike_mv, upstroke.finest_ms, 1)
    terms = np.column_stack([dvdt[span], np.vander(span - take_off, degree + 1)])
    return blocks.lfp[:, span] @ np.linalg.pinv(terms)[0]


def _foot_length(rising: Array, marks: Landmarks) -> int:
    """A slow spike's foot must still span a doubling of dV/dt, short of the soma's own rise."""
    top = max(FOOT_SHARE * marks.upstroke.fastest_v_per_s, 2 * marks.upstroke.take_off_v_per_s)
    over = (rising >= top) | (rising < _DIP * np.maximum.accumulate(rising))
    if not over.any():
        return len(rising) // 2
    return int(over.argmax())
