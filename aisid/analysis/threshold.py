"""Where a spike takes off: the somatic threshold, by one of three methods."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Literal, get_args

import numpy as np

from aisid.analysis.signal import STEP_MS, crossing, peaks, robust_sd, smooth, summit
from aisid.model.result import Array

Method = Literal["third-derivative", "dvdt", "phase-plane"]

_SLOWEST_RATE_HZ = 9_900  # 10 kHz, however rounded: two or three samples on the upstroke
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
# In units of the rise time, height over fastest rise. Less smoothing than the first resolves
# nothing more; more than the second merges the IS and SD peaks.
_LEAST_SMOOTHING, _MOST_SMOOTHING = 1 / 16, 1 / 5


@dataclass(frozen=True)
class Upstroke:
    """Where and how finely to look for the threshold. Positions are indices of the trace."""

    start: int
    fastest: int
    peak: int
    sigma_ms: float  # of the Gaussian that smooths the derivatives
    noise: float  # SD of the third derivative at that smoothing, mV/ms³


def check_method(method: str) -> None:
    if method not in get_args(Method):
        raise ValueError(f"threshold is {method!r}; choose from {', '.join(get_args(Method))}.")


def sampling_warnings(rate_hz: float) -> tuple[str, ...]:
    if rate_hz >= _SLOWEST_RATE_HZ:
        return ()
    return (f"Sampling at {rate_hz / 1e3:.3g} kHz is too slow to time a spike. Use 20 kHz or more.",)


def survey(vm_mv: Array, trigger: int, rate_hz: float, noise_mv: Array | None = None) -> Upstroke:
    """Find the upstroke through index `trigger`, and choose the smoothing from the noise.

    `noise_mv` is a stretch of the trace's noise alone; by default, the trace before the upstroke.
    """
    finest = max(2 * STEP_MS, 500 / rate_hz)  # half a sample hides the joints of interpolation
    search = round(_SEARCH_MS / STEP_MS)
    fallen = np.maximum.accumulate(vm_mv[trigger:]) - vm_mv[trigger:] > np.ptp(vm_mv) / 10
    end = trigger + int(fallen.argmax()) if fallen.any() else len(vm_mv)
    peak = trigger + int(vm_mv[trigger:end].argmax())
    first = max(0, trigger - search)
    height = vm_mv[peak] - vm_mv[first : peak + 1].min()
    slope = smooth(vm_mv[: peak + search], max(finest, 0.04))  # narrow beside any upstroke
    slope = np.gradient(slope, STEP_MS)
    # From a quarter of the height on, so that the edge of a stimulus is not taken for it.
    first = int(crossing(vm_mv, vm_mv[peak] - 0.75 * height, peak) or first)
    fastest = first + int(slope[first : peak + 1].argmax())
    rise_ms = height / slope[fastest]

    start = max(0, fastest - search)
    pause = round(_PAUSE_MS / STEP_MS)
    early = np.arange(max(start, pause), fastest)
    slowed = early[slope[early] <= slope[early - pause]]
    start = int(slowed[-1]) if slowed.size else start

    noise_mv = vm_mv[: max(start, fastest - search, pause)] if noise_mv is None else noise_mv
    least = max(finest, _LEAST_SMOOTHING * rise_ms)
    sigma = _WIDENING ** round(math.log(least, _WIDENING))  # few widths, so kernels are reused
    while True:
        noise = robust_sd(smooth(noise_mv, sigma, 3))
        largest = derivative(vm_mv, start, fastest, sigma, 3).max()
        if largest >= _WANTED_SNR * noise or sigma * _WIDENING > _MOST_SMOOTHING * rise_ms:
            return Upstroke(start, fastest, peak, sigma, noise)
        sigma *= _WIDENING


def find_threshold(vm_mv: Array, upstroke: Upstroke, method: Method) -> float | None:
    """The threshold's position in the trace, between samples; None if the method finds none."""
    reach = round(2 * upstroke.sigma_ms / STEP_MS)  # smoothing moves a peak up to one SD earlier
    start, stop, sigma = max(0, upstroke.start - reach), upstroke.fastest, upstroke.sigma_ms
    if method == "dvdt":
        slope = derivative(vm_mv, start, stop, min(sigma, 0.05), 1)
        position = crossing(slope, ONSET_V_PER_S, int(slope.argmax()))
        return None if position is None else start + position
    curve = derivative(vm_mv, start, stop, sigma, 3)
    tops = peaks(curve)
    tops = tops[curve[tops] >= max(_PEAK_SD * upstroke.noise, _PEAK_SHARE * curve.max())]
    if not tops.size:
        return None
    if method == "third-derivative":
        return start + summit(curve, int(tops[0]))
    # The phase plot's slope, d(dV/dt)/dV, at its first maximum (Sekerli et al. 2004). It is a
    # ratio, so it is sought only where the spike has begun: around the first peak found above.
    slope, bend = (derivative(vm_mv, start, stop, sigma, order) for order in (1, 2))
    after = int(tops[0]) + int(np.argmax(np.r_[curve[tops[0] :], -1] < 0))
    begun = (np.arange(len(slope)) <= after) & (slope >= slope[tops[0]] / 2) & (slope > 0)
    ratio = np.divide(bend, slope, out=np.zeros_like(bend), where=begun)
    return start + summit(ratio, int(ratio.argmax())) if begun.any() else None


def derivative(vm_mv: Array, start: int, stop: int, sigma_ms: float, order: int) -> Array:
    """Smooth only as much of the trace as reaches into `start` to `stop`, inclusive."""
    reach = round(6 * sigma_ms / STEP_MS)
    left = max(0, start - reach)
    return smooth(vm_mv[left : stop + reach + 1], sigma_ms, order)[start - left : stop + 1 - left]
