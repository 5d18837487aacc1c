"""The somatic threshold, by three methods that check each other."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np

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
# Sodium channels open e-fold in 4 to 6 mV, so the methods place one take-off within that much of
# each other. A peak farther up the spike belongs to the SD component.
_AGREEMENT_MV = 5.0
# A peak this far below the take-off belongs to a slow approach, where noise moves it by hundreds of
# µs, and where a threshold would differ from file to file of one cell.
_APPROACH_MV = 1.5
_SLOPE_MS = 0.05  # a first derivative needs no more smoothing than this


@dataclass(frozen=True, eq=False)
class Threshold:
    """Draws of a threshold's position, as a fractional index of the trace, and of Vm there."""

    position: Array
    mv: Array
    method: Method
    sigma_ms: float = _SLOPE_MS  # the smoothing at which it was found
    warnings: tuple[str, ...] = ()
    # How far below and above it the other methods put the threshold.
    doubt_mv: tuple[float, float] = (0.0, 0.0)

    def with_doubt(self, measure: Measure) -> Measure:
        """Widen a threshold's interval, which so far covers noise, by doubt about the method."""
        if measure.interval is None:
            return measure
        low, high = np.array(measure.interval, float) + self.doubt_mv
        return replace(measure, interval=(low, high))


def find_thresholds(
    rows: Array, upstroke: Upstroke, noise: Noise, method: Method
) -> tuple[Threshold, Threshold]:
    """The threshold by `method`, and that by dV/dt, which stands in where the method finds none.

    `rows` are a mean spike and any resamples of it, and `noise` is that of the mean.
    """
    sigma = smoothing_ms(rows[0], upstroke, noise)
    level, slope_ms = upstroke.take_off_v_per_s, min(sigma, _SLOPE_MS)
    take_off = _at(rows, upstroke.passing(rows, level, slope_ms), "dvdt")
    found = _by_third_derivative(rows, upstroke, noise, sigma, take_off.mv[0])
    why = "The third derivative has no clear peak where the spike takes off"
    if method == "dvdt":
        usual = _at(rows, upstroke.passing(rows, ONSET_V_PER_S, slope_ms), "dvdt")
        found += [usual] if usual.position[0] >= upstroke.start else []
        why = f"The upstroke does not rise through {ONSET_V_PER_S:g} V/s"
    values = [each.mv[0] for each in (*found, take_off)]

    def doubted(own: Threshold) -> Threshold:
        return replace(own, doubt_mv=(min(values) - own.mv[0], max(values) - own.mv[0]))

    note = f"{why}, so the dV/dt method stands in: threshold is where it reaches {level:.2g} V/s."
    stand_in = replace(doubted(take_off), warnings=(note,))
    return next((doubted(each) for each in found if each.method == method), stand_in), stand_in


class Guide:
    """Finds the thresholds of single spikes, given that of their mean.

    One spike's third derivative is mostly noise, but its dV/dt shows where it takes off. Its
    threshold is expected as far above that point as the mean spike's is. A clear peak of its own
    third derivative there has the last word.
    """

    def __init__(
        self, mean_mv: Array, upstroke: Upstroke, usual: Threshold, asked: Method, noise: Noise
    ) -> None:
        self._usual, self._noise = usual, noise
        self._level = ONSET_V_PER_S if asked == "dvdt" and not usual.warnings else None
        self._slope_ms = upstroke.finest_ms
        while (
            self._slope_ms < upstroke.rise_ms / 2
            and _PEAK_SD * noise.sd(self._slope_ms, 1) > upstroke.take_off_v_per_s
        ):
            self._slope_ms *= _WIDENING
        self._above_mv = usual.mv[0] - self._take_off_mv(mean_mv, upstroke)

    def _take_off_mv(self, vm_mv: Array, upstroke: Upstroke) -> float:
        at = upstroke.passing(vm_mv, self._level or upstroke.take_off_v_per_s, self._slope_ms)
        return float(_at(vm_mv[None], at, "dvdt").mv[0])

    def threshold_mv(self, vm_mv: Array, upstroke: Upstroke) -> float:
        expected_mv = self._take_off_mv(vm_mv, upstroke) + self._above_mv
        expected = crossing(vm_mv, expected_mv, upstroke.fastest)
        if expected is None or self._usual.method != "third-derivative":
            return expected_mv
        sigma = self._usual.sigma_ms
        left, curve = _third(vm_mv, upstroke, sigma)
        clear = left + np.array(peaks(curve, _FOLLOWED_SD * self._noise.sd(sigma, 3)), int)
        if not (near := clear[np.abs(clear - expected) <= 2 * sigma / STEP_MS]).size:
            return expected_mv
        at = np.array([left + summit(curve, near[0] - left)])
        return float(_at(vm_mv[None], at, "third-derivative").mv[0])


def smoothing_ms(vm_mv: Array, upstroke: Upstroke, noise: Noise) -> float:
    """The least smoothing that lifts the third derivative clear of the noise."""
    for sigma in _widths_ms(upstroke):
        if _third(vm_mv, upstroke, sigma)[1].max() >= _WANTED_SNR * noise.sd(sigma, 3):
            break
    return sigma


def _widths_ms(upstroke: Upstroke) -> list[float]:
    shares = (_LEAST_SMOOTHING, _MOST_SMOOTHING)
    least, most = (max(upstroke.finest_ms, share * upstroke.rise_ms) for share in shares)
    low, high = (round(math.log(sigma, _WIDENING)) for sigma in (least, most))
    return [_WIDENING**n for n in range(low, high + 1)]  # few widths, so kernels are reused


def _third(vm_mv: Array, upstroke: Upstroke, sigma_ms: float) -> tuple[int, Array]:
    """The third derivative over the upstroke, and the index at which it begins."""
    left = max(0, upstroke.start - round(2 * sigma_ms / STEP_MS))  # smoothing moves a peak earlier
    return left, smooth_part(vm_mv, left, upstroke.fastest + 1, sigma_ms, 3)


def _at(rows: Array, position: Array, method: Method) -> Threshold:
    """Make a `Threshold` by reading each row's Vm at its `position`.

    A resample in which the method found nothing takes the position of the estimate.
    """
    if np.isnan(position[0]):
        return Threshold(position, position, method)
    position = np.where(np.isnan(position), position[0], position)
    whole, each = np.minimum(position.astype(int), rows.shape[1] - 2), np.arange(len(rows))
    below, above = rows[each, whole], rows[each, whole + 1]
    return Threshold(position, below + (position - whole) * (above - below), method)


def _by_third_derivative(
    rows: Array, upstroke: Upstroke, noise: Noise, sigma: float, take_off_mv: float
) -> list[Threshold]:
    """The threshold by the third derivative and that by the phase plot, or neither.

    Both must lie at the take-off that dV/dt shows.
    """
    if (found := _first_peak(rows[0], upstroke, noise, sigma)) is None:
        return []
    first, sigma = found
    start = max(0, min(upstroke.start, first) - round(5 * sigma / STEP_MS))
    slopes, bends, curves = (
        smooth_part(rows, start, upstroke.fastest + 1, sigma, order) for order in (1, 2, 3)
    )
    near = np.abs(start + np.arange(curves.shape[1]) - first) <= round(1.5 * sigma / STEP_MS)
    tops = np.where(near, curves, -np.inf).argmax(axis=1)
    third = start + summits(curves, tops)
    phase = start + _steepest_phase(slopes, bends, curves, tops)
    both = [_at(rows, third, "third-derivative"), _at(rows, phase, "phase-plane")]
    both = [replace(each, sigma_ms=sigma) for each in both]
    agree = all(abs(each.mv[0] - take_off_mv) <= _AGREEMENT_MV for each in both)
    return both if agree and both[0].mv[0] > take_off_mv - _APPROACH_MV else []


def _first_peak(
    vm_mv: Array, upstroke: Upstroke, noise: Noise, sigma: float
) -> tuple[int, float] | None:
    """The first peak of the third derivative once dV/dt is on its way up, and its smoothing.

    Heavy smoothing shows which peak is first, but moves it earlier. So the peak is then followed
    through lighter smoothing for as long as it stands clear of the noise.
    """
    left, curve = _third(vm_mv, upstroke, sigma)
    level = (upstroke.drive_v_per_s + upstroke.take_off_v_per_s) / 2
    # At a sharp kink the peak comes one width of smoothing before dV/dt has risen.
    begun = upstroke.passing(vm_mv, level, sigma)[0] - sigma / STEP_MS
    tops = peaks(curve, max(_PEAK_SD * noise.sd(sigma, 3), _PEAK_SHARE * curve.max()))
    first = next((left + top for top in tops if left + top >= begun), None)
    if first is None:
        return None
    for finer in reversed([width for width in _widths_ms(upstroke) if width < sigma]):
        left, curve = _third(vm_mv, upstroke, finer)
        top = highest_near(curve, first - left, round(sigma / STEP_MS / 2))
        if curve[top] < _FOLLOWED_SD * noise.sd(finer, 3):
            break
        sigma, first = finer, left + top
    return first, sigma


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
