import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import aisid
from aisid.analysis.spikes import detection
from tests.synthetic import step, train, vm_recording

T = np.arange(6000) * 0.05


def find(vm, rate_hz=20_000, **options):
    return aisid.find_spikes(vm_recording(vm, rate_hz), **options)


@given(
    st.lists(st.floats(4, 30), min_size=1, max_size=8),
    st.sampled_from([10_000, 20_000, 33_333, 100_000, 200_000]),
    st.floats(-80, -40),
    st.floats(30, 110),
)
def test_each_spike_is_found_once_wherever_it_peaks(gaps, rate_hz, rest, height):
    times = 10 + np.cumsum(gaps)
    spikes = find(train(times, times[-1] + 10, rate_hz, rest=rest, height=height), rate_hz)
    assert spikes.time_s * 1e3 == pytest.approx(times, abs=0.12)


def test_triggers_fall_between_samples():
    times = 20 * np.arange(1, 12) + np.linspace(0, 0.1, 11)
    errors_ms = find(train(times, 240, 10_000, noise=0), 10_000).time_s * 1e3 - times
    assert np.ptp(errors_ms) < 0.01  # a tenth of a sample


def test_ripples_in_depolarisation_block_are_not_spikes():
    plateau = step(T - 52, 1) * (52 + 12 * np.sin(2 * np.pi * T / 25))
    assert len(find(train([50], 300) + plateau)) == 1


def test_steps_and_stimulus_artefacts_are_not_spikes():
    bridge = 35 * (step(T - 50, 0.05) - step(T - 150, 0.05))
    artefact = np.interp(T, [200, 200.3, 200.8, 201.5, 202], [0, -25, 14, -25, 0])
    assert len(find(train([], 300) + bridge + artefact)) == 0


@given(st.sampled_from([10_000, 20_000, 50_000]), st.floats(25, 70), st.floats(0, 0.1))
def test_the_pipettes_transient_at_a_steps_edge_is_no_spike(rate_hz, size_mv, phase_ms):
    vm = train([30], 100, rate_hz)
    since_ms = np.arange(len(vm)) * 1e3 / rate_hz - 60 - phase_ms
    vm += size_mv * (since_ms > 0) * np.exp(-np.abs(since_ms) / 0.15)
    assert find(vm, rate_hz).time_s == pytest.approx([0.03], abs=2e-4)


def test_noise_does_not_recross_a_forced_level():
    slow = -60 + 70 * np.sin(np.pi * T / 100) ** 2 + np.random.default_rng(0).normal(0, 0.5, len(T))
    assert find(slow, trigger_mv=-25).time_s * 1e3 == pytest.approx([25, 125, 225], abs=1)


def test_chunks_neither_lose_nor_repeat_spikes(monkeypatch):
    vm = train(np.arange(10, 290, 7.03), 300, 100_000)
    whole = find(vm, 100_000).time_s
    monkeypatch.setattr(detection, "_CHUNK", 701)
    assert find(vm, 100_000).time_s == pytest.approx(whole)


@given(st.floats(0.8, 30), st.sampled_from([-90, -60, -20]), st.sampled_from([None, -20]))
def test_a_sweep_is_searched_as_if_it_were_alone(at_ms, level_before, trigger_mv):
    vm = train([at_ms], 40, 50_000)
    sweeps = [np.full(333, level_before), vm, np.full(10, level_before), vm]
    found = aisid.find_spikes(
        aisid.Recording.from_arrays({"Vm": sweeps}, units="mV", rate_hz=50_000),
        trigger_mv=trigger_mv,
    )
    assert found.sweep.tolist() == [1, 3]
    assert found.time_s == pytest.approx(find(vm, 50_000, trigger_mv=trigger_mv).time_s[0])


@pytest.mark.parametrize("rate_hz", [19_000, 100_000])
def test_small_narrow_spikes_are_found_at_every_phase_of_the_coarse_search(rate_hz):
    time_ms, times = np.arange(0, 300, 1e3 / rate_hz), 10 + 10.013 * np.arange(28)
    vm = -50 + 23 * np.exp(-(((time_ms[:, None] - times) / 0.085) ** 2) / 2).sum(axis=1)
    assert len(find(vm, rate_hz)) == len(times)  # each 0.2 ms wide at half its height
