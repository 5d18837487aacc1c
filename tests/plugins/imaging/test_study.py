"""Drawn stains: in a folder, on pixels that are not square, hollow, beaded, and with a soma."""

from pathlib import Path

import numpy as np
import pytest
import roifile
import tifffile
from scipy import ndimage

from aisid_imaging import measure_stain

Y, X = np.indices((160, 320)) * 0.25
PATH = {"axon": [[4, 80], [315, 80]]}


def blurred(shape, seed=0):
    light = 20 + 600 * ndimage.gaussian_filter(shape.astype(float), 0.7)
    return np.random.default_rng(seed).poisson(light).astype("u2")


def ais(length_um, radius_um=0.7):
    return (np.abs(Y - 20) < radius_um) & (X >= 15) & (15 + length_um > X)


def test_each_image_of_a_folder_takes_the_roi_of_its_name_and_is_a_cell(run):
    Path("stains").mkdir()
    for name, length_um in (("a", 30), ("b", 45), ("c", 20)):
        about = {"imagej": True, "resolution": (4, 4), "metadata": {"unit": "um"}}
        tifffile.imwrite(f"stains/{name}.tif", blurred(ais(length_um)), **about)
        roi = roifile.ImagejRoi.frompoints(PATH["axon"], name="axon")
        roi.roitype = roifile.ROI_TYPE.POLYLINE
        roi.tofile(f"stains/{name.replace('c', 'other')}.roi")
    done = run("stain", "stains", "--level", 0.5, "--json", "--figure", "a.png")
    found = {path["cell"]: path["length_um"] for path in done.json["paths"]}
    assert found == pytest.approx({"a": 30, "b": 45}, abs=0.5)
    assert (done.status, "c.tif needs a path" in done.err, Path("a-2.png").exists()) == (
        1,
        True,
        True,
    )


def test_pixels_twice_as_high_as_wide():
    upright = blurred(ais(30, 1.1)).T[::2]
    tifffile.imwrite("a.tif", upright, imagej=True, resolution=(4, 2), metadata={"unit": "um"})
    (stain,) = measure_stain("a.tif", {"axon": [[80, 2], [80, 157]]}, level=0.5)
    assert (stain.length_um.value, stain.diameter_um.value) == pytest.approx((30, 2.25), abs=0.3)


def test_the_diameter_of_a_hollow_and_of_a_beaded_stain():
    hollow = ais(40, 1.1) & ~ais(40, 0.6)
    beaded = ais(40, 1.1) & (X % 8 < 4)
    for shape in (hollow, beaded):
        (stain,) = measure_stain(blurred(shape), PATH, pixel_um=0.25, smooth_um=10)
        assert stain.diameter_um.value == pytest.approx(2.25, abs=0.25)


def test_a_trace_follows_the_marker_across_a_gap_and_doubts_its_route():
    detour = (np.abs(np.hypot((X - 40) / 36, (Y - 20) / 17) - 1) < 0.03) & (Y < 21)
    image = blurred(ais(35) | (np.abs(Y - 20) < 0.7) & (X < 15)) + 0.25 * blurred(detour, 1)
    (stain,) = measure_stain(image, trace=[[16, 80, 304, 80]], pixel_um=0.25)
    assert stain.end_um.value == pytest.approx(47, abs=2)
    assert "--trace is doubtful" in str(stain.warnings)


def test_the_area_of_a_soma_with_a_nucleus_and_a_dendrite(run):
    away = np.hypot((X - 30) / 10, (Y - 20) / 7)
    tifffile.imwrite("a.tif", blurred((away < 1) & (away > 0.4) | (np.abs(Y - 20) < 1.2)))
    done = run(
        "stain", "a.tif", "--soma", "120,80", "--pixel-um", 0.25, "--json", "--figure", "a.png"
    )
    assert done.json["somas"][0]["area_um2"] == pytest.approx(np.pi * 70, rel=0.04)
    (nothing,) = measure_stain(blurred(0 * X), soma=(120, 80), pixel_um=0.25)
    assert nothing.area_um2.value is None
