from pathlib import Path

import numpy as np
import pytest

from aisid_models.abf import EPISODIC, GAP_FREE, INPUTS, Input, write_abf
from tests.formats.abf2 import write_abf2
from tests.synthetic import spike, train

T = np.arange(6400) * 0.05
CURRENT_PA = np.arange(-100, 201, 50)
ON = (T >= 50) & (T < 250)
COUNTS = [0, 0, 0, 0, 1, 3, 5]


def family():
    """A 120 MΩ cell at −65 mV, which fires from 100 pA."""
    charge = 0.12 * -np.expm1(-(T - 50).clip(0) / 10) * ON
    spikes = [train(80 + 30 * np.arange(n), 320, rest=-65) for n in COUNTS]
    return np.array(
        [vm + min(pa, 100) * charge for vm, pa in zip(spikes, CURRENT_PA, strict=True)]
    )[..., None]


@pytest.mark.parametrize("origin", ["protocol", "channel I", "flags"])
def test_a_cell_of_known_properties(run, origin):
    flags = ()
    if origin == "protocol":  # Clampex holds for a 64th of the sweep before the first epoch
        write_abf2(Path("a.abf"), family(), 20_000, epochs=[(1, 0, 0, 900), (1, -100, 50, 4000)])
    elif origin == "flags":
        write_abf(Path("a.abf"), family(), 20_000, INPUTS[:1], mode=EPISODIC)
        assert "--start-ms" in run("excitability", "a.abf").err
        flags = ("--start-ms", 50, "--stop-ms", 250, "--first-pa", -100, "--step-pa", 50)
    else:
        current = (np.outer(CURRENT_PA, ON) - 20) / 1e3
        write_abf(
            Path("a.abf"),
            np.dstack([family(), current]),
            20_000,
            [INPUTS[0], Input("I", "nA", 1)],
            mode=EPISODIC,
        )
    found = run("excitability", "a.abf", "--json", "--figure", "a.png", *flags).json
    assert [(s["current_pa"], s["n_spikes"]) for s in found["steps"]] == list(
        zip(CURRENT_PA, COUNTS, strict=True)
    )
    assert (found["rheobase_pa"], found["rheobase_ci_pa"], found["settings"]["steps_from"]) == (
        100,
        [50, 100],
        origin,
    )
    names = (
        "resting_mv",
        "input_resistance_mohm",
        "latency_ms",
        "first_interval_ms",
        "gain_hz_per_pa",
    )
    assert [found[name] for name in names] == pytest.approx([-65, 120, 30, 30, 0.2], rel=0.01)


def test_half_width_is_compared_at_one_amplitude(run):
    def record(name, heights, widening):  # smaller spikes are wider
        vm = [
            spike(np.arange(-10, 10, 0.05), height=h, width=widening * (2 - h / 90))
            for h in heights
        ]
        write_abf(Path(name), np.concatenate(vm)[None, :, None], 20_000, INPUTS[:1], mode=GAP_FREE)

    record("before.abf", np.linspace(70, 95, 20), 1)
    record("smaller.abf", np.linspace(55, 80, 20), 1)
    record("wider.abf", np.linspace(70, 95, 20), 1.2)
    same, wider = (
        run("excitability", name, "--before", "before.abf", "--json", "--figure", "a.png").json[
            "half_width_change"
        ]
        for name in ("smaller.abf", "wider.abf")
    )
    assert (same["change_percent"], wider["change_percent"]) == pytest.approx((0, 19), abs=2)


def test_real_steps(shared, run):
    def of(name, *flags):
        return run("excitability", shared / f"abf/{name}.abf", "--json", "--no-archive", *flags)

    assert (of("File_axon_5").json["rheobase_pa"], of("171116sh_0018").json["rheobase_pa"]) == (
        200,
        50,
    )
    assert [s["n_spikes"] for s in of("File_axon_5").json["steps"]] == [0] * 6 + [2, 2, 3]
    assert sum(s["n_in_sweep"] for s in of("171116sh_0018").json["steps"]) == 117
    assert "fires at rest" in of("17o05028_ic_steps").json["missing"]["rheobase_pa"]
    assert of("17o05027_ic_ramp").json["stimulus"] == "ramp"
    # One cell, whose bridge is off by so little that only the second file's 2 nA fail the check.
    first, again = (of(f"171116sh_00{n}", "--bridge-mohm", "always").json for n in (18, 19))
    name = "first_spike_threshold_mv"
    assert first[name] == pytest.approx(again[name], abs=1.5)
    errors_mohm = [each["settings"]["bridge_corrected_mohm"] for each in (first, again)]
    assert errors_mohm == pytest.approx([11, 11], abs=1)
