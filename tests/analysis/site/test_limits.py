"""Each check of the LFP lets a fault pass that is a little under its limit, and fails one over it.

The sizes are those of the simulated fault, and are never read from the limit. So a limit cannot be
moved far without one of these tests noticing.
"""

from dataclasses import replace

import numpy as np
import pytest
from scipy import signal

import aisid
from aisid.data.checks.check import has_failed
from tests.synthetic import (
    FAST,
    THRESHOLD_MS,
    TIME_MS,
    as_recording,
    average_of,
    averaged,
    bump,
    spike,
    step,
    sweeps,
)

# With so little noise, a check sees its fault at nearly the true size.
QUIET = replace(FAST, spikes=40, lfp_noise_uv=2)
HUNDRED_SPIKES = replace(QUIET, spikes=100)
# The spectrum of the noise needs seconds of unbroken recording.
TEN_SECONDS = replace(FAST, spikes=100, gap_free=True, before_ms=60, after_ms=40)


def ais(depth_uv):
    return bump(0.05, -depth_uv)


def passed(site, name):
    """The outcome of a check, which must have been made."""
    (check,) = (check for check in site.checks if check.name == name)
    return check.passed


def site_with(lfp_uv, rig=QUIET):
    return aisid.classify(averaged(lfp_uv, rig))


def site_of(recording, **options):
    return aisid.classify(aisid.average(recording, aisid.find_spikes(recording), **options))


def site_stating(*, vm_lowpass_hz=None, lfp_lowpass_hz=None, lfp_highpass_hz=None):
    """Classify an AIS whose file states these filters."""
    recording = as_recording(sweeps(rig=QUIET))
    vm, lfp = recording.channels
    vm = replace(vm, lowpass_hz=vm_lowpass_hz)
    lfp = replace(lfp, lowpass_hz=lfp_lowpass_hz, highpass_hz=lfp_highpass_hz)
    return site_of(replace(recording, channels=(vm, lfp)))


def site_through(coefficients):
    """Classify a site in the bath, whose LFP has passed a filter that the file does not state."""
    data = sweeps("no_signal", TEN_SECONDS)
    data[..., 1] = signal.lfilter(*coefficients, data[..., 1])
    return aisid.classify(average_of(data))


def one_pole_highpass(corner_hz):
    return signal.butter(1, corner_hz, "highpass", fs=TEN_SECONDS.rate_hz)


@pytest.mark.parametrize(("depth_mv", "passes"), [(2.7, True), (3.3, False)])
def test_lfp_size(depth_mv, passes):
    assert passed(site_with(ais(1e3 * depth_mv)), "lfp_size") is passes


@pytest.mark.parametrize(("source_uv", "passes"), [(70, True), (90, False)])
def test_lfp_polarity_beside_a_sink_of_80_uv(source_uv, passes):
    averages = {"sink": averaged(ais(80), QUIET), "source": averaged(-ais(source_uv), QUIET, 1)}
    _, _, site = aisid.classify_cell(averages)
    assert (not has_failed(site.checks, "lfp_polarity")) is passes


@pytest.mark.parametrize(("unit", "passes"), [("mV", True), ("pA", False)])
def test_voltage_clamp(unit, passes):
    data = sweeps(rig=QUIET)
    channels = {"Vm": data[..., 0], "LFP": data[..., 1]}
    recording = aisid.Recording.from_arrays(channels, units=["mV", unit], rate_hz=QUIET.rate_hz)
    assert passed(site_of(recording, lfp="LFP", lfp_scale=1), "voltage_clamp") is passes


@pytest.mark.parametrize(("stimulus_uv", "passes"), [(90, True), (120, False)])
def test_stimulus_field_before_a_sink_of_400_uv(stimulus_uv, passes):
    site = site_with(ais(400) + bump(-3, stimulus_uv, 0.3))
    assert passed(site, "stimulus_field") is passes


@pytest.mark.parametrize(("field_uv", "passes"), [(65, True), (95, False)])
def test_pulse_field_beside_a_sink_of_80_uv(field_uv, passes):
    since_ms = TIME_MS - THRESHOLD_MS + 1.4  # a pulse of 1 ms ends 0.4 ms before threshold
    is_on = step(since_ms, 0.01) - step(since_ms - 1, 0.01)
    vm = spike(rest=-75) + 20 * since_ms.clip(0, 1) * step(1.4 - TIME_MS, 0.3)
    site = aisid.classify(averaged(ais(80) + field_uv * is_on, QUIET, vm=vm))
    assert passed(site, "pulse_field") is passes


@pytest.mark.parametrize(("n_together", "passes"), [(8, True), (12, False)])
def test_other_cell_at_some_of_100_spikes(n_together, passes):
    data = sweeps(ais(80), HUNDRED_SPIKES)
    together = np.linspace(2, 97, n_together).astype(int)
    data[together] = sweeps(ais(80) + bump(0.8, -90), HUNDRED_SPIKES)[together]
    assert passed(aisid.classify(average_of(data)), "other_cell") is passes


@pytest.mark.parametrize(("n_spoilt", "passes"), [(8, True), (12, False)])
def test_lfp_artefacts_at_some_of_100_spikes(n_spoilt, passes):
    data = sweeps(ais(80), HUNDRED_SPIKES)
    spoilt = np.linspace(2, 97, n_spoilt).astype(int)
    data[spoilt] = sweeps(ais(80) + bump(-7, 500), HUNDRED_SPIKES)[spoilt]
    assert passed(aisid.classify(average_of(data)), "lfp_artefacts") is passes


@pytest.mark.parametrize(("last_uv", "passes"), [(110, True), (90, False)])
def test_steady_signal_of_a_sink_that_starts_at_150_uv(last_uv, passes):
    data = np.concatenate([sweeps(ais(150), QUIET), sweeps(ais(last_uv), QUIET, seed=1)])
    assert passed(aisid.classify(average_of(data)), "steady_signal") is passes


@pytest.mark.parametrize(("uv_per_mv", "passes"), [(1.0, True), (1.5, False)])
def test_crosstalk_on_a_sink_of_80_uv(uv_per_mv, passes):
    site = site_with(ais(80) + uv_per_mv * (spike() + 55))
    assert passed(site, "crosstalk") is passes


@pytest.mark.parametrize(("membrane_uv", "passes"), [(6, True), (3, False)])
def test_pickup_of_20_ff_beside_a_source_of_the_membrane(membrane_uv, passes):
    site = site_with(bump(1.0, membrane_uv, 0.25), replace(QUIET, pickup_ff=20))
    assert passed(site, "pickup") is passes


@pytest.mark.parametrize(("corner_hz", "passes"), [(45, True), (50, False)])
def test_stated_highpass(corner_hz, passes):
    assert passed(site_stating(lfp_highpass_hz=corner_hz), "stated_highpass") is passes


@pytest.mark.parametrize(("corner_hz", "passes"), [(200, True), (320, False)])
def test_slow_noise_after_a_highpass(corner_hz, passes):
    assert passed(site_through(one_pole_highpass(corner_hz)), "slow_noise") is passes


@pytest.mark.parametrize(("width_ms", "passes"), [(0.04, True), (0.08, False)])
def test_filter_lobe_of_a_brief_sink_after_a_highpass_of_150_hz(width_ms, passes):
    site = site_with(bump(0.2, -200, width_ms), replace(QUIET, highpass_hz=150))
    assert passed(site, "filter_lobe") is passes


@pytest.mark.parametrize(("corner_hz", "passes"), [(35, True), (55, False)])
def test_slowest_noise_after_a_highpass(corner_hz, passes):
    assert passed(site_through(one_pole_highpass(corner_hz)), "slowest_noise") is passes


@pytest.mark.parametrize(("width_hz", "passes"), [(10, True), (14, False)])
def test_notch_at_50_hz(width_hz, passes):
    notch = signal.iirnotch(50, 50 / width_hz, fs=TEN_SECONDS.rate_hz)
    assert passed(site_through(notch), "notch") is passes


@pytest.mark.parametrize(("lfp_hz", "passes"), [(10_000, True), (9_800, False)])
def test_unequal_filters_with_vm_at_10_khz(lfp_hz, passes):
    site = site_stating(vm_lowpass_hz=10_000, lfp_lowpass_hz=lfp_hz)
    assert (not has_failed(site.checks, "unequal_filters")) is passes


@pytest.mark.parametrize(("vm_hz", "passes"), [(6_000, True), (5_000, False)])
def test_unknown_filter_where_only_that_of_vm_is_stated(vm_hz, passes):
    assert passed(site_stating(vm_lowpass_hz=vm_hz), "unknown_filter") is passes


@pytest.mark.parametrize(("lingering_uv", "passes"), [(2.5, True), (4, False)])
def test_dendritic_spike_of_20_uv_that_lingers_to_the_somatic_peak(lingering_uv, passes):
    site = site_with(bump(0.1, -20, 0.2) + bump(0.9, -lingering_uv, 0.6))
    assert passed(site, "dendritic_spike") is passes


@pytest.mark.parametrize(("lifted_uv", "passes"), [(145, True), (175, False)])
def test_lifted_size_over_a_sink_of_80_uv(lifted_uv, passes):
    lifted = averaged(ais(lifted_uv), QUIET, seed=1)
    site = aisid.classify(averaged(ais(80), QUIET), lifted=lifted)
    assert passed(site, "lifted_size") is passes
