from pathlib import Path

import numpy as np
import pytest

import aisid
from aisid_excitability import compare_half_width, measure_steps
from aisid_models.abf import EPISODIC, GAP_FREE, INPUTS, Input, write_abf
from tests.plugins.again import again, answer, archived, assert_comes_back, measures, without
from tests.plugins.excitability.test_excitability import CURRENT_PA, ON, T, family
from tests.synthetic import spike, train

BY_HAND = ("--start-ms", 50, "--stop-ms", 250, "--first-pa", -100, "--step-pa", 50)
CURRENT = Input("I", "nA", 1)
LATER_SETTINGS = ("rate_hz", "first_pa", "step_pa", "bridge_mohm", "junction_mv", "before")


def steps():
    sweeps = np.dstack([family(), np.outer(CURRENT_PA, ON) / 1e3])
    write_abf(Path("a.abf"), sweeps, 20_000, [INPUTS[0], CURRENT], mode=EPISODIC)
    return "excitability", "a.abf"


def spikes(name, widening, channel=INPUTS[0]):
    time_ms = np.arange(-10, 10, 0.05)
    vm = [spike(time_ms, height=h, width=widening * (2 - h / 90)) for h in range(70, 95)]
    write_abf(Path(name), np.concatenate(vm)[None, :, None], 20_000, [channel], mode=GAP_FREE)
    return name


@pytest.mark.parametrize(
    "flags",
    [
        (),
        BY_HAND,
        (*BY_HAND, "--sweeps", "1-2,4-6"),
        ("--from-s", 0.3, "--to-s", 100),
        ("--vm", 0, "--vm-scale", 1.1, "--junction-mv", 14, "--bridge-mohm", 5),
    ],
)
def test_steps_come_back(run, flags):
    assert_comes_back(archived(run, *steps(), *flags))


def test_a_ramp_comes_back(run):
    current_pa = (T - 50).clip(0) * ON
    vm = train([200, 230], 320, rest=-65) + 0.05 * current_pa
    sweeps = np.dstack([[vm] * 2, [current_pa / 1e3] * 2])
    write_abf(Path("a.abf"), sweeps, 20_000, [INPUTS[0], CURRENT], mode=EPISODIC)
    results = archived(run, "excitability", "a.abf")
    assert results[0].stimulus == "ramp"
    assert_comes_back(results)


def test_a_file_that_states_no_rate_comes_back(run):
    np.savez("a.npz", vm_mv=family()[..., 0])
    assert_comes_back(archived(run, "excitability", "a.npz", "--rate-hz", 20_000, *BY_HAND))


def test_the_same_series_is_read(run, monkeypatch):
    (old,) = archived(run, *steps(), "--sweeps", "0-5")
    source = aisid.plugin.Source(old.inputs[0].path, old.inputs[0].sha256, "series 3, sweeps 0-5")
    asked = []
    read = aisid.read
    monkeypatch.setattr(aisid, "read", lambda file, **how: asked.append(how) or read(file))
    of_series = aisid.Result(kind=old.kind, label="a#3", settings=old.settings, inputs=(source,))
    (new,) = again([of_series])
    assert (asked[0]["series"], new.label, new.measures) == (3, "a#3", old.measures)


def test_a_channel_whose_name_is_shared_or_is_a_number(run):
    sweeps = np.dstack([family() - 5, family()])
    for names in (("1", "0"), ("Vm", "Vm")):
        channels = [Input(name, *INPUTS[0][1:]) for name in names]
        write_abf(Path("a.abf"), sweeps, 20_000, channels, mode=EPISODIC)
        old = measure_steps("a.abf", vm=1, start_ms=50, stop_ms=250, first_pa=-100, step_pa=50)
        assert again([old])[0].resting_mv.value == pytest.approx(-65, abs=0.1)


def test_a_change_of_half_width_comes_back(run):
    before = spikes("before.abf", 1, Input("other", *INPUTS[0][1:]))
    results = archived(run, "excitability", spikes("after.abf", 1.2), "--before", before)
    with pytest.raises(aisid.InputError, match=r"0 channels named.* Run aisid excitability"):
        again(without(results, *LATER_SETTINGS))
    assert_comes_back(results)


def test_changes_apply_and_others_are_ignored(run):
    results = archived(run, *steps(), "--junction-mv", 4, "--bridge-mohm", "off")
    (new,) = again(results, junction_mv=14.0, mains="50", lfp=("1",))
    assert new.resting_mv.value == pytest.approx(-79, abs=0.1)
    assert new.settings["bridge_mohm"] == "off"


def test_currents_that_the_settings_lack_are_in_the_table(run):
    results = archived(run, *steps(), *BY_HAND, "--sweeps", "1-2,4-6")
    assert measures(again(without(results, *LATER_SETTINGS))) == measures(results)


def test_a_rate_that_the_settings_lack_is_not_guessed(run):
    np.savez("a.npz", vm_mv=family()[..., 0])
    results = archived(run, "excitability", "a.npz", "--rate-hz", 20_000, *BY_HAND)
    with pytest.raises(aisid.InputError, match=r"Run aisid excitability on a\.npz again"):
        again(without(results, *LATER_SETTINGS))


def test_arrays_have_no_answer():
    signals = {"Vm": family()[..., 0], "I": np.outer(CURRENT_PA, ON)}
    recording = aisid.Recording.from_arrays(signals, units=["mV", "pA"], rate_hz=20_000)
    assert answer(measure_steps(recording)) is None
    assert answer(compare_half_width(recording, recording)) is None
