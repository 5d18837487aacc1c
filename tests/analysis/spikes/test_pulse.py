"""Spikes that a brief pulse fires. The pulse charges a capacitor, so its share of Vm is known."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import aisid
from aisid.analysis.spikes.pulse import find_pulse
from aisid.analysis.spikes.upstroke import find_upstroke
from aisid_models.abf import FIXED_LENGTH, write_abf
from tests.synthetic import (
    FAST,
    LFPS,
    THRESHOLD_MS,
    TIME_MS,
    as_recording,
    average_of,
    smooth_spike,
    spike,
    step,
    sweeps,
)

REST_MV, CHARGED_MV = -75, 20
TRUE_MV = float(spike(np.array(THRESHOLD_MS)))


def pulsed(lfp="ais", length_ms=1.0, latency_ms=0.9, jump_mv=0.0, field_uv=15.0, seed=0):
    """The pulse brings Vm from rest to the foot of the usual spike, just as that takes off."""
    rng, trials = np.random.default_rng(seed), []
    for trial, jitter_ms in enumerate(rng.normal(0, 0.02, 30)):
        since = TIME_MS - THRESHOLD_MS + latency_ms + jitter_ms
        on = step(since, 0.01) - step(since - length_ms, 0.01)
        charge = since.clip(0, length_ms) / min(length_ms, latency_ms) * step(1.4 - TIME_MS, 0.3)
        vm = spike(rest=REST_MV) + CHARGED_MV * charge + jump_mv * on
        trials.append(sweeps(LFPS[lfp] + field_uv * on, replace(FAST, spikes=5), [seed, trial], vm))
    return np.concatenate(trials)[rng.permutation(150)]


def measured(data, **options):
    recording = as_recording(data)
    spikes = aisid.find_spikes(recording, **options)
    return aisid.spike_shape(recording, spikes), aisid.classify(aisid.average(recording, spikes))


@settings(max_examples=12)
@given(
    st.sampled_from([1.0, 2.0, 3.0]), st.sampled_from([-0.25, 0.15, 0.4]), st.sampled_from([0, 12])
)
def test_the_threshold_is_the_take_off_during_or_after_a_pulse(length_ms, after_ms, jump_mv):
    shape, site = measured(pulsed("ais", length_ms, length_ms + after_ms, jump_mv))
    for result in (shape, site):
        assert result.threshold_mv.value == pytest.approx(TRUE_MV, abs=3.5)
        assert ("Balance the bridge" in " ".join(result.warnings)) == bool(jump_mv)
    assert site.verdict == "ais"
    assert site.sink_uv.value == pytest.approx(-80, rel=0.15)


@pytest.mark.parametrize("latency_ms", [0.8, 1.0, 1.3])
def test_the_end_of_a_pulses_field_is_no_sink(latency_ms):
    _, site = measured(pulsed("passive_dendrite", latency_ms=latency_ms, field_uv=30))
    assert site.on_ais != "yes"
    assert abs(site.early_sink_uv.value) < 10
    assert site.pulse_field_uv.value == pytest.approx(30, rel=0.25)


def test_the_published_rule_leaves_the_pulse_in_with_or_without_a_lift():
    near = average_of(pulsed(field_uv=30), clean=False)
    lifted = average_of(pulsed("no_signal", field_uv=30, seed=1), clean=False)
    alone = aisid.classify(near, rule="published")
    with_lift = aisid.classify(near, rule="published", lifted=lifted)
    assert with_lift.pulse_field_uv.value is None
    assert with_lift.traces["lfp"].values == pytest.approx(alone.traces["lfp"].values, abs=0.01)
    assert with_lift.traces["lifted"].values.max() > 25
    for name in ("threshold_mv", "sink_onset_us", "sink_uv"):
        assert with_lift.measures[name].value == pytest.approx(alone.measures[name].value)


def test_a_mean_trace_keeps_its_jump_if_the_bridge_is_not_to_be_corrected():
    mean = pulsed(length_ms=2, latency_ms=1.75, jump_mv=12).mean(axis=0)
    time_ms = np.arange(len(mean)) * 1e3 / FAST.rate_hz
    np.savetxt("a.txt", np.c_[time_ms, mean], header="Time(ms) Vm(mV) LFP(mV)", comments="")
    corrected = aisid.identify("a.txt", averaged=True)[1]
    recorded = aisid.identify("a.txt", averaged=True, bridge_mohm="off")[1]
    assert recorded.threshold_mv.value - corrected.threshold_mv.value == pytest.approx(12, abs=2)


def test_a_pulse_through_a_poor_bridge_is_no_spike_whether_or_not_one_follows():
    since = TIME_MS + 1.5
    on = step(since, 0.01) - step(since - 1, 0.01)
    failure = REST_MV + 18 * since.clip(0, 1) * np.exp(-since.clip(0) / 8) + 20 * on
    failures = sweeps(rig=replace(FAST, spikes=50), vm=failure)
    data = np.concatenate([pulsed(latency_ms=1.3, jump_mv=20), failures])
    assert len(aisid.find_spikes(as_recording(data))) == 150


def test_spikes_stay_aligned_where_a_pause_lies_half_way_up():
    rise = 0.5 * step(TIME_MS + 0.8, 0.05) + 0.5 * step(TIME_MS, 0.06)
    vm = -60 + 90 * (rise - step(TIME_MS - 1.2, 0.2))
    recording = as_recording(sweeps(vm=vm))
    average = aisid.average(recording, aisid.find_spikes(recording))
    steepest = np.gradient(average.vm_mv, average.time_ms).max()
    assert steepest > 0.8 * np.gradient(vm, TIME_MS).max()


def test_the_jump_stays_in_where_the_correction_is_turned_off():
    data = pulsed(length_ms=2, latency_ms=1.2, jump_mv=12)
    for result in measured(data, bridge_mohm="off"):
        assert result.threshold_mv.value == pytest.approx(TRUE_MV + 12, abs=3)
        assert result.threshold_mv.interval[0] < TRUE_MV + 1
        assert "have not been corrected" in " ".join(result.warnings)


def test_each_step_of_a_family_has_its_own_latency():
    parts = [pulsed(length_ms=6, latency_ms=latency_ms)[:3] for latency_ms in (0.9, 1.2, 1.5, 2.2)]
    shape, _ = measured(np.concatenate(parts))
    # With so few spikes, the third derivative needs smoothing that moves its peak a little early.
    assert shape.tables["spikes"]["threshold_mv"] == pytest.approx(TRUE_MV, abs=5)


@pytest.mark.parametrize("vm", [spike(), spike(width=2), smooth_spike()])
def test_a_spike_from_steady_current_has_no_pulse(vm):
    assert find_pulse(vm, find_upstroke(vm, int(TIME_MS.searchsorted(0)), 1e5)) is None


def test_an_abrupt_is_component_that_levels_off_is_no_pulse():
    creeping = 1.5 * np.exp((TIME_MS + 1.2).clip(max=0) / 0.8)
    shoulder = 30 * step(TIME_MS + 1.2, 0.025) * step(-TIME_MS, 0.1)
    rise = np.cumsum(creeping * (TIME_MS < 0) + shoulder) * 0.01 + 50 * step(TIME_MS, 0.06)
    vm = -55 + rise * step(1.2 - TIME_MS, 0.2)
    assert find_pulse(vm, find_upstroke(vm, int(TIME_MS.searchsorted(-0.1)), 1e5)) is None


def test_a_rising_epsp_is_not_the_take_off():
    since = (TIME_MS - THRESHOLD_MS + 2.5).clip(0)
    epsp = 13 * np.cumsum(1 - np.exp(-since / 0.8)) * 0.01 * step(1.4 - TIME_MS, 0.3)
    vm = spike(rest=REST_MV) + epsp
    for result in measured(sweeps(vm=vm)):
        assert result.threshold_mv.value == pytest.approx(np.interp(-0.5, TIME_MS, vm), abs=4)


@pytest.mark.parametrize(
    ("vm", "missing"),
    [(spike(height=140), "too high to be the cell's"), (spike(rest=-75), "start from rest")],
)
def test_voltages_that_cannot_be_the_cells_are_withheld(vm, missing):
    for result in measured(sweeps(vm=vm), vm=0, vm_scale=1):
        assert result.threshold_mv.value is None
        assert missing in result.threshold_mv.missing


def test_no_site_is_ruled_out_by_a_spike_that_starts_from_rest():
    _, site = measured(sweeps("passive_dendrite", vm=spike(rest=-75)))
    assert (site.on_ais, site.evidence) == ("unsure", "failed threshold_above_rest")


def test_an_effect_of_pulsed_spikes_has_their_threshold_and_checks():
    write_abf(Path("pulsed.abf"), pulsed(jump_mv=12), FAST.rate_hz, mode=FIXED_LENGTH)
    recording = aisid.read("pulsed.abf")
    middle_s, end_s = recording.sweep_starts_s[[75, -1]]
    spans = {"baseline": (0, middle_s), "sham": (middle_s, end_s)}
    effect, *conditions = aisid.effect("pulsed.abf", conditions=spans)
    assert [c.threshold_mv.value for c in conditions] == pytest.approx([TRUE_MV] * 2, abs=3)
    assert [check.name for check in effect.checks if not check.passed] == ["pulse_jump"]
