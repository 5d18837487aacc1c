from pathlib import Path

import numpy as np
import pytest
from scipy.io import savemat

import aisid

TIME_S = np.arange(4000) / 20_000
RNG = np.random.default_rng(0)
VM, LFP = -60 + RNG.normal(0, 0.1, (3, 4000)), RNG.normal(0, 10, (3, 4000))


def described(path, **options):
    recording = aisid.read(path, **options)
    assert recording.rate_hz == pytest.approx(20_000)
    assert recording.channels[0].values(0, 4000) == pytest.approx(VM[0])
    return len(recording.sweeps), [channel.unit for channel in recording.channels]


@pytest.mark.parametrize(
    ("variables", "expected"),
    [
        ({"vm_mv": VM, "lfp_uv": LFP, "fs": 20_000}, (3, ["mV", "mV"])),
        ({"vm_mv": VM.T, "lfp_uv": LFP.T, "dt_ms": 0.05}, (3, ["mV", "mV"])),
        ({"t": TIME_S, "Vm": VM[0] / 1e3, "lfp": LFP[0]}, (1, ["mV", ""])),
        ({"time_ms": np.tile(TIME_S, 3) * 1e3, "vm_mv": VM.ravel()}, (3, ["mV"])),
        ({"data": np.c_[TIME_S, VM[0], LFP[0]]}, (1, ["mV", ""])),
        ({"d": np.array([VM, LFP]).transpose(2, 0, 1), "si": 50}, (3, ["mV", ""])),  # abfload's
    ],
)
def test_matlab_and_numpy_variables(variables, expected):
    savemat("a.mat", variables)
    np.savez("a.npz", **variables)
    assert described("a.mat") == described("a.npz") == expected


def test_the_order_of_a_matrixs_rows_does_not_matter():
    np.save("a.npy", [VM[0], TIME_S])
    assert described("a.npy") == (1, ["mV"])
    np.save("b.npy", [TIME_S, LFP[0], LFP[1]])
    assert len(aisid.read("b.npy").channels) == 2


def test_spike2s_structures_keep_their_own_rates_and_units():
    channels = {
        "ch1": {"title": "Vm", "units": "mV", "interval": 5e-5, "start": 0, "values": VM[0]},
        "ch2": {"title": "LFP", "units": "uV", "interval": 1e-4, "start": 0, "values": LFP[0]},
    }
    savemat("a.mat", channels)
    assert described("a.mat") == (1, ["mV", "mV"])
    assert aisid.read("a.mat").channels[1].values(0, 20, 2) == pytest.approx(LFP[0, :10] / 1e3)


def test_a_bare_array_needs_its_rate_and_says_how_it_was_read():
    np.save("a.npy", VM)
    with pytest.raises(aisid.InputError, match="--rate-hz"):
        aisid.read("a.npy")
    assert described("a.npy", rate_hz=20_000) == (3, ["mV"])
    assert "1 × 3 × 4000" in aisid.read("a.npy", rate_hz=20_000).warnings[0]


def test_pickled_objects_are_never_loaded():
    np.save("a.npy", np.array([{"vm": 1}]))
    with pytest.raises(aisid.InputError, match="Python objects"):
        aisid.read("a.npy")


def test_arrays_and_results_beside_recordings_are_not_taken_for_sites(run, cell):
    np.save(cell / "analysis.npy", VM)
    Path(cell / "notes.dat").write_text("DATA of the day")
    for _ in range(2):  # the second time, the archive is there too
        done = run("identify", cell, "--json", "--archive", cell / "results.h5")
        assert (done.status, len(done.json["sites"])) == (0, 4)


def test_cell_arrays_arrays_of_structures_and_patchmasters_export_hold_sweeps():
    savemat("cells.mat", {"vm_mv": np.array([VM[0], VM[1, :900]], object), "fs": 2e4})
    structures = np.array([(vm, 2e4) for vm in VM], [("vm", "O"), ("fs", "O")])
    savemat("structures.mat", {"sweep": structures})
    savemat("heka.mat", {f"Trace_1_1_{i + 9}_1": np.c_[TIME_S, VM[i] / 1e3] for i in (2, 0, 1)})
    assert [described(f"{name}.mat")[0] for name in ("cells", "structures", "heka")] == [2, 3, 3]


def steps(levels):
    """A row for each level, which is on for most of the sweep."""
    return np.outer(levels, (TIME_S > 0.02) & (TIME_S < 0.18))


def test_each_series_of_patchmasters_export_has_its_own_rate(run):
    variables = {
        "Trace_1_2_1_1": np.c_[TIME_S, VM[0] / 1e3],
        "Trace_1_2_1_2": np.c_[TIME_S[::2], steps([1e-10])[0, ::2]],
        "Trace_1_10_1_1": np.c_[7 + TIME_S / 2, VM[1] / 1e3],
        "Trace_1_10_2_1": np.c_[9 + TIME_S / 2, VM[2] / 1e3],
    }
    savemat("a.mat", variables)
    assert described("a.mat", series=1) == (1, ["mV", "pA"])
    assert aisid.read("a.mat", series=1).channels[1].values()[3000] == pytest.approx(100)
    second = aisid.read("a.mat", series="1.10")
    assert second.rate_hz == pytest.approx(40_000)
    assert np.diff(second.sweep_starts_s) == pytest.approx([2])
    assert "--series" in run("spikes", "a.mat").err
    assert len(run("info", "a.mat", "--json").json["series"]) == 2


def test_other_matlab_files_have_no_series():
    savemat("a.mat", {"vm_mv": VM, "fs": 2e4})
    with pytest.raises(aisid.InputError, match="no series"):
        aisid.read("a.mat", series=1)


@pytest.mark.parametrize(
    "settings",
    [
        {"sampleRate": np.uint16(20_000)},
        {"daq": {"ai": {"dt_ms": 0.05}}, "stimulus": {"rate": 50, "interval": 5}},
        np.array([{"acqRate": 2e4}, {"acqRate": 2e4}], object),
    ],
)
def test_the_rate_is_found_in_any_structure(settings):
    savemat("a.mat", {"vm_mv": VM, "pars": settings})
    assert described("a.mat") == (3, ["mV"])
    assert "taken from pars." in aisid.read("a.mat").warnings[-1]


def test_rates_that_disagree_are_not_chosen_between():
    savemat("a.mat", {"vm_mv": VM, "ai": {"fs": 2e4}, "ao": {"fs": 1e4}})
    with pytest.raises(aisid.InputError, match=r"ai\.fs.*ao\.fs.*--rate-hz"):
        aisid.read("a.mat")
    assert described("a.mat", rate_hz=20_000) == (3, ["mV"])
    savemat("b.mat", {"sweep": np.array([(VM[0], 2e4), (VM[1], 1e4)], [("vm", "O"), ("fs", "O")])})
    with pytest.raises(aisid.InputError, match="several values of fs"):
        aisid.read("b.mat", rate_hz=20_000)


@pytest.mark.parametrize(
    ("name", "pa_per_unit", "noise_pa"),
    [("outputData", 1, 0), ("out", 1e12, 0), ("current_na", 1e3, 0), ("Imon", 1, 0.5)],
)
def test_a_command_with_a_row_for_each_sweep_is_one_current(name, pa_per_unit, noise_pa):
    current_pa = steps([-100, -50, 50]) + noise_pa * LFP / 10
    savemat("a.mat", {"inputData": VM.T, name: current_pa.T / pa_per_unit, "fs": 2e4})
    assert described("a.mat") == (3, ["mV", "pA"])
    assert aisid.read("a.mat").channels[1].values() == pytest.approx(current_pa.ravel())


@pytest.mark.parametrize("levels", [[-0.1, -0.05, 0.2], [100, 100, 100], [-70, -70, -70]])
def test_a_command_whose_unit_is_not_plain_gets_none(levels):
    np.savez("a.npz", vm=VM, out=steps(levels), fs=2e4)
    assert described("a.npz") == (3, ["mV", ""])


def test_like_fields_of_two_structures_are_two_channels():
    savemat("a.mat", {"soma": {"v_mv": VM}, "axon": {"v_mv": VM + 5}, "fs": 2e4})
    assert [channel.name for channel in aisid.read("a.mat").channels] == ["soma.v", "axon.v"]


def test_the_scale_finds_vm_among_channels_without_a_unit(run, cell):
    recording = aisid.read(next(cell.glob("*.abf")))
    vm, lfp = (channel.values() for channel in recording.channels[:2])
    np.savez("a.npz", first=lfp, second=np.round(vm * 100).astype("i2"), fs=recording.rate_hz)
    found = run("spikes", "a.npz", "--vm-scale", 0.01, "--json").json
    expected = run("spikes", recording.source.path, "--json").json
    assert found["n_spikes"] == expected["n_spikes"]
    assert found["peak_mv"] == pytest.approx(expected["peak_mv"], abs=0.1)
