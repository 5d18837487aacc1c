from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
import tifffile

from aisid_imaging.images.lines import Line
from aisid_models.abf import GAP_FREE, INPUTS, write_abf
from tests.plugins.imaging.movies import AIS, AXON, CAMERA, FLAGS, axon_ms, frames, neurite, save
from tests.synthetic import train

TRUE = {"ais_back": 70, "ais_forward": 110, "axon": 60}


def speeds(document):
    return {s["name"]: s["speed_um_per_ms"] for s in document["paths"][0]["segments"]}


@pytest.mark.parametrize("sensitivity", [0.004, -0.004])
def test_the_site_and_speeds_that_were_drawn(run, sensitivity):
    movie, spikes_ms = frames(sensitivity=sensitivity, failures=0.2)
    found = run(*save(movie), *AIS, *FLAGS, "--figure", "a.png", "--save-average", "mean.tif").json
    (path,) = found["paths"]
    assert len(spikes_ms) - 1 <= found["n_spikes"] <= len(spikes_ms)  # the first lacks a baseline
    assert not found["warnings"]
    assert speeds(found) == pytest.approx(TRUE, rel=0.08)
    assert path["initiation_um"] == pytest.approx(26, abs=0.7)
    assert path["initiation_share_of_ais"] == pytest.approx(20 / 36, abs=0.02)
    assert path["diameter_um"] == pytest.approx(np.hypot(1.2, 0.7), rel=0.1)  # with the blur
    at_a_corner = tifffile.imread("mean.tif")[:, 38, 45]
    assert np.sign(sensitivity) * (at_a_corner[6] - at_a_corner[0]) > 500


def test_the_published_method_and_a_traced_path(run):
    command = save(frames()[0])
    published = speeds(run(*command, *AIS, *FLAGS, "--method", "published").json)
    assert published["axon"] == pytest.approx(60, rel=0.2)
    traced = run(*command[:2], "--trace", "5,8:125,14", *AIS, *FLAGS).json
    assert speeds(traced) == pytest.approx(TRUE, rel=0.12)


def test_the_shutter_matters_and_its_middle_can_be_set(run):
    movie = frames()[0]
    unsaid = run(*save(movie), *AIS, "--no-archive", "--json").json
    assert "up to 0.5" in " ".join(unsaid["paths"][0]["warnings"])
    assert speeds(unsaid) != pytest.approx(TRUE, rel=0.2)
    tifffile.imwrite("movie.tif", movie[:, :43])
    scales = ("--pixel-um", 0.5, "--frame-ms", CAMERA.frame_ms, "--middle-row", 23.5)
    found = run("speed", "movie.tif", "--path", "paths.csv", *AIS, *FLAGS, *scales).json
    assert speeds(found) == pytest.approx(TRUE, rel=0.08)


def test_spikes_from_a_patch_recording(run):
    movie, spikes_ms = frames(photons=1000)
    vm = train(spikes_ms + 50, 1500)[None, :, None]
    write_abf(Path("patch.abf"), vm, 20_000, INPUTS[:1], mode=GAP_FREE)
    command = (*save(movie), *AIS, *FLAGS, "--patch", "patch.abf", "--patch-start-ms")
    found = run(*command, 50).json
    assert (found["n_spikes"], speeds(found)) == (
        pytest.approx(len(spikes_ms), abs=1),
        pytest.approx(TRUE, rel=0.15),
    )
    assert "--patch-start-ms" in run(*command, 67).err


def test_a_branched_dendrite(run):
    trunk, thick, thin = (
        Line(name, np.array(corners))
        for name, corners in (
            ("trunk", [[4, 24], [64, 24]]),
            ("thick", [[64, 24], [124, 6]]),
            ("thin", [[64, 24], [124, 42]]),
        )
    )
    neurites = [
        neurite(trunk, lambda um: um / 150, lambda um: 1 - 0.005 * um, 2),
        neurite(thick, lambda um: 0.2 + um / 100, lambda um: 0.85 - 0.005 * um, 2),
        neurite(thin, lambda um: 0.2 + um / 60, lambda um: 0.85 - 0.012 * um, 1),
    ]
    Path("own.csv").write_text("path,diameter_um,spines_per_um\nthick,2,0.3\nthin,0.72,1.1")
    found = run(
        *save(frames(neurites, photons=40_000)[0], (trunk, thick, thin)),
        *FLAGS,
        "--branches",
        "own.csv",
    ).json
    paths = found["paths"]
    assert [p["whole_um_per_ms"] for p in paths] == pytest.approx([150, 100, 60], rel=0.08)
    assert [p["attenuation_percent_per_um"] for p in paths] == pytest.approx(
        [0.5, 0.5, 1.2], abs=0.12
    )
    assert [p["after_over_before"] for p in paths[1:]] == pytest.approx(
        [100 / 150, 60 / 150], rel=0.15
    )
    assert (paths[2]["parent"], paths[2]["spines_per_um"]) == ("trunk", 1.1)
    assert paths[0]["distal_over_proximal"] == pytest.approx(1, abs=0.25)
    (pair,) = found["pairs"]
    assert pair["speed_ratio"] == pytest.approx(pair["root_diameter_ratio"], rel=0.1)


@pytest.mark.parametrize("ais", [AIS, ()])
def test_no_delay_gives_only_lower_limits(run, ais):
    movie = frames([neurite(AXON, np.zeros_like)], photons=300)[0]
    (path,) = run(*save(movie), *ais, *FLAGS).json["paths"]
    assert path["initiation_um"] is None
    for segment in (own for own in path["segments"] if own["end_um"] - own["start_um"] > 3):
        low, high = segment["speed_ci_um_per_ms"]
        assert (segment["speed_um_per_ms"], high, low > 0) == (None, None, True)


def test_a_sample_that_moves_a_short_ais_and_a_single_spike(run):
    movie = frames()[0]
    movie[400:] = np.roll(movie[400:], 2, axis=1)
    found = run(*save(movie), "--ais", "20:35", *FLAGS).json
    assert "moves by 2" in found["warnings"][0]
    assert "under 20 µm" in " ".join(found["paths"][0]["warnings"])
    single = frames(stimuli=1, failures=0, photons=30_000, frames_each=40)[0]
    assert speeds(run(*save(single, stimuli=1, frames_each=40), *AIS, *FLAGS).json)[
        "axon"
    ] == pytest.approx(60, rel=0.3)


@pytest.mark.parametrize(
    ("changes", "words", "cause"),
    [
        ({"failures": 1}, (), "no spikes"),
        ({}, ("--trace", "5,8:400,14"), "off the image"),
        ({}, ("--ais", "200:240"), "not on path"),
        ({}, ("--ais", "stain"), "aisid stain"),
    ],
)
def test_what_cannot_be_measured_is_named(run, changes, words, cause):
    done = run(*save(frames(**changes)[0]), *words, *FLAGS)
    assert (done.status, done.out, cause in done.err) == (1, "", True)


def test_the_spike_slows_most_where_it_leaves_the_ais(run):
    def slowed(um):
        return axon_ms(um) + np.maximum(um - 42, 0) / 40

    movie = frames([neurite(replace(AXON), slowed)], photons=30_000)[0]
    (path,) = run(*save(movie), *AIS, *FLAGS).json["paths"]
    assert path["forward_slows_down_most_um"] == pytest.approx(42, abs=4)


def test_real_cardiac_movies(shared, run):
    Path("a.csv").write_text("x,y\n3,25\n3,1")
    flags = ("--path", "a.csv", "--pixel-um", 7000 / 32, "--frame-ms", 1, "--no-archive", "--json")
    control, iso = (
        run("speed", shared / f"cardiac/{name}V.tif", *flags).json for name in ("control", "iso")
    )
    assert (control["n_spikes"], iso["n_spikes"], control["indicator"]) == (6, 7, "dims")
    assert 300 < speeds(control)["whole"] < min(500, speeds(iso)["whole"])
