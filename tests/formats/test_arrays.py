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
