"""Channels with their own rates and times, against sines and against one clock."""

import doctest

import neo
import numpy as np
import pytest
import quantities as pq
from hypothesis import given
from hypothesis import strategies as st
from scipy.interpolate import CubicSpline

import aisid
from aisid.data.result import Source
from aisid.formats import assembly
from aisid.formats.signals import Signal
from tests.synthetic import save


def signal(values, rate_hz, start_s=0.0):
    return neo.AnalogSignal(values, "mV", sampling_rate=rate_hz * pq.Hz, t_start=start_s * pq.s)


@given(st.floats(5e3, 1e5), st.floats(-0.01, 0.01), st.integers(0, 900), st.integers(1, 50))
def test_any_rate_and_offset_give_the_signal_at_the_times_of_vm(rate_hz, start_s, first, step):
    wave = np.sin(2 * np.pi * 200 * (start_s + np.arange(int(0.2 * rate_hz)) / rate_hz))
    recording = aisid.read([signal(wave, rate_hz, start_s), signal([-60.0] * 2000, 20_000)])
    lfp, at = recording.channels[0], np.arange(300 + first, 1900, step)
    assert (recording.rate_hz, len(lfp)) == (20_000, 2000)
    assert lfp.values(at[0], 1900, step) == pytest.approx(np.sin(np.pi * at / 50), abs=0.002)
    assert lfp.covers(300, 2000)
    assert lfp.covers(0, 100) == (start_s * 20_000 <= 0.5)


def test_an_lfp_on_another_clock_gives_the_same_onset_from_the_spikes_that_it_covers(tmp_path):
    recording = aisid.read(save(tmp_path / "a.abf", "ais"))
    vm, lfp = (channel.values() for channel in recording.channels)
    rate_hz, time_s = recording.rate_hz, np.arange(len(vm)) / recording.rate_hz
    other_s = np.arange(time_s[-1] / 4 + 1.3e-5, time_s[-1], 1 / (0.98 * rate_hz))
    later = signal(CubicSpline(time_s, lfp)(other_s), 0.98 * rate_hz, other_s[0])

    def site(lfp):
        both = aisid.read([signal(vm, rate_hz), lfp])
        return aisid.classify(aisid.average(both, aisid.find_spikes(both)))

    same, apart = site(signal(lfp, rate_hz)), site(later)
    assert apart.sink_onset_us.value == pytest.approx(same.sink_onset_us.value, abs=10)
    assert apart.n_spikes.value == pytest.approx(0.75 * same.n_spikes.value, rel=0.03)
    assert any("not being recorded" in warning for warning in apart.warnings)


def test_a_sweep_with_a_gap_is_left_out_and_a_lone_one_is_cut_there():
    sound, holed = np.full(100, -60.0), np.r_[[-60.0] * 30, np.nan, [-60.0] * 69]
    block = neo.Block()
    for values in (sound, holed, sound):
        block.segments.append(neo.Segment())
        block.segments[-1].analogsignals.append(signal(values, 1e4))
    several, alone = aisid.read(block), aisid.read(signal(holed, 1e4))
    assert np.diff(several.sweep_edges).tolist() == [100, 0, 100]
    assert "sweep 1" in several.warnings[0]
    assert np.diff(alone.sweep_edges).tolist() == [30, 69]


def test_the_example_for_authors_of_readers_runs():
    outcome = doctest.testmod(assembly)
    assert outcome.attempted and not outcome.failed


def test_signals_that_cannot_join_their_channel_are_left_out_with_a_warning():
    vm = Signal("Vm", "mV", np.full(100, -60.0), rate_hz=1e4)
    lfp = Signal("LFP", "uV", np.ones(100), rate_hz=1e4)
    late = lfp._replace(name="late", start_s=1.0)
    sweeps = [[vm, lfp, late], [vm, lfp._replace(unit="pA")]]
    recording = assembly.assemble(sweeps, Source("a.xyz", sha256=""), "example")
    assert [channel.name for channel in recording.channels] == ["Vm", "LFP"]
    assert not recording.channels[1].covers(100, 200)
    assert recording.warnings == (
        "LFP is read only in the sweeps where it is in uV.",
        "a.xyz has no samples of late from the time when Vm was recorded.",
    )


@pytest.mark.parametrize("ppm", [-0.9, 0.2, 0.9, 20])
def test_a_clock_that_drifts_by_parts_per_million_is_followed_to_the_end(ppm):
    n_samples, rate_hz = 1_000_000, 20_000 * (1 + ppm * 1e-6)
    vm = Signal("Vm", "mV", np.full(n_samples, -60, "i1"), rate_hz=20_000)
    clock = Signal("time", "s", np.arange(n_samples + 100), rate_hz=rate_hz, gain=1 / rate_hz)
    channel = assembly.assemble([[vm, clock]], Source("a", sha256=""), "example").channels[1]
    assert channel.values(990_000, 990_001) == pytest.approx([49.5], abs=1e-6)
    assert channel.own_rates_hz == pytest.approx([rate_hz], abs=1e-4)


def test_a_rate_and_its_rounding_to_32_bits_are_one_clock():
    rate_hz = 1e6 / 30
    vm = Signal("Vm", "mV", np.full(2_000_000, -60, "i1"), rate_hz=rate_hz)
    lfp = vm._replace(name="LFP", rate_hz=float(np.float32(rate_hz)))
    recording = assembly.assemble([[vm, lfp]], Source("a", sha256=""), "example")
    assert not recording.channels[1].own_rates_hz
