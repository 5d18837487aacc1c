"""Cells that are an RC circuit with a threshold, under protocols that are not what they seem."""

import struct
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.signal import lfilter

import aisid
from aisid_excitability import measure_steps
from aisid_models.abf import EPISODIC, INPUTS, write_abf
from tests.formats.abf2 import write_abf2
from tests.synthetic import train

T = np.arange(12_800) * 0.05
ON = (T >= 100) & (T < 500)
LEVELS = np.array([-100, -50, -20, 0, 25, 60])
STEPS = np.outer(LEVELS, ON)
EPOCHS = [(1, 0, 0, 1800), (1, -100, 10, 8000)]


def lagging(values, tau_ms):
    decay = np.exp(-0.05 / tau_ms)
    return lfilter([1 - decay], [1, -decay], values)


def membrane(pa, mohm=150, tau_ms=15):
    return -65 + lagging(pa * mohm / 1e3, tau_ms)


def measured(vm, pa):
    channels = {"Vm": vm, "I": pa}
    return measure_steps(aisid.Recording.from_arrays(channels, units=["mV", "pA"], rate_hz=2e4))


@given(st.floats(80, 600), st.floats(4, 40), st.floats(-200, 200), st.integers(0, 99))
def test_resistance_and_time_constant_in_noise_and_with_a_holding_current(mohm, tau, held, seed):
    noise = np.random.default_rng(seed).normal(size=(2, *STEPS.shape))
    found = measured(membrane(STEPS, mohm, tau) + 0.2 * noise[0], STEPS + held + 3 * noise[1])
    assert found.input_resistance_mohm.value == pytest.approx(mohm, rel=0.02)
    assert found.time_constant_ms.value == pytest.approx(tau, rel=0.05)
    assert found.holding_pa.value == pytest.approx(held, abs=1)
    assert found.sag_ratio.value < 0.03


def test_sag_and_adaptation_of_known_size():
    pa = np.outer([-200, 100], ON)
    vm = membrane(pa, tau_ms=5) - 0.3 * lagging(pa * 0.15, 60)
    vm[1] += train(110 + np.cumsum(20 * 1.2 ** np.arange(7)), 640, rest=0)
    found, lowest, steady = measured(vm, pa), vm[0].min(), vm[0, 9200]
    assert found.sag_ratio.value == pytest.approx((steady - lowest) / (-65 - lowest), abs=0.01)
    assert found.adaptation_index.value == pytest.approx(0.2 / 2.2, abs=0.002)


def test_rheobase_on_a_ramp_after_a_test_pulse():
    pa = np.array([(T - 200).clip(0) * (T < 600) / 2 - 20 * ((T > 20) & (T < 30))] * 2)
    found = measured(membrane(pa, 50) + train([440, 500], 640, rest=0), pa)
    assert (found.stimulus, found.rheobase_pa.value) == ("ramp", pytest.approx(120, abs=1))
    assert found.ramp_pa_per_s.value == pytest.approx(500, rel=0.01)


@pytest.mark.parametrize("parameter", [22, 62])  # with 10 epochs, and with 50
def test_a_user_list_overrides_the_epoch_table(parameter):
    listed = (parameter, ", ".join(map(str, LEVELS)))
    path = write_abf2(
        Path("a.abf"), membrane(STEPS)[..., None], 2e4, epochs=EPOCHS, user_list=listed
    )
    assert measure_steps(path).tables["steps"]["current_pa"].tolist() == LEVELS.tolist()


def test_the_recorded_current_overrules_the_protocol():
    sweeps = np.dstack([membrane(STEPS), STEPS])
    found = measure_steps(write_abf2(Path("a.abf"), sweeps, 2e4, epochs=EPOCHS, units=b"pA"))
    assert found.tables["steps"]["current_pa"].tolist() == LEVELS.tolist()
    assert "does not match" in found.warnings[0]


def test_abf_1_holds_at_its_holding_level_and_not_at_its_first_epoch():
    pa = np.outer([-60, -30, 0], (T >= 10) & (T < 410))
    path = write_abf(Path("a.abf"), membrane(pa)[..., None], 2e4, INPUTS[:1], mode=EPISODIC)
    content = bytearray(path.read_bytes())
    for at, layout, value in [(1346, "8s", b"pA      "), (1394, "f", -40), (2296, "h", 1),
                              (2300, "h", 1), (2308, "h", 1), (2348, "f", -100), (2428, "f", 30),
                              (2508, "i", 8000)]:  # fmt: skip
        struct.pack_into(f"<{layout}", content, at, value)
    path.write_bytes(content)
    found = measure_steps(path)
    assert found.tables["steps"]["current_pa"].tolist() == [-60, -30, 0]
    assert found.holding_pa.value == -40


def test_what_is_no_step_or_is_not_answered_is_refused():
    chirp = np.array([50 * np.sin((T / 80) ** 2) * ON] * 3)
    with pytest.raises(aisid.InputError, match="neither a step nor a ramp"):
        measured(membrane(chirp), chirp)
    for vm in (membrane(0 * STEPS), membrane(-STEPS)):
        with pytest.raises(aisid.InputError, match="does not respond"):
            measured(vm, STEPS)
    path = write_abf2(Path("a.abf"), membrane(STEPS)[..., None], 2e4, epochs=EPOCHS, source=2)
    with pytest.raises(aisid.InputError, match="stimulus file"):
        measure_steps(path)


def test_steps_that_never_reached_the_cell_are_left_out_of_the_resistance():
    pa = np.outer([-400, -300, -200, -100, 0], ON)
    found = measured(membrane(pa * (pa > -300)), pa)
    assert found.input_resistance_mohm.value == pytest.approx(150, rel=0.01)
    assert "-400, -300 pA" in found.warnings[0]


@pytest.mark.parametrize("command", ["spikes", "excitability"])
def test_a_folder_gives_what_its_files_give_alone_and_a_bad_one_costs_itself(run, command):
    Path("study").mkdir()
    vm = membrane(STEPS) + np.outer(LEVELS > 0, train([200], 640, rest=0))
    for name in "ab":
        write_abf2(Path(f"study/{name}.abf"), np.dstack([vm, STEPS]), 2e4, units=b"pA")
    Path("study/c.abf").write_bytes(b"ABF2")
    done = run(command, "study", "--jobs", 2, "--json")
    alone = run(command, "study/b.abf", "--json").json
    assert (done.status, len(done.json["results"]), len(done.json["errors"])) == (1, 2, 1)
    assert done.json["results"][1] | {"errors": []} == alone


def pulse(start_ms, stop_ms):
    return (start_ms <= T) & (stop_ms > T)


@pytest.mark.parametrize(
    ("pa", "cause"),
    [
        (
            sum(20 * i * pulse(100 * i, 100 * i + 50) for i in range(1, 6))[None],
            "many steps in one",
        ),
        (np.array([100 * pulse(100, 100 + 2**i * 5) for i in range(7)]), "different lengths"),
        (np.array([-20 * i * pulse(100, 100 + 60 * i) for i in range(1, 7)]), "lengths|neither"),
    ],
)
def test_steps_that_are_not_one_family_are_refused(pa, cause):
    with pytest.raises(aisid.InputError, match=cause):
        measured(membrane(pa), pa)


def test_a_prepulse_a_second_step_and_a_change_of_holding_are_named():
    after_a_pulse = measured(membrane(pa := STEPS - 80 * pulse(50, 100)), pa)
    assert after_a_pulse.time_constant_ms.value is None
    assert after_a_pulse.input_resistance_mohm.value == pytest.approx(150, rel=0.01)
    assert "Another pulse" in str(after_a_pulse.warnings)
    twice = measured(
        membrane(pa := np.array([-50 * pulse(50, 200) + 90 * pulse(300, 600)] * 3)), pa
    )
    assert twice.tables["steps"]["current_pa"].tolist() == [-50] * 3
    assert "more than once" in str(twice.warnings)
    held = measured(membrane(STEPS), STEPS - 50 * (LEVELS > 0)[:, None])
    assert "holding current changes by 50" in str(held.warnings)


def test_ramps_of_several_slopes_each_give_their_own_current():
    pa = np.outer([0.25, 0.5, 1], (T - 100).clip(0) * (T < 600))
    vm = membrane(pa, 20) + np.array([train([100 + 100 / s], 640, rest=0) for s in (0.25, 0.5, 1)])
    found = measured(vm, pa)
    assert found.rheobase_pa.value == pytest.approx(100, abs=1)
    assert "250 to 1e+03 pA/s" in str(found.warnings)
