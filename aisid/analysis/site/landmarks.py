"""The moments of the mean somatic spike that the LFP is timed against."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from aisid.analysis.average.blocks import Blocks
from aisid.analysis.resampling import Draws
from aisid.analysis.signal import STEP_MS, Noise, crossing, peaks, smooth, summit
from aisid.analysis.spikes.threshold import Threshold, find_thresholds
from aisid.analysis.spikes.upstroke import Upstroke
from aisid.data.result import Array
from aisid.options import Method

_FOOT_MS = (-6.0, -0.8)  # before the trigger: Vm's noise there is that at threshold
_BEFORE_UPSTROKE_MS = 3.0  # more than the widest smoothing reaches
_AFTER_PEAK_MS = 2.0  # no threshold is sought in what follows


@dataclass(frozen=True, kw_only=True, eq=False)
class Landmarks:
    """The key moments of the mean spike. Positions are fractional indices of the average."""

    upstroke: Upstroke
    threshold: Threshold
    take_off: float  # by dV/dt: every file has one, so it is the clock that sites share
    take_off_draws: Draws
    soma: float  # the fastest rise of the SD component, when the soma's own sink is deepest
    decay: int  # the fastest repolarisation
    peak_mv: float
    half_width_ms: float | None

    @property
    def threshold_or_take_off(self) -> Draws:
        """The position from which a site's times are counted."""
        return Draws(np.nan_to_num(self.threshold.position.stacked, nan=self.take_off))

    def after_take_off(self, time_ms: float) -> int:
        """The sample that is nearest to a time from take-off, or the first if that is earlier."""
        return max(0, round(self.take_off + time_ms / STEP_MS))


def vm_noise(blocks: Blocks) -> Noise:
    """The noise of the mean Vm just before the spike, from the scatter between the blocks."""
    foot = slice(*np.searchsorted(blocks.time_ms, _FOOT_MS))
    if len(blocks.vm) == 1:
        return Noise(blocks.vm[:, foot])
    scatter = blocks.vm[:, foot] - blocks.mean_vm[foot]
    return Noise(scatter / np.sqrt(len(blocks.vm) - 1))


def find_landmarks(blocks: Blocks, weights: Draws, method: Method) -> Landmarks:
    upstroke = blocks.drive.upstroke(blocks.spike_mv, blocks.trigger, blocks.rate_hz)
    spikes_mv = _resampled_spikes(blocks, weights, upstroke)
    threshold, by_dvdt = find_thresholds(spikes_mv, upstroke, vm_noise(blocks), method)
    threshold = blocks.drive.on_the_membrane(threshold)
    take_off_draws = Draws(np.nan_to_num(by_dvdt.position.stacked, nan=upstroke.start))
    take_off = float(take_off_draws.estimate)

    # Heights and widths are those of the membrane, with any pulse's charging.
    vm, peak = blocks.mean_vm, upstroke.peak
    half_way_mv = (threshold.mv.estimate + vm[peak]) / 2
    up = crossing(vm, half_way_mv, peak)
    under = peak + np.flatnonzero(vm[peak:] < half_way_mv)
    down = int(under[0]) if under.size else len(vm) - 1
    half_width_ms = None
    if under.size and up:
        half_width_ms = (down - up) * STEP_MS

    dvdt = smooth(blocks.spike_mv, max(upstroke.rise_ms / 20, 2 * STEP_MS), 1)
    return Landmarks(
        upstroke=upstroke,
        threshold=threshold,
        take_off=take_off,
        take_off_draws=take_off_draws,
        soma=_fastest_somatic_rise(dvdt, upstroke, take_off),
        decay=peak + int(dvdt[peak : 2 * down - peak + 1].argmin()),
        peak_mv=float(vm[peak]),
        half_width_ms=half_width_ms,
    )


def _resampled_spikes(blocks: Blocks, weights: Draws, upstroke: Upstroke) -> Draws:
    """Draws of the spike without a pulse's charging. Only the part near its rise is filled in."""
    start = max(0, upstroke.start - round(_BEFORE_UPSTROKE_MS / STEP_MS))
    stop = min(len(blocks.spike_mv), upstroke.peak + round(_AFTER_PEAK_MS / STEP_MS))
    rows = np.zeros((len(weights.stacked), stop))
    rows[:, start:] = weights.stacked @ blocks.vm[:, start:stop]
    rows -= blocks.drive.charging_mv[:stop]
    return Draws(rows)


def _fastest_somatic_rise(dvdt: Array, upstroke: Upstroke, take_off: float) -> float:
    """The position of the last clear peak of dV/dt, which is that of the SD component."""
    rising = dvdt[: upstroke.peak + 1]
    first = upstroke.fastest - 1
    last_peak = first + max(peaks(rising[first:], rising.max() / 3), default=1)
    # Where the IS component is the steeper and the SD one a mere shoulder, take the mid-rise.
    return max(summit(dvdt, last_peak), (take_off + upstroke.peak) / 2)
