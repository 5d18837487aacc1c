import shutil
from functools import cache
from pathlib import Path

import numpy as np
import pytest
import tifffile

import aisid
from aisid_imaging import measure_speed, measure_stain
from aisid_models.abf import GAP_FREE, INPUTS, write_abf
from tests.plugins.again import again, answer, archived, assert_comes_back, measures, without
from tests.plugins.imaging.movies import AIS, AXON, CAMERA, frames, save
from tests.plugins.imaging.test_stain import BELL, X
from tests.synthetic import train

ROLLING = ("--offset", 400, "--shutter", "centre-out", "--row-us", CAMERA.row_us)
SCALES = ("--pixel-um", CAMERA.pixel_um, "--frame-ms", CAMERA.frame_ms)
LATER_OF_MOVIES = (
    *("path_files", "paths_in_um", "patch_file", "patch_start_ms", "vm", "branches_file"),
    *("first_frame", "shape", "dataset", "channel", "axes"),
)
LATER_OF_STAINS = ("path_files", "paths_in_um", "trace", "channels")


@cache
def film():
    return frames(stimuli=12)


def movie():
    return save(film()[0], stimuli=12)


def patch():
    vm = train(film()[1] + 50, 600)[None, :, None]
    write_abf(Path("patch.abf"), vm, 20_000, INPUTS[:1], mode=GAP_FREE)
    return "--patch", "patch.abf", "--patch-start-ms", 50, "--vm", 0


def branches():
    Path("own.csv").write_text("path,diameter_um\naxon,2")
    return "--branches", "own.csv"


def path_in_um():
    np.savetxt("um.csv", AXON.corners * CAMERA.pixel_um, delimiter=",")
    Path("paths.csv").write_text("x (px),y (px)\n5,8\n45,38")
    return "--path", "um.csv", "--path-um"


def folder_of_frames():
    Path("frames").mkdir()
    for number, frame in enumerate(film()[0]):
        tifffile.imwrite(f"frames/{number}.tif", frame)
    return "speed", "frames", *movie()[2:], *SCALES


def test_a_movie_comes_back_with_its_speeds(run):
    more = ("--trace", "45.1234567,38:125,14", "--indicator", "brightens", "--width-px", 6)
    results = archived(run, *movie(), *AIS, *ROLLING, *patch(), *branches(), *more)
    assert [answer(each, results) is False for each in results] == [False, True, True]
    assert_comes_back(results)


def test_axes_channel_and_a_path_in_um_come_back(run):
    np.save("a.npy", np.stack([film()[0] * 0, film()[0]]).transpose(2, 3, 0, 1))
    flags = ("--axes", "YXCT", "--channel", 2, "--method", "published", *SCALES, *path_in_um())
    assert_comes_back(archived(run, "speed", "a.npy", *flags))


def test_a_folder_of_frames_comes_back_unless_a_frame_has_changed(run):
    results = archived(run, *folder_of_frames())
    assert_comes_back(results)
    (last,) = Path("moved").rglob(f"{len(film()[0]) - 1}.tif")
    tifffile.imwrite(last, film()[0][-2])
    with pytest.raises(aisid.InputError, match="have changed"):
        again(results)


def test_paths_given_as_points_come_back():
    movie()
    points = {"axon": AXON.corners * CAMERA.pixel_um}
    assert_comes_back(
        measure_speed("movie.tif", points, paths_in_um=True, trace=[[45, 38, 125, 14]])
    )


def test_a_later_run_is_not_undone_by_an_earlier_one(run):
    archived(run, *movie(), "--trace", "45,38:125,14")
    results = archived(run, *movie(), *ROLLING)
    assert len({str(result.settings) for result in results}) == 2
    assert_comes_back(results)


def test_a_movie_with_fewer_settings_is_made_if_none_mattered(run):
    results = archived(run, *movie(), *AIS, *ROLLING)
    assert measures(again(without(results, *LATER_OF_MOVIES))) == measures(results)


@pytest.mark.parametrize("flags", [patch, branches, path_in_um])
def test_what_a_movies_settings_lack_is_not_guessed(run, flags):
    results = archived(run, *movie(), *flags())
    with pytest.raises(aisid.InputError, match=r"Run aisid speed on movie\.tif again"):
        again(without(results, *LATER_OF_MOVIES))


def picture():
    across = np.exp(-(((np.arange(120) - 20) * 0.2 / 0.5) ** 2) / 2)[:, None]
    stack = np.zeros((2, 3, 120, len(X)), "f4")
    stack[0, 0] = across * BELL
    stack[1, 1] = across * np.roll(BELL, 25)
    rows, columns = np.indices(stack.shape[2:])
    stack[:, 2] = np.hypot(rows - 70, columns - 150) < 30
    about = {"axes": "ZCYX", "unit": "micron"}
    tifffile.imwrite("a.tif", stack, imagej=True, resolution=(5, 5), metadata=about)
    Path("axon.csv").write_text("x,y\n0,20\n299,20")
    return "stain", "a.tif"


@pytest.mark.parametrize(
    "flags",
    [
        "--path axon.csv",
        "--path axon.csv --channel 2=Nav --channel 1 --level 0.33 --smooth-um 2 --projection mean",
        "--trace 90,20:160,20 --channel 1=AnkG --pixel-um 0.25 --soma 150,70 --soma-channel 3",
    ],
)
def test_stains_and_a_soma_come_back(run, flags):
    assert_comes_back(archived(run, *picture(), *flags.split()))


def test_a_path_that_lay_beside_the_image_comes_back(run):
    command = picture()
    shutil.move("axon.csv", "a.csv")
    assert_comes_back(archived(run, *command))


def test_profiles_in_pixels_come_back(run):
    columns = np.column_stack([np.arange(len(X)), BELL, np.roll(BELL, 25)])
    np.savetxt("a.csv", columns, delimiter=",", header="Distance (px),AnkG,Nav", comments="")
    results = archived(run, "stain", "a.csv", "--pixel-um", 0.2)
    with pytest.raises(aisid.InputError, match="Run aisid stain"):
        again(without(results, "pixel_um"))
    assert_comes_back(results)


def test_an_unrecorded_path_and_channel_are_taken_only_if_they_give_the_same_profile(run):
    results = archived(run, *picture(), "--path", "axon.csv", "--channel", "2=Nav")
    older = without(results, *LATER_OF_STAINS)
    assert measures(again(older)) == measures(results)
    Path("axon.csv").write_text("x,y\n0,21\n299,21")
    with pytest.raises(aisid.InputError, match=r"Run aisid stain on a\.tif again"):
        again(older)


def test_arrays_have_no_answer():
    picture()
    image = tifffile.imread("a.tif")[0]
    stains = measure_stain(image, "axon.csv", pixel_um=0.2, soma=(150, 70), soma_channel=3)
    speeds = measure_speed(film()[0], {"axon": AXON.corners}, pixel_um=0.5, frame_ms=1)
    assert {answer(result) for result in (*stains, *speeds)} == {None}
