import shutil
import sys
from dataclasses import replace
from importlib.util import find_spec
from pathlib import Path

import numpy as np
import pytest

import aisid
from aisid_imaging import measure_speed
from aisid_models import axon, engine, simulate_axon
from aisid_models.axon import PRESETS
from aisid_models.kinds import Timing
from aisid_models.parameters import changed
from aisid_models.plugin import DEMO
from benchmarks import frame_rates

needs_neuron = pytest.mark.skipif(
    not (find_spec("neuron") and find_spec("lfpykit") and shutil.which("make")),
    reason="needs the extra [models] and a compiler",
)


def test_without_neuron_the_command_says_what_to_install(run, monkeypatch):
    monkeypatch.setitem(sys.modules, "neuron", None)
    done = run("model", "axon")
    assert (done.status, ".[models]" in done.err) == (1, True)


@pytest.mark.parametrize(
    ("code", "cause"),
    [
        ("import a_missing_dependency", "No module named 'a_missing_dependency'"),
        ("import neuron.hoc", "No module named 'neuron.hoc'"),
        ("raise ImportError('undefined symbol', name='neuron')", "ImportError: undefined symbol"),
        ("raise OSError('libnrniv.so is damaged')", "OSError: libnrniv.so is damaged"),
    ],
)
def test_a_neuron_that_is_installed_but_broken_gives_its_own_error(
    run, tmp_path, monkeypatch, code, cause
):
    (tmp_path / "neuron.py").write_text(code)
    monkeypatch.syspath_prepend(tmp_path)
    for name in ("neuron", "neuron.hoc"):
        monkeypatch.delitem(sys.modules, name, raising=False)
    done = run("model", "axon")
    message = " ".join(done.err.split())
    assert done.status == 1
    assert cause in message
    assert "pip install" not in message


def test_without_a_compiler_too(tmp_path, monkeypatch):
    monkeypatch.setattr(shutil, "which", lambda *_, **__: "no-such-compiler")
    with pytest.raises(aisid.InputError, match=r"C\+\+ compiler"):
        engine._compile([], tmp_path)


@pytest.mark.parametrize(
    "change", ["ais_lenght_um=3", "ais_length_um=0", "origin=root", "nav12=many"]
)
def test_a_wrong_parameter_is_wrong_usage(run, change):
    assert run("model", "axon", "--set", change).status == 2


@pytest.mark.parametrize(
    ("change", "value"),
    [("celsius=-1", -1), ("nav12=0", 0), ("side_diameter_um=0", 0), ("origin=Soma", "soma")],
)
def test_a_parameter_may_be_negative_or_zero_where_that_has_a_meaning(change, value):
    name = change.partition("=")[0]
    assert getattr(changed(PRESETS["cortical"], [change]), name) == value


@needs_neuron
def test_chens_trends(run):
    wild, app = (
        run("model", "axon", "--preset", name, "--set", "arrival=peak", "--json").json
        for name in ("wild-type", "app-ps1")
    )
    assert wild["initiation_share_of_ais"] > 0.5
    for name, paper in (("back_um_per_ms", 145), ("forward_um_per_ms", 185)):
        assert max(app[name], paper / 2) < wild[name] < 2 * paper


@needs_neuron
def test_one_run_gives_what_each_choice_of_arrival_gives(run):
    usual, by_peak = (
        run("model", "axon", "--set", "segment_um=2", "--set", f"arrival={arrival}", "--json").json
        for arrival in ("half-rise", "peak")
    )
    for timing, own in (("half_rise", usual), ("peak", by_peak)):
        assert usual[f"{timing}_initiation_um"] == pytest.approx(own["initiation_um"])
        for way in ("back", "forward"):
            assert usual[f"{timing}_ais_{way}_um_per_ms"] == pytest.approx(own[f"{way}_um_per_ms"])
    shown = run("show", "aisid-results.h5", "--label", usual["label"]).out
    (row,) = (line for line in shown.splitlines() if line.startswith("delay, axon"))
    delays = [usual[f"{timing}_axon_delay_us_per_um"] for timing in Timing]
    assert [float(word) for word in row.split()[-4:]] == pytest.approx(delays, abs=0.006)


@needs_neuron
def test_the_published_timing_is_what_a_bright_movie_of_the_rig_gives(run):
    camera = ("photons=20000", "row_us=0", "stimuli=120", "failures=0")
    words = [word for pair in camera for word in ("--camera", pair)]
    model = run("model", "axon", "--film", "f", *words, "--json").json
    _, path = measure_speed(
        "f/movie.tif", "f/axon.csv", ais_um=(10, 50), offset=400, method="published"
    )
    assert path.initiation_um.value == pytest.approx(model["published_initiation_um"], abs=3)
    name = "ais_back_delay_us_per_um"
    assert path.measures[name].value == pytest.approx(model[f"published_{name}"], rel=0.15)


@needs_neuron
def test_a_sweep_runs_again_what_the_archive_holds_without_the_timings(run, monkeypatch):
    flags = ("model", "axon", "--set", "segment_um=2", "--sweep")
    with monkeypatch.context() as patch:
        patch.setattr(axon, "with_timings", lambda result, *_, **__: result)
        old = run(*flags, "ais_length_um=30", "--figure", "old.png")
    assert (old.status, "484 Hz" in old.out) == (0, False)
    found = run(*flags, "ais_length_um=30,35", "--json").json
    assert found["resumed"] == 0
    assert all(result["peak_ais_back_delay_us_per_um"] < 0 for result in found["results"])
    again = run(*flags, "ais_length_um=30,35").out
    assert "2 came from the archive" in again
    assert "ais_forward_delay" in again


@needs_neuron
def test_the_benchmark_shows_that_fast_frames_give_the_half_rise():
    cell = frame_rates.measure(replace(PRESETS["wild-type"], segment_um=1), rates_hz=(484, 4000))
    for name in ("initiation_um", "ais_forward_delay_us_per_um", "axon_delay_us_per_um"):
        assert cell.filmed[4000][name] == pytest.approx(cell.half_rise[name], rel=0.1)
    assert cell.widening["ais_back_widening_us_per_um"] < 0  # the soma's spike is the wider
    assert len(frame_rates.draw({"Wild type": cell}).axes) == 4


@needs_neuron
def test_a_sweep_follows_cable_theory_and_resumes(run):
    flags = ("model", "tree", "--set", "segment_um=20", "--json", "--figure", "a.png", "--sweep")
    run(*flags, "diameter_um=0.5,2", "--jobs", 2)
    found = run(*flags, "diameter_um=0.5,1,2").json
    speeds = np.array([result["speed_um_per_ms"] for result in found["results"]])
    assert (found["resumed"], speeds / speeds[0]) == (
        2,
        pytest.approx(np.sqrt([1, 2, 4]), rel=0.02),
    )


@needs_neuron
def test_with_raised_conductances_the_two_cuts_have_opposite_effects(run):
    flags = ("--preset", "raised", "--sweep", "cut=none,abd,nabd", "--json")
    whole, abd, nabd = run("model", "cell", DEMO / "study/simulated_04.swc", *flags).json["results"]
    assert abd["half_width_ms"] > whole["half_width_ms"] > nabd["half_width_ms"]
    assert 1 < whole["firing_hz"] < 10


@needs_neuron
def test_a_model_comes_back_through_the_virtual_rig(run):
    camera = (
        "photons=20000",
        "frame_ms=0.2",
        "frames_each=60",
        "stimuli=20",
        "row_us=0",
        "pixel_um=0.65",
    )
    rig = ("--record", "abf", "--rig", "spikes=200", "--rig", "rate_hz=40000", "--film", "film")
    words = (*rig, *(word for pair in camera for word in ("--camera", pair)))
    model = run(
        "model", "axon", "--preset", "cortical", "--set", "frame_ms=0.2", *words, "--json"
    ).json
    sites = run("identify", "abf", "--json").json["sites"]
    assert [s["verdict"] == "ais" for s in sites] == [
        s["tags"]["simulated_as"] == "AIS" for s in sites
    ]
    (stain,) = run(
        "stain",
        "film/stain.tif",
        "--path",
        "film/axon.csv",
        "--channel",
        2,
        "--level",
        0.5,
        "--json",
    ).json["paths"]
    assert (stain["start_um"], stain["end_um"]) == pytest.approx((15, 50), abs=1)
    flags = (
        "--path",
        "film/axon.csv",
        "--ais",
        "stain",
        "--offset",
        400,
        "--shutter",
        "global",
        "--json",
    )
    (path,) = run("speed", "film/movie.tif", *flags).json["paths"]
    assert path["initiation_um"] == pytest.approx(model["initiation_um"], abs=3)
    assert path["ais_back_um_per_ms"] == pytest.approx(model["back_um_per_ms"], rel=0.2)
    assert path["axon_um_per_ms"] == pytest.approx(model["axon_um_per_ms"], rel=0.15)


@needs_neuron
@pytest.mark.parametrize("preset", ["wild-type", "app-ps1", "cortical"])
def test_each_axon_is_filmed_and_measured_within_its_intervals(run, preset):
    def filmed(folder, *camera):
        words = [word for pair in (*camera, "pixel_um=1") for word in ("--camera", pair)]
        model = run("model", "axon", "--preset", preset, "--film", folder, *words, "--json").json
        start, length = (model["settings"][f"ais_{name}_um"] for name in ("start", "length"))
        flags = ("--path", f"{folder}/axon.csv", "--offset", 400, "--shutter", "global", "--json")
        found = run("speed", f"{folder}/movie.tif", "--ais", f"{start}:{start + length}", *flags)
        assert found.json["n_spikes"] >= 12
        return model, found.json["paths"][0]

    filmed("slow", "stimuli=20")
    fast = ("photons=20000", "frame_ms=0.1", "frames_each=300", "stimuli=15", "row_us=0")
    model, path = filmed("fast", *fast, "failures=0")
    for name, key in (
        ("initiation_um", "initiation_ci_um"),
        ("back_um_per_ms", "ais_back_ci_um_per_ms"),
        ("forward_um_per_ms", "ais_forward_ci_um_per_ms"),
    ):
        low, high = path[key]
        assert high / 6 < low < model[name] < high


@needs_neuron
@pytest.mark.parametrize(
    "words",
    [
        ("tree",),
        *(
            ("cell", DEMO / "study/simulated_04.swc", "--preset", name)
            for name in ("uniform", "raised")
        ),
    ],
)
def test_the_other_models_are_filmed_and_their_spikes_found(run, words):
    run("model", *words, "--film", "f", "--camera", "stimuli=20", "--camera", "pixel_um=1.5")
    path = next(Path("f").glob("*.csv"))
    assert (
        run("speed", "f/movie.tif", "--path", path, "--offset", 400, "--json").json["n_spikes"]
        >= 16
    )


@needs_neuron
def test_the_demos_model_its_curve_and_its_movie_agree(run):
    model = simulate_axon("cortical", stimulus="ramp")
    distance_um, arrival_ms = model.tables["_along"].values()
    forward = (50 - distance_um[arrival_ms.argmin()]) / np.interp(50, distance_um, arrival_ms)
    assert model.forward_um_per_ms.value == pytest.approx(forward, rel=0.05)
    run("demo", "try")
    camera = {"offset": 400, "shutter": "centre-out", "row_us": 9.74}
    _, path = measure_speed("try/movie.tif", "try/axon.csv", ais_um=(15, 50), **camera)
    for way in ("back", "forward"):
        low, high = path.measures[f"ais_{way}_um_per_ms"].interval
        assert low < model.measures[f"{way}_um_per_ms"].value < high
