"""The moments of the mean somatic spike that the LFP is timed against."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from aisid.analysis.average.blocks import Blocks
from aisid.analysis.signal import STEP_MS, Noise, crossing, peaks, smooth, summit
from aisid.analysis.spikes.threshold import Threshold, find_thresholds
from aisid.analysis.spikes.upstroke import Upstroke
from aisid.data.result import Array
from aisid.options import Method

_FOOT_MS = (-6.0, -0.8)  # before the trigger: Vm's noise there is that at threshold


@dataclass(frozen=True, kw_only=True, eq=False)
class Landmarks:
    """The key moments of the mean spike. Positions are fractional indices of the average."""

    upstroke: Upstroke
    threshold: Threshold
    take_off: float  # by dV/dt: every file has one, so it is the clock that sites share
    take_off_draws: Array
    soma: float  # the fastest rise of the SD component, when the soma's own sink is deepest
    decay: int  # the fastest repolarisation
    peak_mv: float
    half_width_ms: float | None


def vm_noise(blocks: Blocks) -> Noise:
    """The noise of the mean Vm just before the spike, from the scatter between the blocks."""
    foot = slice(*np.searchsorted(blocks.time_ms, _FOOT_MS))
    scatter = blocks.vm[:, foot] - (blocks.mean_vm[foot] if len(blocks.vm) > 1 else 0)
    return Noise(scatter / np.sqrt(max(1, len(blocks.vm) - 1)))


def find_landmarks(blocks: Blocks, weights: Array, method: Method) -> Landmarks:
    vm, drive = blocks.spike_mv, blocks.drive
    upstroke = drive.upstroke(vm, blocks.trigger, blocks.rate_hz)

    left = max(0, upstroke.start - round(3 / STEP_MS))  # more than the widest smoothing reaches
    rows = np.zeros((len(weights), min(len(vm), upstroke.peak + round(2 / STEP_MS))))
    rows[:, left:] = weights @ blocks.vm[:, left : rows.shape[1]]
    rows -= drive.charging_mv[: rows.shape[1]]
    threshold, by_dvdt = find_thresholds(rows, upstroke, vm_noise(blocks), method)
    threshold = drive.on_the_membrane(threshold)
    take_off_draws = np.nan_to_num(by_dvdt.position, nan=upstroke.start)
    take_off = float(take_off_draws[0])

    slope = smooth(vm, max(upstroke.rise_ms / 20, 2 * STEP_MS), 1)
    rising = slope[: upstroke.peak + 1]
    last = max(peaks(rising[upstroke.fastest - 1 :], rising.max() / 3), default=1)
    # Where the IS component is the steeper and the SD one a mere shoulder, take the mid-rise.
    soma = max(summit(slope, upstroke.fastest - 1 + last), (take_off + upstroke.peak) / 2)
    vm = blocks.mean_vm  # heights and widths are those of the membrane, with its charging
    half_way = (threshold.mv[0] + vm[upstroke.peak]) / 2
    under = upstroke.peak + np.flatnonzero(vm[upstroke.peak :] < half_way)
    down = int(under[0]) if under.size else len(vm) - 1
    up = crossing(vm, half_way, upstroke.peak)
    return Landmarks(
        upstroke=upstroke,
        threshold=threshold,
        take_off=take_off,
        take_off_draws=take_off_draws,
        soma=soma,
        decay=upstroke.peak + int(slope[upstroke.peak : 2 * down - upstroke.peak + 1].argmin()),
        peak_mv=float(vm[upstroke.peak]),
        half_width_ms=(down - up) * STEP_MS if under.size and up else None,
    )
