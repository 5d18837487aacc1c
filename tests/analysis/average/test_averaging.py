from collections import Counter
from dataclasses import replace

import numpy as np
import pytest

import aisid
from aisid.analysis.average.blocks import baseline
from aisid.analysis.average.combining import pool, subtract
from aisid.analysis.signal import smooth
from aisid_models.abf import Input, write_abf
from aisid_models.rig import ROUGH
from tests.synthetic import (
    FAST,
    TIME_MS,
    as_recording,
    average_of,
    averaged,
    bump,
    spike,
    sweeps,
    train,
)


def reasons(average):
    return Counter(average.dropped["reason"].tolist())


def of_train(times, length_ms):
    vm = train(times, length_ms)
    return average_of(np.column_stack([vm, np.random.default_rng(1).normal(0, 0.01, len(vm))]), 2e4)


def test_noise_falls_as_the_root_of_the_number_of_spikes():
    average = averaged("no_signal", replace(FAST, spikes=400, filter_hz=5000))
    assert average.lfp_uv.std() == pytest.approx(FAST.lfp_noise_uv / 20, rel=0.15)


def test_the_window_is_40_ms_where_there_is_room():
    average = of_train(np.arange(20, 2000, 100), 2000)
    assert average.time_ms[[0, -1]] == pytest.approx([-40, 10])
    assert reasons(average) == {"too near the sweep's start": 1}


@pytest.mark.parametrize("gap_ms", [8, 15, 30])
def test_fast_firing_shortens_the_baseline_and_keeps_it_free_of_spikes(gap_ms):
    average = of_train(np.arange(50, 600, gap_ms), 620)
    assert gap_ms / 3 < -average.time_ms[0] < gap_ms
    assert np.ptp(average.vm_mv[baseline(average.time_ms)]) < 0.5
    assert average.n_spikes >= 550 // gap_ms - 1


def test_the_second_spikes_of_doublets_are_dropped():
    firsts = np.arange(50, 2000, 100)
    average = of_train([*firsts, *firsts + 8], 2000)
    assert reasons(average) == {"earlier spike in the baseline": 20}
    assert average.dropped["time_s"] * 1e3 == pytest.approx(firsts + 8, abs=0.1)


@pytest.mark.parametrize("chunk", [97, 1 << 19])
def test_a_sweep_that_starts_inside_a_spike_is_dropped(monkeypatch, chunk):
    monkeypatch.setattr("aisid.analysis.spikes.detection._CHUNK", chunk)
    data = sweeps()
    data[5, :25, 0] = 20
    assert reasons(average_of(data, clean=False)) == {"earlier spike in the baseline": 1}


def test_artefacts_clipping_and_run_down_each_have_their_reason():
    data = sweeps()
    data[3, 100:120, 1] += 0.3
    data[7, 50:90, 1] = -10
    data[150:, :, 0] = sweeps(vm=spike(height=55))[150:, :, 0]
    average = average_of(data)
    why = dict(zip(average.dropped["sweep"], average.dropped["reason"], strict=True))
    assert (why[3], why[7]) == ("artefact in the LFP", "LFP clipped")
    assert reasons(average)["spike run down"] == 70
    assert average.n_spikes >= 146


@pytest.mark.parametrize(("channel", "limit", "cause"), [(0, 10, "Vm"), (1, 0.01, "LFP")])
def test_a_clipped_file_is_refused(channel, limit, cause):
    data = sweeps()
    data[..., channel] = np.minimum(data[..., channel], limit)
    with pytest.raises(aisid.InputError, match=f"{cause} clipped"):
        average_of(data)


def test_a_signal_without_noise_is_not_clipped():
    assert averaged(rig=replace(FAST, vm_noise_mv=0, lfp_noise_uv=0), clean=False).n_spikes == 220


@pytest.mark.parametrize("mains_hz", [50, 60])
@pytest.mark.parametrize("rig", [FAST, replace(ROUGH, spikes=200, lfp_noise_uv=10, pink_uv=0)])
def test_hum_and_drift_go_and_the_sink_stays_put(rig, mains_hz):
    lfp = bump(0.05, -80) + bump(3, 15, 2)  # with a slow tail, which must not pass for hum
    quiet = aisid.classify(averaged(lfp, replace(rig, hum_uv=0, drift_uv=0), mains="off"))
    humming = aisid.classify(averaged(lfp, replace(rig, hum_uv=100, mains_hz=mains_hz)))
    assert (humming.hum_hz.value, humming.hum_uv.value) == (mains_hz, pytest.approx(100, rel=0.1))
    assert humming.sink_onset_us.value == pytest.approx(quiet.sink_onset_us.value, abs=15)
    assert humming.sink_uv.value == pytest.approx(quiet.sink_uv.value, abs=3)


def test_hum_that_is_locked_to_the_spikes_goes_too():
    locked = 40 * np.sin(2 * np.pi * 0.05 * TIME_MS + 2)
    assert np.ptp(averaged(locked, clean=False).lfp_uv) > 70
    assert np.ptp(averaged(locked).lfp_uv) < 10


def test_no_hum_is_found_where_there_is_none():
    assert aisid.classify(averaged(rig=replace(ROUGH, spikes=100, hum_uv=0))).hum_hz.value is None


@pytest.mark.parametrize("slow", [0, 1], ids=["Vm", "LFP"])
def test_the_delay_of_unequal_filters_is_taken_off(tmp_path, slow):
    rig, stated = replace(FAST, rate_hz=50_000), [10_000, 10_000]
    data, stated[slow] = sweeps(rig=rig), 2_000
    usual = average_of(data, rig.rate_hz)
    data[..., slow] = sweeps(rig=replace(rig, filter_hz=2_000))[..., slow]
    inputs = [Input("Vm", "mV", 200, stated[0]), Input("LFP", "mV", 10, stated[1])]
    recording = aisid.read(write_abf(tmp_path / "a.abf", data, rig.rate_hz, inputs))
    spikes = aisid.find_spikes(recording)

    def late_us(average):
        first, second = (a.time_ms[smooth(a.lfp_uv, 0.05).argmin()] for a in (average, usual))
        return 1e3 * (first - second)

    corrected = aisid.average(recording, spikes)
    assert late_us(corrected) == pytest.approx(0, abs=25)
    assert "moved 134 µs" in corrected.warnings[0]
    left = aisid.average(recording, spikes, lfp_delay_us=0)
    assert late_us(left) == pytest.approx(134 if slow else -134, abs=25)


def test_one_stated_filter_is_not_corrected_for_but_pointed_out(tmp_path):
    inputs = [Input("Vm", "mV", 200, 2_000), Input("LFP", "mV", 10)]
    recording = aisid.read(write_abf(tmp_path / "a.abf", sweeps(), FAST.rate_hz, inputs))
    site = aisid.classify(aisid.average(recording, aisid.find_spikes(recording)))
    assert (site.lfp_delay_us.value, "--lfp-delay-us" in site.warnings[0]) == (0, True)


def test_pooling_is_averaging_all_the_spikes():
    data = sweeps()
    pooled = pool([average_of(part, clean=False) for part in (data[:30], data[30:])])
    assert pooled.n_spikes == 220
    assert pooled.lfp_uv == pytest.approx(average_of(data, clean=False).lfp_uv, abs=1e-6)


def test_the_reference_takes_pick_up_away_and_adds_its_noise():
    pick_up = 0.1 * np.gradient(spike(), TIME_MS)
    site, bath = averaged(pick_up, seed=1), averaged(pick_up, seed=2)
    alone, subtracted = aisid.classify(site), aisid.classify(subtract(site, bath))
    assert "copy of dV/dt" in alone.warnings[0]
    assert subtracted.verdict == "no_signal"
    ratio = subtracted.detection_limit_uv.value / alone.detection_limit_uv.value
    assert ratio == pytest.approx(np.sqrt(2), rel=0.15)


def test_pooling_unlike_recordings_is_pointed_out():
    assert not pool([averaged(seed=1), averaged(seed=2)]).warnings
    assert "LFPs differ" in pool([averaged(), averaged("active_dendrite")]).warnings[0]
    assert "spikes differ" in pool([averaged(), averaged(vm=spike(width=2))]).warnings[0]


def test_spikes_of_another_recording_are_refused():
    with pytest.raises(aisid.InputError, match="not from"):
        aisid.average(as_recording(sweeps()), aisid.find_spikes(as_recording(sweeps(seed=1))))
