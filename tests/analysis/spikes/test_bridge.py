from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import aisid
from aisid.analysis.spikes import edges
from aisid_excitability import measure_steps
from tests.circuits import RATE_HZ, TIME_MS, failures, recorded_mv, steps_pa, with_monitor
from tests.formats.abf2 import write_abf2
from tests.synthetic import train

LEVELS_PA = np.array([-200, -100, 0, 100, 200, 300])
PA = steps_pa(LEVELS_PA)
EPOCHS = [(1, 0, 0, 900), (1, -200, 100, 4000)]  # after Clampex's 100 samples at the holding level
FIRING = np.outer(LEVELS_PA >= 200, train([120, 160, 200], 320, rest=0, noise=0))
SEEDS = st.integers(0, 999)


def firing_cell(error_mohm, **parts):
    return recorded_mv(PA, error_mohm, **({"cell_mohm": 60} | parts)) + FIRING


def saved(name, vm, epochs=EPOCHS):
    return write_abf2(Path(name), vm[..., None], RATE_HZ, epochs=epochs)


@given(
    st.floats(30, 200) | st.floats(-60, -30),
    st.floats(40, 200),
    st.floats(10, 40),
    st.floats(0, 0.15),
    st.floats(0.02, 0.12),
    SEEDS,
)
def test_the_error_is_measured_apart_from_the_charging(error, cell, tau, share, pipette, seed):
    parts = {"cell_mohm": cell, "tau_ms": tau, "dendrite_share": share, "pipette_ms": pipette}
    spikes = aisid.find_spikes(with_monitor(recorded_mv(PA, error, **parts, seed=seed), PA))
    # The time of the step is known to 0.2 ms, in which the membrane charges by this much.
    charged_mohm = 0.2 * cell / tau * (1 + 14 * share)
    assert spikes.settings["bridge_corrected_mohm"] == pytest.approx(
        error, abs=2 + 0.03 * abs(error) + charged_mohm
    )
    assert ("over-balanced" in str(failures(spikes))) == (error < 0)


@given(
    st.floats(20, 800),
    st.floats(5, 40),
    st.floats(0, 0.2),
    st.floats(0.02, 0.1),
    st.floats(0, 0.5),
    SEEDS,
)
def test_a_balanced_bridge_is_left_alone(cell, tau, share, pipette, noise, seed):
    pa = PA * 150 / cell
    parts = {"cell_mohm": cell, "tau_ms": tau, "dendrite_share": share, "pipette_ms": pipette}
    recording = with_monitor(recorded_mv(pa, **parts, noise_mv=noise, seed=seed), pa)
    spikes = aisid.find_spikes(recording)
    assert not failures(spikes)
    assert spikes.vm is recording.channels[0]


@pytest.mark.parametrize("source", ["monitor", "protocol"])
def test_corrected_vm_is_that_of_a_balanced_bridge_also_at_the_edges(source):
    vm = firing_cell(100)
    recording = with_monitor(vm, PA) if source == "monitor" else aisid.read(saved("a.abf", vm))
    corrected = aisid.find_spikes(recording).vm
    membrane = firing_cell(0, access_mohm=0).ravel()
    assert np.abs(corrected.values() - membrane).max() < 1  # of 30 mV
    assert np.array_equal(corrected.values(995, 7777, 3), corrected.values()[995:7777:3])


def test_every_measure_is_the_cells_own():
    true, found = (measure_steps(with_monitor(firing_cell(mohm), PA)) for mohm in (0, 80))
    for name in ("input_resistance_mohm", "first_spike_threshold_mv", "first_spike_peak_mv"):
        assert found.measures[name].value == pytest.approx(true.measures[name].value, abs=1)
    assert sum("bridge" in warning for warning in found.warnings) == 1


def test_steps_that_flags_describe_give_the_bridge_too():
    recording = aisid.Recording.from_arrays({"Vm": firing_cell(80)}, units="mV", rate_hz=RATE_HZ)
    found = measure_steps(recording, start_ms=50, stop_ms=250, first_pa=-200, step_pa=100)
    assert found.input_resistance_mohm.value == pytest.approx(60, abs=1)


@pytest.mark.parametrize("length_ms", [1, 2])
def test_a_small_error_under_strong_pulses_that_all_fire(length_ms):
    pa = steps_pa([2000] * 10, 50, 50 + length_ms)
    fired = train([51.8], 320, rest=0, noise=0)
    spikes = aisid.find_spikes(with_monitor(recorded_mv(pa, 8, cell_mohm=100) + fired, pa))
    assert (len(spikes), [*failures(spikes)]) == (10, ["bridge_drop"])
    assert spikes.settings["bridge_corrected_mohm"] == pytest.approx(8, abs=1.5)
    assert not failures(aisid.find_spikes(with_monitor(recorded_mv(pa, cell_mohm=100) + fired, pa)))


def test_of_two_cells_each_gets_its_own_current():
    other = steps_pa(LEVELS_PA, 100, 200)
    channels = {"a": recorded_mv(PA, 40), "b": recorded_mv(other, 90), "Ia": PA, "Ib": other}
    pair = aisid.Recording.from_arrays(channels, units=["mV", "mV", "pA", "pA"], rate_hz=RATE_HZ)
    found = [aisid.find_spikes(pair, vm=vm).settings["bridge_corrected_mohm"] for vm in "ab"]
    assert found == pytest.approx([40, 90], abs=2)


def test_chunks_neither_lose_nor_repeat_steps(monkeypatch):
    recording = with_monitor(firing_cell(0), PA)
    monkeypatch.setattr(edges, "_CHUNK", 500)  # a step then falls on a chunk's first sample
    found = edges.find_edges(recording, recording.channels[1])
    assert (found.at % len(TIME_MS)).tolist() == [1000, 5000] * 5
    assert found.step_pa[::2] == pytest.approx(LEVELS_PA[LEVELS_PA != 0], abs=2)


def test_clipping_is_still_seen_in_a_corrected_vm():
    recording = with_monitor(firing_cell(80).clip(max=30), PA)
    shape = aisid.spike_shape(recording, aisid.find_spikes(recording))
    assert shape.settings["bridge_corrected_mohm"]
    assert shape.peak_mv.missing == "the spikes are clipped"


def test_behind_a_slow_filter_the_error_is_named_but_not_corrected():
    recording = with_monitor(firing_cell(80), PA)
    vm, monitor = recording.channels
    spikes = aisid.find_spikes(replace(recording, channels=(replace(vm, lowpass_hz=1e3), monitor)))
    assert spikes.settings["bridge_corrected_mohm"] is None
    assert "not corrected" in failures(spikes)["bridge_balance"].warning


def test_a_jump_without_a_membrane_behind_it_is_named_but_not_corrected():
    spikes = aisid.find_spikes(with_monitor(recorded_mv(PA, 80, cell_mohm=0), PA))
    assert spikes.settings["bridge_corrected_mohm"] is None
    assert "no charging of a membrane" in failures(spikes)["bridge_balance"].warning


@given(st.floats(3, 15), st.floats(8, 30), st.sampled_from([0, 0.01, 0.1]), SEEDS)
def test_spikes_that_coincide_across_sweeps_are_not_a_late_answer(first_ms, gap_ms, spread, seed):
    pa = steps_pa([200] * 8)
    gaps_ms = gap_ms * np.random.default_rng(seed).normal(1, spread, len(pa))
    firing = [train(np.arange(50 + first_ms, 250, gap), 320, rest=0, noise=0) for gap in gaps_ms]
    assert not failures(aisid.find_spikes(with_monitor(recorded_mv(pa) + firing, pa)))


def test_the_flag_sets_the_correction_or_turns_it_off(run):
    saved("a.abf", firing_cell(80))
    auto, off, half, right = (
        run("spikes", "a.abf", "--json", "--bridge-mohm", asked).json
        for asked in ("auto", "off", 40, 80)
    )
    peaks = np.array([each["peak_mv"] for each in (off, half, right)]) - auto["peak_mv"]
    assert peaks == pytest.approx([20, 10, 0], abs=0.5)  # the median spike rides on 250 pA
    assert "not corrected" in off["warnings"][0]
    assert "remains" in half["warnings"][0]
    assert right["warnings"] == []
    assert run("spikes", "a.abf", "--bridge-mohm", "much").status == 2


def test_a_given_resistance_corrects_a_ramp_but_needs_a_current():
    pa = np.tile((TIME_MS - 50).clip(0), (2, 1))
    spikes = aisid.find_spikes(with_monitor(recorded_mv(pa, 50), pa), bridge_mohm=50)
    assert np.abs(spikes.vm.values() - recorded_mv(pa).ravel()).max() < 0.5
    alone = aisid.Recording.from_arrays({"Vm": firing_cell(50)}, units="mV", rate_hz=RATE_HZ)
    assert [*failures(aisid.find_spikes(alone, bridge_mohm=50))] == ["bridge_current"]


@given(st.floats(2, 40), st.sampled_from([-1, 1]), st.sampled_from([0, 80]))
def test_a_protocol_that_disagrees_with_vm_is_named_and_corrects_nothing(ms, sign, error_mohm):
    wrong = aisid.Channel.of("protocol", np.roll(PA, round(sign * ms * 20), axis=1).ravel(), "pA")
    vm = firing_cell(error_mohm)
    recording = aisid.Recording.from_arrays({"Vm": vm}, units="mV", rate_hz=RATE_HZ)
    spikes = aisid.find_spikes(replace(recording, commands=(wrong,)))
    assert [*failures(spikes)] == ["stimulus_timing"]
    assert spikes.settings["mistimed_ms"] == pytest.approx(-sign * ms, abs=0.4)
    assert spikes.settings["bridge_corrected_mohm"] is None


def test_excitability_moves_such_a_protocol_to_where_vm_answers():
    found = measure_steps(saved("a.abf", firing_cell(0), [(1, 0, 0, 1400), EPOCHS[1]]))
    assert [*failures(found)] == ["stimulus_timing"]
    assert (found.rheobase_pa.value, found.latency_ms.value) == pytest.approx((200, 70), abs=0.5)
    assert found.time_constant_ms.value == pytest.approx(15, rel=0.05)


def test_a_spike_that_is_locked_to_a_pulse_is_not_a_late_answer():
    pa = steps_pa([500] * 10, 50, 52)
    vm = recorded_mv(pa) + train([55], 320, rest=0, noise=0)
    assert not failures(aisid.find_spikes(with_monitor(vm, pa)))


def test_the_files_of_an_experiment_are_all_corrected_if_one_is():
    pa = steps_pa([300] * 12)
    firing = train(np.arange(100, 240, 30), 320, rest=0, noise=0)
    for name, error_mohm in (("a.abf", 14), ("b.abf", 24)):  # either side of the limits
        vm = recorded_mv(pa, error_mohm, cell_mohm=30) + firing
        saved(name, vm, [EPOCHS[0], (1, 300, 0, 4000)])
    assert aisid.find_spikes(aisid.read("a.abf")).settings["bridge_corrected_mohm"] is None
    effect = aisid.effect(["a.abf", "b.abf"])[0]
    assert effect.threshold_change_mv.value == pytest.approx(0, abs=0.5)


def test_the_junction_potential_comes_from_a_flag_or_the_settings_file(run):
    saved("a.abf", firing_cell(0))
    names = {"spikes": "threshold_mv", "excitability": "resting_mv"}
    recorded = {command: run(command, "a.abf", "--json").json for command in names}
    Path("aisid.toml").write_text("junction_mv = 14\nbridge_mohm = 'off'\n")
    for command, name in names.items():
        from_file = run(command, "a.abf", "--json").json
        flagged = run(command, "a.abf", "--json", "--junction-mv", 5).json
        assert from_file[name] == pytest.approx(recorded[command][name] - 14, abs=0.01)
        assert flagged[name] == pytest.approx(recorded[command][name] - 5, abs=0.01)
        assert from_file["settings"]["bridge_mohm"] == "off"
    with pytest.raises(aisid.InputError, match="junction_mv is 140"):
        aisid.find_spikes(aisid.read("a.abf"), junction_mv=140)


def test_a_junction_potential_moves_a_sites_threshold_and_nothing_else(cell):
    recorded, corrected = (aisid.identify(cell / "0001.abf", junction_mv=mv)[1] for mv in (0, 12))
    assert corrected.threshold_mv.value == pytest.approx(recorded.threshold_mv.value - 12, abs=0.01)
    assert corrected.sink_onset_us.value == pytest.approx(recorded.sink_onset_us.value, abs=1)


@pytest.mark.parametrize("command", ["spikes", "excitability"])
def test_the_methods_say_what_was_corrected(run, command):
    def methods(error_mohm, *flags):
        run(command, saved("a.abf", firing_cell(error_mohm)), *flags)
        run("report", "aisid-results.h5", "-o", f"{error_mohm}.html")
        return Path(f"{error_mohm}.html").read_text("utf-8")

    plain, corrected = methods(0), methods(80, "--junction-mv", 13, "--bridge-mohm", 80)
    assert "not corrected for the liquid junction potential" in plain
    assert "The bridge balance was not corrected" in plain
    assert "liquid junction potential of 13 mV" in corrected
    assert "An error of 80 MΩ in the bridge balance was corrected" in corrected
