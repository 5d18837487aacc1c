import numpy as np
import pytest

import aisid
from tests.synthetic import IS_WIDTH_MS, LEAD, THRESHOLD_MS, spike, step, train, vm_recording

FINE = np.arange(-3, 8, 1e-4)
TIMES = 20.013 * np.arange(1, 21)


def shape(vm, rate_hz=20_000, **options):
    recording = vm_recording(vm, rate_hz)
    return aisid.spike_shape(recording, aisid.find_spikes(recording), **options)


@pytest.mark.parametrize("rate_hz", [10_000, 20_000, 50_000, 100_000, 200_000])
def test_measures_match_the_formula_at_every_rate(rate_hz):
    found = shape(train(TIMES, 430, rate_hz), rate_hz)
    vm, threshold = spike(FINE), spike(np.array(THRESHOLD_MS))
    slope = np.gradient(vm, FINE)
    assert found.threshold_mv.value == pytest.approx(threshold, abs=1.5)
    assert found.peak_mv.value == pytest.approx(vm.max(), abs=0.6)
    width = np.ptp(FINE[vm > (vm.max() + threshold) / 2])
    assert found.half_width_ms.value == pytest.approx(width, rel=0.02)
    assert found.fastest_rise_v_per_s.value == pytest.approx(slope.max(), rel=0.05)
    assert found.fastest_decay_v_per_s.value == pytest.approx(slope.min(), rel=0.12)
    # The second derivative of a logistic step peaks 1.317 widths before its middle.
    delay_ms = -1.317 * 0.08 - (THRESHOLD_MS + (LEAD - 1.317) * IS_WIDTH_MS)
    assert found.is_to_sd_us.value == pytest.approx(1e3 * delay_ms, abs=30)


def test_the_other_methods():
    vm = train(TIMES, 430, 100_000, noise=0.02)
    ten = spike(FINE)[np.argmax(np.gradient(spike(FINE), FINE) > 10)]
    assert shape(vm, 100_000, threshold="dvdt").threshold_mv.value == pytest.approx(ten, abs=0.3)
    assert -55 < shape(vm, 100_000, threshold="phase-plane").threshold_mv.value < -52
    with pytest.raises(aisid.InputError, match="choose from"):
        shape(vm, threshold="eye")


def test_the_after_hyperpolarisation():
    t = np.arange(8600) * 0.05
    found = shape(train(TIMES, 430) - sum(8 * np.exp(-(((t - at - 7) / 2) ** 2)) for at in TIMES))
    assert found.threshold_mv.value + found.ahp_mv.value == pytest.approx(-63, abs=0.3)
    assert found.ahp_time_ms.value == pytest.approx(7 - FINE[spike(FINE).argmax()], abs=0.3)


def test_the_onset_of_a_stimulus_is_not_the_threshold():
    t = np.arange(8600) * 0.05
    charge = sum(
        -np.expm1(-np.maximum(t - at + 2.8, 0) / 1.5) * step(at + 3 - t, 1) for at in TIMES
    )
    assert shape(train(TIMES, 430, rest=-70) + 20 * charge).threshold_mv.value > -56


def test_clipped_spikes_have_a_threshold_but_no_peak():
    found = shape(np.minimum(train(TIMES, 430), 10))
    assert found.threshold_mv.value < -50
    assert (found.peak_mv.value, found.peak_mv.missing) == (None, "the spikes are clipped")
