from dataclasses import replace

import numpy as np
import pytest

import aisid
from tests.circuits import failures
from tests.synthetic import FAST, sweeps, train

VM, LFP = np.moveaxis(sweeps(rig=replace(FAST, spikes=12)), -1, 0)


def chosen(channels, units="mV", vm=None, **options):
    recording = aisid.Recording.from_arrays(channels, units=units, rate_hz=FAST.rate_hz)
    settings = aisid.average(recording, aisid.find_spikes(recording, vm=vm), **options).settings
    return settings["vm"], settings["lfp"]


def test_content_decides_not_order_or_name():
    channels = {"Vm": LFP, "I": VM, "trigger": 5.0 * (VM > 0), "_Ipatch": VM / 1e3, "off": 0 * VM}
    assert chosen(channels, ["mV", "pA", "V", "V", "mV"]) == ("_Ipatch", "Vm")


def test_a_silent_second_cell_is_not_the_lfp():
    assert chosen({"a": LFP - 65, "b": VM, "c": LFP}) == ("b", "c")


def test_names_and_numbers_override():
    channels = {"IN 0": VM, "IN 1": VM, "IN 2": LFP, "IN 3": LFP}
    assert chosen(channels, vm="in1", lfp="3") == ("IN 1", "IN 3")


@pytest.mark.parametrize(
    ("channels", "units", "options", "cause"),
    [
        ({"a": VM, "b": LFP, "c": LFP}, "mV", {}, "2 channels that could be the LFP.*--lfp"),
        ({"a": VM, "b": VM, "c": LFP}, "mV", {}, "spikes on 0 .* 1 .*--vm"),
        ({"a": VM}, "mV", {}, "one channel.*aisid spikes"),
        ({"a": VM, "b": LFP}, "pA", {}, "voltage clamp"),
        ({"a": VM, "b": LFP}, ["pA", "mV"], {}, "voltage clamp"),
        ({"a": VM, "b": LFP}, ["mV", "pA"], {}, "no LFP channel"),
        ({"a": VM, "b": LFP}, ["mV", "pA"], {"lfp": 1}, "--lfp-scale"),
        ({"a": VM, "b": LFP}, "mV", {"lfp": 0}, "both Vm and the LFP"),
        ({"a": VM, "b": LFP}, "mV", {"lfp": 5}, "no channel 5"),
        ({"a": VM, "b": 0 * LFP}, "mV", {"lfp": 1}, "constant"),
        ({"a": LFP - 65, "b": LFP}, "mV", {}, "no spikes"),
    ],
)
def test_it_asks_rather_than_guesses(channels, units, options, cause):
    with pytest.raises(aisid.InputError, match=cause):
        chosen(channels, units, **options)


def test_a_wrong_unit_withholds_voltages_until_it_is_scaled():
    recording = aisid.Recording.from_arrays({"a": VM / 50}, units="nA", rate_hz=FAST.rate_hz)
    named = aisid.spike_shape(recording, aisid.find_spikes(recording, vm=0))
    scaled = aisid.spike_shape(recording, aisid.find_spikes(recording, vm_scale=50))
    assert (named.n_spikes.value, named.peak_mv.value) == (12, None)
    assert named.half_width_ms.value == pytest.approx(scaled.half_width_ms.value, rel=0.01)
    assert scaled.peak_mv.value == pytest.approx(VM.max(axis=1).mean(), abs=0.5)


def nerve(seed=0):
    """Amplified extracellular spikes, stored as mV: each swings up and then down."""
    spikes = np.gradient(train(np.arange(20, 990, 25), 1000, noise=0))
    return 90 * spikes / spikes.max() + np.random.default_rng(seed).normal(0, 3, len(spikes))


def light(height_mv, length_ms):
    since_ms = np.arange(20_000) / 20 % 250 - 100
    return height_mv * ((since_ms >= 0) & (since_ms < length_ms))


def of(channels):
    return aisid.Recording.from_arrays(channels, units="mV", rate_hz=20_000)


@pytest.mark.parametrize(
    ("other", "likeness"),
    [
        (nerve(), "extracellular"),
        (-nerve() + 5, "extracellular"),
        (light(1200, 2), "command"),
        (light(80, 2), "command"),
    ],
)
def test_neither_a_nerve_nor_a_lights_command_is_vm(other, likeness):
    beside = aisid.find_spikes(of({"other": other, "cell": train([105, 355], 1000)}))
    assert (beside.vm.name, len(beside), failures(beside)) == ("cell", 2, {})
    with pytest.raises(aisid.InputError, match=f"no membrane potential.*{likeness}.*--vm"):
        aisid.find_spikes(of({"other": other}))
    named = aisid.find_spikes(of({"other": other}), vm=0)
    assert likeness in failures(named)["vm_intracellular"].warning


def test_a_cell_with_a_large_offset_is_vm_and_is_named_for_it():
    spikes = aisid.find_spikes(of({"cell": train([105, 355], 1000, rest=-3)}))
    assert (len(spikes), [*failures(spikes)]) == (2, ["depolarised_rest"])
