"""Where a spike takes off: the somatic threshold, by one of three methods."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from aisid.analysis.signal import (
    STEP_MS,
    Noise,
    crossing,
    highest_near,
    peaks,
    smooth,
    smooth_part,
    summit,
)
from aisid.model.result import Array
from aisid.options import Method

_SLOWEST_RATE_HZ = 9_900  # 10 kHz, however rounded: two or three samples on the upstroke
_ARTEFACT_MV = 5.0  # Vm never falls this far, on average, just before a spike
ONSET_V_PER_S = 10.0  # the usual criterion of the dV/dt method, and eFEL's
# The IS component leads the fastest rise by a millisecond or two, even at room temperature.
_SEARCH_MS = 3.0
# Charging by a current step slows down, a spike speeds up; the pause between its IS and SD
# components lasts under a millisecond. So the spike starts after dV/dt last fell over that long.
_PAUSE_MS = 1.0
# A peak counts from 5 SD of the noise, as the paper's events do. Ripples on a noise-free trace
# are kept out by asking for a twentieth of the largest peak, too.
_PEAK_SD, _PEAK_SHARE = 5.0, 0.05
# Smoothing widens in steps until noise is this small beside the largest peak: an IS peak of a
# tenth of the SD peak's height then reaches 5 SD.
_WANTED_SNR, _WIDENING = 50.0, 2 ** (1 / 8)
_FOLLOWED_SD = 10.0  # a peak this clear is placed to about a tenth of its width
# In units of the rise time, height over fastest rise. Less smoothing than the first resolves
# nothing more; more than the second merges the IS and SD peaks.
_LEAST_SMOOTHING, _MOST_SMOOTHING = 1 / 12, 1 / 5


@dataclass(frozen=True)
class Upstroke:
    """Where and how finely to look for the threshold. Positions are indices of the trace."""

    start: int
    fastest: int
    peak: int
    rise_ms: float  # the spike's height over its fastest rise: its own scale of time
    sigma_ms: float  # of the Gaussian that smooths the derivatives
    first: int | None  # the first positive peak of the third derivative


def upstroke_warnings(vm_mv: Array, trigger: int, rate_hz: float) -> tuple[str, ...]:
    """What would make the threshold of this mean spike unsound."""
    warnings = []
    if rate_hz < _SLOWEST_RATE_HZ:
        warnings.append(
            f"{rate_hz / 1e3:.3g} kHz is too slow to time a spike. Sample at 20 or more."
        )
    foot = vm_mv[max(0, trigger - round(_SEARCH_MS / STEP_MS)) : trigger]
    if (np.maximum.accumulate(foot) - foot).max(initial=0) > _ARTEFACT_MV:
        warnings.append(
            "The spike rises out of a stimulus artefact, so its threshold, and all that is "
            "measured from it, may be wrong. Fire the cell with steady current."
        )
    return tuple(warnings)


def survey(vm_mv: Array, trigger: int, rate_hz: float, noise: Noise) -> Upstroke:
    """Find the upstroke through index `trigger`, and its first peak of the third derivative.

    Heavy smoothing shows which peak is first, but moves it earlier. So the peak is then followed
    through lighter smoothing for as long as it stands clear of the noise.
    """
    finest = max(2 * STEP_MS, 500 / rate_hz)  # half a sample hides the joints of interpolation
    start, fastest, peak, rise_ms = _bounds(vm_mv, trigger, finest)
    least, most = (max(finest, share * rise_ms) for share in (_LEAST_SMOOTHING, _MOST_SMOOTHING))
    low, high = (round(math.log(sigma, _WIDENING)) for sigma in (least, most))
    tried = []
    for sigma in (_WIDENING**n for n in range(low, high + 1)):  # few widths, so kernels are reused
        left = max(0, start - round(2 * sigma / STEP_MS))  # smoothing moves a peak earlier
        curve, sd = smooth_part(vm_mv, left, fastest + 1, sigma, 3), noise.sd(sigma, 3)
        tried.append((sigma, left, curve, sd))
        if curve.max() >= _WANTED_SNR * sd:
            break
    tops = peaks(curve, max(_PEAK_SD * sd, _PEAK_SHARE * curve.max()))
    if not tops:
        return Upstroke(start, fastest, peak, rise_ms, sigma, None)
    first = left + tops[0]
    for finer, left, curve, sd in reversed(tried[:-1]):
        top = highest_near(curve, first - left, round(sigma / STEP_MS / 2))
        if curve[top] < _FOLLOWED_SD * sd:
            break
        sigma, first = finer, left + top
    return Upstroke(start, fastest, peak, rise_ms, sigma, first)


def _bounds(vm_mv: Array, trigger: int, finest_ms: float) -> tuple[int, int, int, float]:
    """The start of the upstroke, its fastest rise, its peak, and its rise time in ms."""
    search, pause = round(_SEARCH_MS / STEP_MS), round(_PAUSE_MS / STEP_MS)
    fallen = np.maximum.accumulate(vm_mv[trigger:]) - vm_mv[trigger:] > np.ptp(vm_mv) / 10
    end = trigger + int(fallen.argmax()) if fallen.any() else len(vm_mv)
    peak = trigger + int(vm_mv[trigger:end].argmax())
    height = vm_mv[peak] - vm_mv[max(0, trigger - search) : peak + 1].min()
    slope = smooth(vm_mv[: peak + pause], max(finest_ms, 0.04), 1)  # narrow beside any upstroke
    # From a quarter of the height on, so that the edge of a stimulus is not taken for it.
    first = int(crossing(vm_mv, vm_mv[peak] - 0.75 * height, peak) or 0)
    fastest = first + int(slope[first : peak + 1].argmax())
    start = max(0, fastest - search)
    early = np.arange(max(start, pause), fastest)
    slowed = early[slope[early] <= slope[early - pause]]
    return int(slowed[-1]) if slowed.size else start, fastest, peak, height / slope[fastest]


def find_threshold(vm_mv: Array, upstroke: Upstroke, method: Method) -> float | None:
    """The threshold's position in the trace, between samples; None if the method finds none."""
    (position,) = find_thresholds(vm_mv[None], upstroke, method)
    return None if np.isnan(position) else float(position)


def find_thresholds(rows: Array, upstroke: Upstroke, method: Method) -> Array:
    """The same for resampled versions of one spike, with NaN for None."""
    sigma, first = upstroke.sigma_ms, upstroke.first
    start = max(0, min(upstroke.start, first or upstroke.start) - round(_PAUSE_MS / STEP_MS / 2))

    def derivative(order: int, sigma_ms: float = sigma) -> Array:
        return smooth_part(rows, start, upstroke.fastest + 1, sigma_ms, order)

    if method == "dvdt":
        slopes = derivative(1, min(sigma, 0.05))  # a first derivative needs little smoothing
        found = [crossing(slope, ONSET_V_PER_S, int(slope.argmax())) for slope in slopes]
    elif first is None:
        found = [None] * len(rows)
    else:
        curves = derivative(3)
        tops = [highest_near(c, first - start, round(1.5 * sigma / STEP_MS)) for c in curves]
        if method == "third-derivative":
            found = list(map(summit, curves, tops))
        else:
            found = list(map(_steepest_phase, derivative(1), derivative(2), curves, tops))
    return start + np.array(found, float)


def _steepest_phase(slope: Array, bend: Array, third: Array, top: int) -> float | None:
    """The first maximum of the phase plot's slope, d(dV/dt)/dV.

    That is a ratio, wild where dV/dt is near zero, so it is sought only around index `top`, the
    first peak of the third derivative.
    """
    end = top + int(np.argmax(np.r_[third[top:], -1] < 0))
    begun = (np.arange(len(slope)) <= end) & (slope >= slope[top] / 2) & (slope > 0)
    ratio = np.divide(bend, slope, out=np.zeros_like(bend), where=begun)
    return summit(ratio, int(ratio.argmax())) if begun.any() else None
