"""The limits of the threshold, on spikes of straight lines, whose derivatives have formulas.

Smooth a corner at which dV/dt grows by S with a Gaussian of width σ. Its third derivative then
peaks σ before the corner, at a height that is proportional to S / σ². So the threshold's lead on
the corner shows the smoothing that found it. The noise is stated but not added, to keep that exact.
"""

from typing import NamedTuple

import numpy as np
import pytest
from scipy.stats import norm

from aisid.analysis.resampling import Draws
from aisid.analysis.signal import STEP_MS, Noise
from aisid.analysis.spikes.threshold import Guide, find_thresholds, smoothing_ms
from aisid.analysis.spikes.upstroke import find_upstroke

TIME_MS = np.arange(-600, 900) * STEP_MS
REST_MV, HEIGHT_MV = -55.0, 100.0
WHITE_NOISE = np.random.default_rng(0).standard_normal((200, 400))


class Foot(NamedTuple):
    v_per_s: float
    mv: float


def cornered(fast_v_per_s, *feet):
    """Vm leaves its rest at time 0, climbs any feet in turn, and then rises fast to its peak."""
    lines = [*feet, Foot(fast_v_per_s, HEIGHT_MV - sum(foot.mv for foot in feet))]
    corners_ms = np.cumsum([0, *(line.mv / line.v_per_s for line in lines), 3])
    corners_mv = np.cumsum([0, *(line.mv for line in lines), -HEIGHT_MV])
    return REST_MV + np.interp(TIME_MS, corners_ms, corners_mv)


def upstroke_of(vm_mv):
    half_way = int(np.argmax(vm_mv > (vm_mv.max() + REST_MV) / 2))
    return find_upstroke(vm_mv, half_way, rate_hz=100_000)


def noise_at_which(corner_v_per_s, *, stands_sd, sigma_ms):
    """White noise out of which a corner's third derivative stands this far, at this smoothing."""
    peak = corner_v_per_s * norm.pdf(1) / sigma_ms**2
    gain = np.sqrt(STEP_MS * 15 / (16 * np.sqrt(np.pi) * sigma_ms**7))
    return Noise(WHITE_NOISE * peak / gain / stands_sd)


NO_NOISE = Noise(0 * WHITE_NOISE)


def threshold_of(vm_mv, noise=NO_NOISE, method="third-derivative"):
    return find_thresholds(Draws.alone(vm_mv), upstroke_of(vm_mv), noise, method)[0]


def lead_ms(threshold):
    return -np.interp(threshold.position.estimate, np.arange(len(TIME_MS)), TIME_MS)


def test_without_noise_a_rise_of_1_ms_is_smoothed_by_a_twelfth_of_that():
    threshold = threshold_of(cornered(100))
    assert threshold.method == "third-derivative"
    assert lead_ms(threshold) == pytest.approx(0.083, rel=0.06)


def test_in_any_noise_a_rise_of_1_ms_is_smoothed_by_no_more_than_a_fifth_of_that():
    threshold = threshold_of(cornered(100), noise_at_which(100, stands_sd=7, sigma_ms=0.2))
    assert threshold.method == "third-derivative"
    assert lead_ms(threshold) == pytest.approx(0.2, rel=0.06)


@pytest.mark.parametrize("needed_ms", [0.10, 0.11, 0.12, 0.13, 0.14, 0.15, 0.16])
def test_smoothing_is_at_most_a_tenth_more_than_lifts_the_peak_to_50_sd(needed_ms):
    vm_mv = cornered(100)
    noise = noise_at_which(100, stands_sd=50, sigma_ms=needed_ms)
    assert 0.96 < smoothing_ms(vm_mv, upstroke_of(vm_mv), noise) / needed_ms < 1.11


def test_the_first_peak_is_followed_through_lighter_smoothing_down_to_10_sd():
    vm_mv = cornered(100, Foot(v_per_s=24, mv=20))
    threshold = threshold_of(vm_mv, noise_at_which(24, stands_sd=10, sigma_ms=0.12))
    assert threshold.method == "third-derivative"
    assert lead_ms(threshold) == pytest.approx(0.125, rel=0.06)


@pytest.mark.parametrize(("stands_sd", "method"), [(4, "dvdt"), (6, "third-derivative")])
def test_a_first_peak_counts_from_5_sd(stands_sd, method):
    vm_mv = cornered(250, Foot(v_per_s=30, mv=12))
    threshold = threshold_of(vm_mv, noise_at_which(30, stands_sd=stands_sd, sigma_ms=0.081))
    assert threshold.method == method
    assert threshold.mv.estimate == pytest.approx(REST_MV, abs=0.2)


@pytest.mark.parametrize(("foot_v_per_s", "method"), [(15, "dvdt"), (25, "third-derivative")])
def test_a_first_peak_counts_from_a_twentieth_of_the_largest(foot_v_per_s, method):
    threshold = threshold_of(cornered(400, Foot(v_per_s=foot_v_per_s, mv=10)))
    assert threshold.method == method
    assert threshold.mv.estimate == pytest.approx(REST_MV, abs=0.3)


@pytest.mark.parametrize(
    ("foot_mv", "method", "above_rest_mv"), [(4.3, "third-derivative", 4), (6.5, "dvdt", 0)]
)
def test_a_peak_more_than_5_mv_above_the_take_off_is_the_sd_components(
    foot_mv, method, above_rest_mv
):
    threshold = threshold_of(cornered(400, Foot(v_per_s=15, mv=foot_mv)))
    assert threshold.method == method
    assert threshold.mv.estimate == pytest.approx(REST_MV + above_rest_mv, abs=0.3)


@pytest.mark.parametrize(
    ("foot_mv", "method", "above_rest_mv"), [(2.4, "third-derivative", 0.4), (3.2, "dvdt", 2.4)]
)
def test_a_peak_more_than_1_5_mv_below_the_take_off_is_a_slow_approach(
    foot_mv, method, above_rest_mv
):
    """The peak lies 0.4 mV above rest, and smoothing puts the take-off 1.3 mV below the spike."""
    approach = Foot(v_per_s=1, mv=0.5), Foot(v_per_s=9.5, mv=foot_mv)
    threshold = threshold_of(cornered(140, *approach))
    assert threshold.method == method
    assert threshold.mv.estimate == pytest.approx(REST_MV + above_rest_mv, abs=0.3)


def test_dvdt_is_smoothed_by_50_us_however_slow_the_spike():
    """The smoothed slope is a normal distribution's integral, and 10 V/s is a fifth of the way."""
    threshold = threshold_of(cornered(50), method="dvdt")
    assert lead_ms(threshold) == pytest.approx(-0.05 * norm.ppf(0.2), abs=0.004)


@pytest.mark.parametrize(("stands_sd", "is_followed"), [(8, False), (13, True)])
def test_a_single_spikes_own_peak_has_the_last_word_from_10_sd(stands_sd, is_followed):
    """The single spike creeps up at 4 V/s, so its own peak lies lower than the mean predicts."""
    mean_mv = cornered(100)
    single_mv = cornered(100, Foot(v_per_s=4, mv=2))
    usual = threshold_of(mean_mv)
    noise = noise_at_which(96, stands_sd=stands_sd, sigma_ms=usual.sigma_ms)
    guide = Guide(mean_mv, upstroke_of(mean_mv), usual, "third-derivative", noise)
    at_its_peak_mv = REST_MV + 2 - 4 * usual.sigma_ms
    found_mv = guide.threshold_mv(single_mv, upstroke_of(single_mv))
    assert (found_mv == pytest.approx(at_its_peak_mv, abs=0.005)) == is_followed


@pytest.mark.parametrize(("later_ms", "above_rest_mv"), [(0.22, 2.05), (0.33, 0.2)])
def test_a_single_spikes_own_peak_counts_within_two_widths_of_its_take_off(later_ms, above_rest_mv):
    """It takes off on a foot of 15 V/s, and its only clear peak is 0.083 ms before that ends."""
    mean_mv = cornered(100)
    single_mv = cornered(100, Foot(v_per_s=15, mv=15 * later_ms))
    usual = threshold_of(mean_mv)
    noise = noise_at_which(85, stands_sd=20, sigma_ms=usual.sigma_ms)
    guide = Guide(mean_mv, upstroke_of(mean_mv), usual, "third-derivative", noise)
    found_mv = guide.threshold_mv(single_mv, upstroke_of(single_mv))
    assert found_mv == pytest.approx(REST_MV + above_rest_mv, abs=0.3)


@pytest.mark.parametrize(("earlier_ms", "moved_ms"), [(0.1, 0.1), (0.2, 0.125)])
def test_a_resample_moves_the_threshold_by_at_most_one_and_a_half_widths(earlier_ms, moved_ms):
    mean_mv = cornered(100)
    rows = np.array([mean_mv, np.roll(mean_mv, -round(earlier_ms / STEP_MS))])
    threshold, _ = find_thresholds(Draws(rows), upstroke_of(mean_mv), NO_NOISE, "third-derivative")
    estimate, resample = threshold.position.stacked * STEP_MS
    assert estimate - resample == pytest.approx(moved_ms, abs=0.01)
