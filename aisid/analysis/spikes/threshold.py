"""The somatic threshold, by three methods that check each other."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from aisid.analysis.resampling import Draws
from aisid.analysis.signal import (
    STEP_MS,
    Noise,
    crossing,
    highest_near,
    peaks,
    smooth_part,
    summit,
    summits,
)
from aisid.analysis.spikes.upstroke import ONSET_V_PER_S, Upstroke
from aisid.data.result import Array, Measure
from aisid.options import Method

_PEAK_SD = 5.0  # a peak counts from this many SD of the noise, as the paper's events do
_PEAK_SHARE = 0.05  # and from this share of the largest, which keeps out a clean trace's ripples
# Smoothing widens until noise is this small beside the largest peak: an IS peak of a tenth of the
# SD peak's height then reaches 5 SD.
_WANTED_SNR = 50.0
_WIDENING = 2 ** (1 / 8)  # the ratio of each width of smoothing to the one before
_FOLLOWED_SD = 10.0  # a peak this clear is placed to about a tenth of its width
# These two are in units of the rise time, which is the spike's height over its fastest rise.
_LEAST_SMOOTHING = 1 / 12  # less resolves nothing more
_MOST_SMOOTHING = 1 / 5  # more merges the IS and SD peaks
# Sodium channels open e-fold in 4 to 6 mV, so the methods place one take-off within that much of
# each other. A peak farther up the spike belongs to the SD component.
_AGREEMENT_MV = 5.0
# A peak this far below the take-off belongs to a slow approach, where noise moves it by hundreds of
# µs, and where a threshold would differ from file to file of one cell.
_APPROACH_MV = 1.5
_SLOPE_MS = 0.05  # a first derivative needs no more smoothing than this
# These two are in widths of the smoothing. A peak that lies farther away is another one.
_RESAMPLE_REACH = 1.5  # from the mean's peak to that of a resample
_SINGLE_REACH = 2.0  # from where a single spike's threshold is expected to its own peak


@dataclass(frozen=True, eq=False)
class Threshold:
    """Draws of a threshold's position, as a fractional index of the trace, and of Vm there."""

    position: Draws
    mv: Draws
    method: Method
    sigma_ms: float = _SLOPE_MS  # the smoothing at which it was found
    stands_in: bool = False  # the method that was asked for found none
    warnings: tuple[str, ...] = ()
    # How far below and above it the other methods put the threshold.
    doubt_mv: tuple[float, float] = (0.0, 0.0)

    def with_doubt(self, measure: Measure) -> Measure:
        """Widen a threshold's interval, which so far covers noise, by doubt about the method."""
        if measure.interval is None:
            return measure
        low, high = np.array(measure.interval, float) + self.doubt_mv
        return replace(measure, interval=(low, high))


class _Peak(NamedTuple):
    """A peak of the third derivative: its index in the trace, and the smoothing that shows it."""

    at: int
    sigma_ms: float


def find_thresholds(
    spikes_mv: Draws, upstroke: Upstroke, noise: Noise, method: Method
) -> tuple[Threshold, Threshold]:
    """The threshold by `method`, and that by dV/dt, which stands in where the method finds none.

    `spikes_mv` is a mean spike with any resamples of it, and `noise` is that of the mean.
    """
    sigma_ms = smoothing_ms(spikes_mv.estimate, upstroke, noise)
    slope_ms = min(sigma_ms, _SLOPE_MS)
    take_off_v_per_s = upstroke.take_off_v_per_s
    take_off = _at(
        spikes_mv, upstroke.passing(spikes_mv.stacked, take_off_v_per_s, slope_ms), "dvdt"
    )
    found = []
    if peak := _first_peak(spikes_mv.estimate, upstroke, noise, sigma_ms):
        found += _if_at_take_off(_at_the_peak(spikes_mv, upstroke, peak), take_off.mv.estimate)
    if method == "dvdt":
        at_onset = _at(
            spikes_mv, upstroke.passing(spikes_mv.stacked, ONSET_V_PER_S, slope_ms), "dvdt"
        )
        if at_onset.position.estimate >= upstroke.start:
            found.append(at_onset)

    every_mv = [threshold.mv.estimate for threshold in (*found, take_off)]
    stand_in = replace(
        _doubted(take_off, every_mv),
        stands_in=True,
        warnings=(_why_dvdt_stands_in(method, take_off_v_per_s),),
    )
    for threshold in found:
        if threshold.method == method:
            return _doubted(threshold, every_mv), stand_in
    return stand_in, stand_in


def _doubted(threshold: Threshold, every_mv: list[float]) -> Threshold:
    """Note how far below and above this threshold the other methods put it."""
    mv = threshold.mv.estimate
    return replace(threshold, doubt_mv=(min(every_mv) - mv, max(every_mv) - mv))


def _why_dvdt_stands_in(asked: Method, v_per_s: float) -> str:
    if asked == "dvdt":
        why = f"The upstroke does not rise through {ONSET_V_PER_S:g} V/s"
    else:
        why = "The third derivative has no clear peak where the spike takes off"
    return f"{why}, so the threshold is taken where dV/dt reaches {v_per_s:.2g} V/s instead."


class Guide:
    """Finds the thresholds of single spikes, given that of their mean.

    One spike's third derivative is mostly noise, but its dV/dt shows where it takes off. Its
    threshold is expected as far above that point as the mean spike's is. A clear peak of its own
    third derivative there has the last word.
    """

    def __init__(
        self, mean_mv: Array, upstroke: Upstroke, usual: Threshold, asked: Method, noise: Noise
    ) -> None:
        self._usual = usual
        self._noise = noise
        self._is_at_fixed_onset = asked == "dvdt" and not usual.stands_in
        self._slope_ms = _slope_smoothing_ms(upstroke, noise)
        self._above_take_off_mv = usual.mv.estimate - self._take_off_mv(mean_mv, upstroke)

    def _take_off_mv(self, vm_mv: Array, upstroke: Upstroke) -> float:
        v_per_s = upstroke.take_off_v_per_s
        if self._is_at_fixed_onset:
            v_per_s = ONSET_V_PER_S
        position = upstroke.passing(vm_mv, v_per_s, self._slope_ms)
        return float(_at(Draws.alone(vm_mv), position, "dvdt").mv.estimate)

    def threshold_mv(self, vm_mv: Array, upstroke: Upstroke) -> float:
        """The threshold of one spike, or NaN if it shows no take-off."""
        expected_mv = self._take_off_mv(vm_mv, upstroke) + self._above_take_off_mv
        expected = crossing(vm_mv, expected_mv, upstroke.fastest)
        if expected is None or self._usual.method != "third-derivative":
            return expected_mv
        sigma_ms = self._usual.sigma_ms
        left, third = _third_derivative(vm_mv, upstroke, sigma_ms)
        clear = left + np.array(peaks(third, _FOLLOWED_SD * self._noise.sd(sigma_ms, 3)), int)
        near = clear[np.abs(clear - expected) <= _SINGLE_REACH * sigma_ms / STEP_MS]
        if not near.size:
            return expected_mv
        position = np.array([left + summit(third, near[0] - left)])
        return float(_at(Draws.alone(vm_mv), position, "third-derivative").mv.estimate)


def _slope_smoothing_ms(upstroke: Upstroke, noise: Noise) -> float:
    """The least smoothing that lifts the take-off's dV/dt clear of one spike's noise."""
    sigma_ms = upstroke.finest_ms
    while (
        sigma_ms < upstroke.rise_ms / 2
        and _PEAK_SD * noise.sd(sigma_ms, 1) > upstroke.take_off_v_per_s
    ):
        sigma_ms *= _WIDENING
    return sigma_ms


def smoothing_ms(vm_mv: Array, upstroke: Upstroke, noise: Noise) -> float:
    """The least smoothing that lifts the third derivative clear of the noise."""
    for sigma_ms in _widths_ms(upstroke):
        _, third = _third_derivative(vm_mv, upstroke, sigma_ms)
        if third.max() >= _WANTED_SNR * noise.sd(sigma_ms, 3):
            break
    return sigma_ms


def _widths_ms(upstroke: Upstroke) -> list[float]:
    """The widths of smoothing to try. All spikes share one ladder of them, and so their kernels."""
    least_ms = max(upstroke.finest_ms, _LEAST_SMOOTHING * upstroke.rise_ms)
    most_ms = max(upstroke.finest_ms, _MOST_SMOOTHING * upstroke.rise_ms)
    lowest = round(math.log(least_ms, _WIDENING))
    highest = round(math.log(most_ms, _WIDENING))
    return [_WIDENING**rung for rung in range(lowest, highest + 1)]


def _third_derivative(vm_mv: Array, upstroke: Upstroke, sigma_ms: float) -> tuple[int, Array]:
    """The index at which the third derivative over the upstroke begins, and its values."""
    left = max(0, upstroke.start - round(2 * sigma_ms / STEP_MS))  # smoothing moves a peak earlier
    return left, smooth_part(vm_mv, left, upstroke.fastest + 1, sigma_ms, 3)


def _at(spikes_mv: Draws, positions: Array, method: Method) -> Threshold:
    """Make a `Threshold` by reading the Vm of each draw at its own position.

    A resample in which the method found nothing takes the position of the estimate.
    """
    found = Draws(positions)
    if np.isnan(found.estimate):
        return Threshold(position=found, mv=found, method=method)
    positions = np.where(np.isnan(positions), found.estimate, positions)
    rows = spikes_mv.stacked
    whole = np.minimum(positions.astype(int), rows.shape[1] - 2)
    below = rows[np.arange(len(rows)), whole]
    above = rows[np.arange(len(rows)), whole + 1]
    mv = below + (positions - whole) * (above - below)
    return Threshold(position=Draws(positions), mv=Draws(mv), method=method)


def _at_the_peak(spikes_mv: Draws, upstroke: Upstroke, peak: _Peak) -> list[Threshold]:
    """The threshold by the third derivative, and that by the phase plot, near the mean's peak."""
    sigma_ms = peak.sigma_ms
    start = max(0, min(upstroke.start, peak.at) - round(5 * sigma_ms / STEP_MS))
    slopes, bends, thirds = (
        smooth_part(spikes_mv.stacked, start, upstroke.fastest + 1, sigma_ms, order)
        for order in (1, 2, 3)
    )
    distance = np.abs(start + np.arange(thirds.shape[1]) - peak.at)
    is_near = distance <= round(_RESAMPLE_REACH * sigma_ms / STEP_MS)
    tops = np.where(is_near, thirds, -np.inf).argmax(axis=1)
    by_third = _at(spikes_mv, start + summits(thirds, tops), "third-derivative")
    by_phase = _at(spikes_mv, start + _steepest_phase(slopes, bends, thirds, tops), "phase-plane")
    return [replace(by_third, sigma_ms=sigma_ms), replace(by_phase, sigma_ms=sigma_ms)]


def _if_at_take_off(both: list[Threshold], take_off_mv: float) -> list[Threshold]:
    """Keep both thresholds if they lie at the take-off that dV/dt shows, and else neither."""
    by_third, _ = both
    agree = all(abs(threshold.mv.estimate - take_off_mv) <= _AGREEMENT_MV for threshold in both)
    if agree and by_third.mv.estimate > take_off_mv - _APPROACH_MV:
        return both
    return []


def _first_peak(vm_mv: Array, upstroke: Upstroke, noise: Noise, sigma_ms: float) -> _Peak | None:
    """The first peak of the third derivative once dV/dt is on its way up."""
    left, third = _third_derivative(vm_mv, upstroke, sigma_ms)
    half_way_v_per_s = (upstroke.drive_v_per_s + upstroke.take_off_v_per_s) / 2
    # At a sharp kink the peak comes one width of smoothing before dV/dt has risen.
    begun = upstroke.passing(vm_mv, half_way_v_per_s, sigma_ms)[0] - sigma_ms / STEP_MS
    least = max(_PEAK_SD * noise.sd(sigma_ms, 3), _PEAK_SHARE * third.max())
    for top in peaks(third, least):
        if left + top >= begun:
            return _sharpened(_Peak(left + top, sigma_ms), vm_mv, upstroke, noise)
    return None


def _sharpened(peak: _Peak, vm_mv: Array, upstroke: Upstroke, noise: Noise) -> _Peak:
    """Follow a peak through lighter smoothing, for as long as it stands clear of the noise.

    Heavy smoothing shows which peak is first, but moves it earlier.
    """
    lighter = [sigma_ms for sigma_ms in _widths_ms(upstroke) if sigma_ms < peak.sigma_ms]
    for sigma_ms in reversed(lighter):
        left, third = _third_derivative(vm_mv, upstroke, sigma_ms)
        top = highest_near(third, peak.at - left, round(peak.sigma_ms / STEP_MS / 2))
        if third[top] < _FOLLOWED_SD * noise.sd(sigma_ms, 3):
            break
        peak = _Peak(left + top, sigma_ms)
    return peak


def _steepest_phase(slopes: Array, bends: Array, thirds: Array, tops: Array) -> Array:
    """In each row, the first maximum of the phase plot's slope, d(dV/dt)/dV.

    That is a ratio, wild where dV/dt is near zero, so it is sought only around `tops`, the first
    peaks of the third derivative.
    """
    past = (np.arange(thirds.shape[1]) >= tops[:, None]) & (thirds < 0)
    least = np.maximum(slopes[np.arange(len(tops)), tops] / 2, 0)
    begun = (past.cumsum(axis=1) <= 1) & (slopes > least[:, None])
    ratios = np.divide(bends, slopes, out=np.zeros_like(bends), where=begun)
    return np.where(begun.any(axis=1), summits(ratios, ratios.argmax(axis=1)), np.nan)
