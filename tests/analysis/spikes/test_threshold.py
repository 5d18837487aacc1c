from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import aisid
from tests.synthetic import FAST, THRESHOLD_MS, TIME_MS, as_recording, smooth_spike, spike, step
from tests.synthetic import sweeps as record


def both(vm, seed=0, method="third-derivative", **rig):
    """The results of `spikes` and of `identify`."""
    rig = replace(FAST, **{"spikes": 50} | rig)
    recording = as_recording(record("no_signal", rig, seed, vm), rig.rate_hz)
    spikes = aisid.find_spikes(recording)
    site = aisid.classify(aisid.average(recording, spikes), threshold=method)
    return aisid.spike_shape(recording, spikes, threshold=method), site


def at_slope(vm, v_per_s):
    slope = np.gradient(vm, TIME_MS)[: vm.argmax()]
    return np.interp(v_per_s, np.maximum.accumulate(slope), vm[: len(slope)])


def test_a_kink_is_found_by_the_third_derivative():
    for result in both(spike()):
        assert result.threshold_method == "third-derivative"
        assert result.threshold_mv.value == pytest.approx(spike(np.array(THRESHOLD_MS)), abs=0.8)


def test_an_upstroke_without_a_kink_gets_a_stand_in_that_is_named():
    for result in both(smooth_spike()):
        assert result.threshold_method == "dvdt"
        assert "threshold is taken where dV/dt reaches" in " ".join(result.warnings)
        assert result.threshold_mv.value == pytest.approx(at_slope(smooth_spike(), 10), abs=0.5)


@given(st.floats(0.04, 0.3), st.floats(0, 0.4), st.sampled_from([10_000, 20_000]), st.integers(0))
def test_noise_does_not_move_it_to_the_sd_component(is_share, noise_mv, rate_hz, seed):
    rise = is_share * step(TIME_MS + 0.45, 0.09) + (1 - is_share) * step(TIME_MS, 0.07)
    vm = -50 + 85 * (rise - step(TIME_MS - 1.4, 0.22))
    shape, site = both(vm, seed, vm_noise_mv=noise_mv, rate_hz=rate_hz, filter_hz=4000)
    assert -50.5 < site.threshold_mv.value < -45
    (low, high), (other_low, other_high) = (r.threshold_mv.interval for r in (shape, site))
    assert max(low, other_low) <= min(high, other_high) + 0.5


def test_the_interval_covers_the_other_methods():
    for usual, other in zip(both(spike()), both(spike(), method="dvdt"), strict=True):
        low, high = usual.threshold_mv.interval
        assert low <= other.threshold_mv.value < usual.threshold_mv.value <= high


@pytest.mark.parametrize("v_per_s", [6, 14])
def test_a_strong_stimulus_is_not_the_take_off(v_per_s):
    vm = spike() + v_per_s * np.clip(TIME_MS - THRESHOLD_MS, -2.5, 0.5) * step(1.4 - TIME_MS, 0.3)
    for result in both(vm, vm_noise_mv=0.3):
        assert result.threshold_mv.value == pytest.approx(spike(np.array(THRESHOLD_MS)), abs=2.5)


def test_a_slow_is_component_with_a_long_pause_is_not_skipped():
    rise = 0.3 * step(TIME_MS + 1.5, 0.22) + 0.7 * step(TIME_MS, 0.28)
    for result in both(-50 + 70 * (rise - step(TIME_MS - 3.5, 0.5))):
        assert -50 < result.threshold_mv.value < -46
