"""Each plugin's public functions take arrays, and give what its command gives for files."""

import os
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import tifffile

import aisid
import aisid_excitability
import aisid_imaging
import aisid_models
import aisid_morphology
import aisid_statistics
from tests.synthetic import train

CAMERA = {"offset": 400, "shutter": "centre-out", "row_us": 9.74}


@pytest.fixture
def demo(run):
    run("demo", "try")
    os.chdir("try")
    return {"axon": np.loadtxt("axon.csv", delimiter=",", skiprows=1)}


def test_a_movie_and_a_stain_from_arrays_and_from_files(run, demo):
    (stain,) = aisid_imaging.measure_stain("stain.tif", "axon.csv", channels={2: "AnkG"})
    image, pixel_um = tifffile.imread("stain.tif"), stain.settings["pixel_um"]
    (again,) = aisid_imaging.measure_stain(image[1], demo, pixel_um=pixel_um)
    assert again.measures == stain.measures
    assert stain.length_um.value == pytest.approx(35, abs=4)  # that of the model

    flags = [f"--{name.replace('_', '-')}={value}" for name, value in CAMERA.items()]
    document = run("speed", "movie.tif", "--path=axon.csv", "--ais=15:50", "--json", *flags).json
    scales = {name: document["settings"][name] for name in ("pixel_um", "frame_ms")}
    frames = tifffile.imread("movie.tif")
    kept = frames.copy()
    movie, path = aisid_imaging.measure_speed(frames, demo, ais_um=(15, 50), **CAMERA, **scales)
    assert path.initiation_um.value == document["paths"][0]["initiation_um"]
    assert (frames == kept).all()
    aisid.save([movie, path, again], "a.h5")
    assert len(aisid.load("a.h5")) == 3


def test_arrivals_are_timed_and_fitted():
    x_um, phases_ms = np.linspace(0, 80, 161), np.linspace(0, 0.1, 8, endpoint=False)
    arrival_ms = np.maximum((30 - x_um) / 100, (x_um - 30) / 250)
    late_ms = 0.1 * np.arange(40)[:, None] - 1.8 - phases_ms[:, None, None] - arrival_ms
    timed_ms = aisid_imaging.time_arrivals(np.exp(-(late_ms**2) / 0.2), 1.9 + phases_ms, 0.1)
    fit = aisid_imaging.fit_arrivals(x_um, timed_ms, (10, 50))
    assert fit.initiation_um.value == pytest.approx(30, abs=1)
    speeds = fit.ais_back_um_per_ms.value, fit.ais_forward_um_per_ms.value
    assert speeds == pytest.approx((100, 250), rel=0.05)


def test_a_tree_from_an_array():
    nodes = [(1, 1, 0, -1), (2, 3, 5, 1), (3, 3, 25, 2), (4, 3, 105, 3), (5, 2, 75, 3)]
    rows = np.array([[i, kind, x, 0, 0, 1, parent] for i, kind, x, parent in nodes])
    found = aisid_morphology.measure_tree(rows)
    assert (found.axon_origin_um.value, found.abd_length_um.value) == (20, 100)
    assert aisid_morphology.measure_tree(rows, axon=4).axon_length_um.value == 80


def test_steps_from_a_recording():
    sweeps = [train(100 + 30 * np.arange(n), 400) for n in (0, 0, 2, 5)]
    recording = aisid.Recording.from_arrays({"Vm": sweeps}, units="mV", rate_hz=20_000)
    steps = {"start_ms": 50, "stop_ms": 350, "first_pa": 0, "step_pa": 40}
    found = aisid_excitability.measure_steps(recording, **steps)
    assert found.rheobase_pa.value == 80
    assert found.tables["steps"]["n_spikes"].tolist() == [0, 0, 2, 5]


def test_statistics_on_a_dataframe_are_those_on_its_file(run):
    rng = np.random.default_rng(0)
    frame = pd.DataFrame({"x": rng.normal(size=12), "group": ["wt", "ko"] * 6})
    frame["y"] = 2 * frame.x + rng.normal(size=12)
    frame.to_csv("a.csv", index=False)
    (pair,) = aisid_statistics.correlate(frame, "x", "y")
    assert pair.pearson_r.value == pytest.approx(frame.x.corr(frame.y))
    groups = aisid_statistics.compare(frame, "y", group="group", where="x>-9")
    assert groups.p.value == run("compare", "a.csv", "--y=y", "--group=group", "--json").json["p"]
    fits = (aisid_statistics.regress(source, "y", "x") for source in (frame, "a.csv"))
    assert next(fits).measures == next(fits).measures


def test_a_model_is_that_of_its_command(run):
    pytest.importorskip("neuron")
    found = aisid_models.simulate_tree(diameter_um=1).as_dict()
    command = run("model", "tree", "--set=diameter_um=1", "--json").json
    assert found | {"errors": []} == command


@pytest.mark.parametrize(
    "call",
    [
        lambda: aisid_imaging.measure_speed(np.zeros((20, 9, 9)), shutter="rolling"),
        lambda: aisid_imaging.measure_speed(np.zeros((20, 9, 9)), pixel_um=-1),
        lambda: aisid_imaging.measure_stain(np.zeros((99, 99, 3)), pixel_um=1),
        lambda: aisid_imaging.measure_stain(np.zeros((99, 99)), {"a": [1, 2, 3]}, pixel_um=1),
        lambda: aisid_morphology.measure_tree(np.zeros((7, 30))),
        lambda: aisid_excitability.measure_steps(Path("a.abf"), start_ms=1),
        lambda: aisid_statistics.compare("a.csv", "y"),
        lambda: aisid_statistics.correlate("a.csv", "x", "y", method="kendall"),
        lambda: aisid_models.simulate_axon(ais_lenght_um=30),
        lambda: aisid_models.simulate_axon("mouse"),
    ],
)
def test_wrong_arguments_are_refused_at_once(call):
    with pytest.raises(aisid.UsageError):
        call()
