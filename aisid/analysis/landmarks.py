"""The moments of the mean somatic spike that the LFP is timed against."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from aisid.analysis.averaging import Average
from aisid.analysis.signal import STEP_MS, Noise, crossing, peaks, smooth, summit
from aisid.analysis.threshold import find_thresholds, survey
from aisid.model.result import Array
from aisid.options import Method

_FOOT_MS = (-6.0, -0.8)  # before the trigger: Vm's noise there is that at threshold


@dataclass(frozen=True, eq=False)
class Landmarks:
    """Positions are fractional indices of the average."""

    threshold: Array  # draws
    threshold_mv: Array  # draws
    soma: float  # the fastest rise of the SD component, when the soma's own sink is deepest
    peak: int
    decay: int  # the fastest repolarisation
    rise_ms: float
    peak_mv: float
    half_width_ms: float | None
    warnings: tuple[str, ...]


def find_landmarks(average: Average, weights: Array, method: Method) -> Landmarks:
    vm, blocks, time_ms = average.vm_mv, average._vm_blocks, average.time_ms
    foot = slice(*np.searchsorted(time_ms, _FOOT_MS))
    scatter = blocks[:, foot] - (vm[foot] if len(blocks) > 1 else 0)
    noise = Noise(scatter / np.sqrt(max(1, len(blocks) - 1)))
    upstroke = survey(vm, int(np.searchsorted(time_ms, 0)), average._rate_hz, noise)

    left = max(0, upstroke.start - round(3 / STEP_MS))  # more than the widest smoothing reaches
    rows = np.zeros((len(weights), min(len(vm), upstroke.peak + round(2 / STEP_MS))))
    rows[:, left:] = weights @ blocks[:, left : rows.shape[1]]
    threshold = find_thresholds(rows, upstroke, method)
    warnings: tuple[str, ...] = ()
    if np.isnan(threshold[0]):
        other: Method = "third-derivative" if method == "dvdt" else "dvdt"
        threshold = find_thresholds(rows, upstroke, other)
        warnings = (f"The {method} method finds no threshold here, so {other} stands in for it.",)
    found = np.isfinite(threshold)
    threshold = np.where(found, threshold, threshold[0] if found[0] else upstroke.start)
    threshold_mv = np.array(
        [
            np.interp(at % 1, (0, 1), row[int(at) :][:2])
            for at, row in zip(threshold, rows, strict=True)
        ]
    )

    slope = smooth(vm, max(upstroke.rise_ms / 20, 2 * STEP_MS), 1)
    rising = slope[: upstroke.peak + 1]
    last = max(peaks(rising[upstroke.fastest - 1 :], rising.max() / 3), default=1)
    # Where the IS component is the steeper and the SD one a mere shoulder, take the mid-rise.
    soma = max(summit(slope, upstroke.fastest - 1 + last), (threshold[0] + upstroke.peak) / 2)
    half_way = (threshold_mv[0] + vm[upstroke.peak]) / 2
    under = upstroke.peak + np.flatnonzero(vm[upstroke.peak :] < half_way)
    down = int(under[0]) if under.size else len(vm) - 1
    up = crossing(vm, half_way, upstroke.peak)
    return Landmarks(
        threshold,
        threshold_mv if found[0] else np.full(len(weights), np.nan),
        soma,
        upstroke.peak,
        upstroke.peak + int(slope[upstroke.peak : 2 * down - upstroke.peak + 1].argmin()),
        upstroke.rise_ms,
        float(vm[upstroke.peak]),
        (down - up) * STEP_MS if under.size and up else None,
        warnings,
    )
