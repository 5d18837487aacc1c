"""Each check of the patch and of the spike, on a fault just within its limit and just beyond it."""

from dataclasses import replace

import neo
import numpy as np
import pytest
import quantities as pq

import aisid
from aisid.analysis.average.combining import pool
from aisid.data.recording import Tag
from aisid_excitability import measure_steps
from tests.circuits import RATE_HZ, failures, recorded_mv, steps_pa, with_monitor
from tests.synthetic import (
    FAST,
    THRESHOLD_MS,
    TIME_MS,
    as_recording,
    averaged,
    bump,
    spike,
    step,
    sweeps,
    train,
    vm_recording,
)

FEW = replace(FAST, spikes=12, vm_noise_mv=0.05, lfp_noise_uv=1)
FAMILY_PA = steps_pa([-100, -50, 50, 100])


def passes(checked, name):
    """Whether the check of this name, which must have been made, has passed."""
    (check,) = (check for check in checked.checks if check.name == name)
    return check.passed


def within_and_beyond(name, within, beyond):
    return pytest.mark.parametrize((name, "is_fine"), [(within, True), (beyond, False)])


def shape_of(recording, **options):
    return aisid.spike_shape(recording, aisid.find_spikes(recording, **options))


def shape_of_drawn(vm_mv):
    return shape_of(as_recording(sweeps(rig=FEW, vm=vm_mv)), vm=0)


def average_of(recording, **options):
    return aisid.average(recording, aisid.find_spikes(recording, **options))


@within_and_beyond("gain", 1, 10)
def test_vm_that_is_ten_times_too_large_is_uncalibrated(gain, is_fine):
    spikes = aisid.find_spikes(vm_recording(gain * train([50], 100)), vm=0)
    assert passes(spikes, "vm_calibration") == is_fine


@within_and_beyond("highpass_hz", None, 0.1)
def test_any_high_pass_filter_on_vm_is_too_much(highpass_hz, is_fine):
    recording = vm_recording(train([50], 100))
    vm = replace(recording.channels[0], highpass_hz=highpass_hz)
    assert passes(aisid.find_spikes(replace(recording, channels=(vm,))), "vm_highpass") == is_fine


@within_and_beyond("channel", "Vm", "LFP")
def test_the_lfp_is_not_intracellular(channel, is_fine):
    recording = as_recording(sweeps("active_dendrite", FEW))
    assert passes(aisid.find_spikes(recording, vm=channel), "vm_intracellular") == is_fine


@within_and_beyond("rest_mv", -32, -28)
def test_a_rest_above_minus_30_mv(rest_mv, is_fine):
    spikes = aisid.find_spikes(vm_recording(train([50], 100, rest=rest_mv)))
    assert passes(spikes, "depolarised_rest") == is_fine


@within_and_beyond("rest_mv", -107, -113)
def test_a_rest_below_minus_110_mv(rest_mv, is_fine):
    spikes = aisid.find_spikes(vm_recording(train([50], 100, rest=rest_mv)))
    assert passes(spikes, "hyperpolarised_rest") == is_fine


@within_and_beyond("late_ms", 0.7, 1.3)
def test_vm_that_answers_more_than_1_ms_late(late_ms, is_fine):
    vm_mv = recorded_mv(steps_pa([-200, -100, 100, 200], 50 + late_ms, 250 + late_ms))
    spikes = aisid.find_spikes(with_monitor(vm_mv, 2 * FAMILY_PA))
    assert passes(spikes, "stimulus_timing") == is_fine


@within_and_beyond("error_mohm", 17, 23)
def test_a_bridge_that_is_more_than_20_mohm_off(error_mohm, is_fine):
    vm_mv = recorded_mv(FAMILY_PA, error_mohm, cell_mohm=60)
    assert passes(aisid.find_spikes(with_monitor(vm_mv, FAMILY_PA)), "bridge_balance") == is_fine


@within_and_beyond("strongest_pa", 400, 620)
def test_a_bridge_that_is_10_mohm_off_and_drops_more_than_5_mv(strongest_pa, is_fine):
    pa = FAMILY_PA * strongest_pa / 100
    spikes = aisid.find_spikes(with_monitor(recorded_mv(pa, 10, cell_mohm=30), pa))
    assert passes(spikes, "bridge_drop") == is_fine


@within_and_beyond("doubt_mv", 4, 6)
def test_a_bridge_whose_jumps_up_and_down_differ_by_more_than_5_mv(doubt_mv, is_fine):
    """The electrode's resistance is higher while current enters than when it stops."""
    pa = steps_pa([500] * 4)
    only_the_start_pa = steps_pa([500] * 4, stop_ms=np.inf)
    vm_mv = recorded_mv(pa, 40, cell_mohm=30) + doubt_mv * only_the_start_pa / 500
    assert passes(aisid.find_spikes(with_monitor(vm_mv, pa)), "bridge_doubt") == is_fine


@within_and_beyond("has_monitor", True, False)
def test_even_1_mohm_of_correction_needs_a_current(has_monitor, is_fine):
    vm_mv = recorded_mv(FAMILY_PA, 1)
    recording = with_monitor(vm_mv, FAMILY_PA) if has_monitor else vm_recording(vm_mv, RATE_HZ)
    assert passes(aisid.find_spikes(recording, bridge_mohm=1), "bridge_current") == is_fine


@within_and_beyond("change_pa", 17, 23)
def test_a_holding_current_that_changes_by_more_than_20_pa(change_pa, is_fine):
    pa = 2 * FAMILY_PA + np.array([[0], [0], [change_pa], [change_pa]])
    assert passes(measure_steps(with_monitor(recorded_mv(pa), pa)), "holding_current") == is_fine


@within_and_beyond("n_spikes", 23, 16)
def test_one_slow_event_among_fewer_than_20(n_spikes, is_fine):
    vm_mv = train(20 + 15 * np.arange(n_spikes), 600)
    time_ms = np.arange(len(vm_mv)) / 20
    vm_mv += 50 * np.exp(-(((time_ms - 500) / 20) ** 2))
    spikes = aisid.find_spikes(vm_recording(vm_mv))
    assert (len(spikes), len(spikes.dropped["reason"])) == (n_spikes, 1)
    assert passes(spikes, "uncounted_spikes") == is_fine


@within_and_beyond("rate_hz", 10_000, 9_000)
def test_sampling_below_10_khz(rate_hz, is_fine):
    shape = shape_of(vm_recording(train([20, 40, 60], 80, rate_hz), rate_hz))
    assert passes(shape, "sampling_rate") == is_fine


@within_and_beyond("jump_mv", 6, 8)
def test_a_jump_of_more_than_7_mv_at_a_pulse(jump_mv, is_fine):
    since_ms = TIME_MS - THRESHOLD_MS + 2.2
    during = step(since_ms, 0.01) - step(since_ms - 2, 0.01)
    charging_mv = 10 * since_ms.clip(0, 2) * step(1.4 - TIME_MS, 0.3)
    shape = shape_of_drawn(spike(rest=-75) + charging_mv + jump_mv * during)
    assert passes(shape, "pulse_jump") == is_fine


@within_and_beyond("dip_mv", 4, 6)
def test_a_dip_of_more_than_5_mv_before_the_spike(dip_mv, is_fine):
    shape = shape_of_drawn(spike() + bump(-0.9, -dip_mv, width_ms=0.12))
    assert passes(shape, "artefact_in_vm") == is_fine


@within_and_beyond("rise", "spike", "charging")
def test_a_rise_that_only_slows_down_has_no_take_off(rise, is_fine):
    charging_mv = -100 * np.expm1(-(TIME_MS + 14).clip(0) / 8) * step(3 - TIME_MS, 0.2)
    vm_mv = {"spike": spike(), "charging": charging_mv - 70}[rise]
    recording = as_recording(sweeps(rig=replace(FEW, vm_noise_mv=0), vm=vm_mv))
    assert passes(aisid.classify(average_of(recording, vm=0, trigger_mv=10)), "take_off") == is_fine


@within_and_beyond("peak_mv", 67, 73)
def test_a_peak_above_70_mv(peak_mv, is_fine):
    rise_mv = spike(rest=0)
    shape = shape_of_drawn(-55 + rise_mv * (peak_mv + 55) / rise_mv.max())
    assert passes(shape, "spike_peak") == is_fine


@within_and_beyond("above_rest_mv", 3.8, 2.2)
def test_a_low_threshold_less_than_3_mv_above_rest(above_rest_mv, is_fine):
    """A slow depolarisation makes up what the spike's own foot lacks of that height."""
    foot_mv = float(spike(np.array(THRESHOLD_MS), rest=0))
    approach_mv = (above_rest_mv - foot_mv) * step(TIME_MS + 2.3, 0.3)
    shape = shape_of_drawn(spike(rest=-72) + approach_mv)
    assert passes(shape, "threshold_above_rest") == is_fine


def with_first_spikes_clipped(n_clipped):
    data = sweeps(rig=FEW)
    data[:n_clipped, :, 0] += 20 * (data[:n_clipped, :, 0] > 10)
    data[..., 0] = data[..., 0].clip(max=35)
    return as_recording(data)


@within_and_beyond("n_clipped", 0, 1)
def test_one_clipped_spike_loses_its_peak(n_clipped, is_fine):
    assert passes(shape_of(with_first_spikes_clipped(n_clipped)), "clipped_peaks") == is_fine


@within_and_beyond("n_clipped", 0, 1)
def test_one_clipped_spike_is_left_out_of_the_average(n_clipped, is_fine):
    average = average_of(with_first_spikes_clipped(n_clipped))
    assert average.n_spikes == 12 - n_clipped
    assert passes(average, "clipped_spikes") == is_fine


@within_and_beyond("lfp_start_ms", 0, 60)
def test_one_spike_before_the_lfp_begins(lfp_start_ms, is_fine):
    vm_mv = train(50 + 100 * np.arange(4), 400)
    lfp_mv = np.random.default_rng(0).normal(0, 0.01, len(vm_mv) - 20 * lfp_start_ms)
    signals = [
        neo.AnalogSignal(mv, units="mV", sampling_rate=20 * pq.kHz, t_start=start_ms * pq.ms)
        for mv, start_ms in ((vm_mv, 0), (lfp_mv, lfp_start_ms))
    ]
    average = average_of(aisid.read(signals))
    assert average.n_spikes >= 3
    assert passes(average, "unrecorded_spikes") == is_fine


@within_and_beyond("n_spikes", 10, 9)
def test_an_average_of_fewer_than_10_spikes(n_spikes, is_fine):
    site = aisid.classify(averaged(rig=replace(FEW, spikes=n_spikes)))
    assert site.n_spikes.value == n_spikes
    assert passes(site, "spikes_averaged") == is_fine


@within_and_beyond("tag_s", 0.001, 0.1)
def test_one_tag_after_the_first_spike(tag_s, is_fine):
    recording = replace(as_recording(sweeps(rig=FEW)), tags=(Tag(tag_s, "TTX"),))
    assert ("tags_among_spikes" not in failures(average_of(recording))) == is_fine


@within_and_beyond("sink_uv", -46, -34)
def test_pooled_sinks_that_differ_by_more_than_half(sink_uv, is_fine):
    pooled = pool([averaged(bump(0.05, -80), FEW), averaged(bump(0.05, sink_uv), FEW, seed=1)])
    assert passes(pooled, "pooled_files") == is_fine
