"""Sites with positions: on a micrograph, and on an array."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
import roifile
import tifffile

import aisid
from tests.synthetic import FAST, LFPS, sweeps

XY = np.array([(20, 30), (60, 30), (20, 70), (90, 90)])


def points(xy, name=""):
    roi = roifile.ImagejRoi.frompoints(np.array(xy).reshape(-1, 2), name=name or "points")
    roi.roitype = roifile.ROI_TYPE.POINT
    return roi


def positions(done):
    return [(site.get("x_um"), site.get("y_um")) for site in done.json["sites"]]


def test_the_sheet_or_imagejs_points_place_the_sites_on_the_image(run, cell):
    image = np.random.default_rng(0).poisson(9, (3, 120, 120)).astype("u2")
    tifffile.imwrite("cell.tif", image, imagej=True, resolution=(2, 2), metadata={"unit": "um"})
    expected = list(map(tuple, XY / 2))
    roifile.roiwrite("all.roi", points(XY))
    roifile.roiwrite("named.zip", [points(XY[i], f"000{i + 1}") for i in (3, 1, 0, 2)])
    for file in ("all.roi", "named.zip"):
        done = run("identify", cell, "--image", "cell.tif", "--points", file, "--json")
        assert positions(done) == expected
    assert Path("cell-sites.png").exists()
    rows = "".join(
        f"000{i + 1};{x:.1f};{y:.1f}\n".replace(".", ",") for i, (x, y) in enumerate(expected)
    )
    (cell / "sites.csv").write_text(f"file;X (µm);Y (µm)\n{rows}", "utf-8")
    assert positions(run("identify", cell, "--json")) == expected
    done = run("identify", cell, "--image", "cell.tif", "--pixel-um", 0.25, "--json")
    assert "0003, 0004 cannot be drawn" in str(done.json["cells"][0]["warnings"])
    done = run("identify", cell, "--image", "cell.tif", "--pixel-um", 0.01)  # no site is on it
    assert (done.status, "failed in" in done.err) == (0, False)


def test_points_that_do_not_match_the_sites(run, cell):
    roifile.roiwrite("few.roi", points(XY[:3]))
    assert "--pixel-um" in run("identify", cell, "--points", "few.roi").err
    assert (
        "3 points for 4 sites" in run("identify", cell, "--points", "few.roi", "--pixel-um", 1).err
    )


@pytest.fixture
def array(monkeypatch):
    """36 electrodes, on disk. Electrode 14 is on the AIS, and 20 hears it."""
    pytest.importorskip("pynwb")
    from benchmarks.arrays import write_array

    monkeypatch.setattr("aisid.formats.nwb_series.IN_MEMORY", 0)
    rig = replace(FAST, gap_free=True, spikes=200, lfp_noise_uv=0)
    vm, lfp = sweeps(LFPS["ais"], rig)[0].T
    sizes = np.zeros(36)
    sizes[[14, 20]] = 1, 0.1
    uv = 1e3 * np.outer(lfp, sizes) + np.random.default_rng(0).normal(0, 8, (len(lfp), 36))
    xy = 17.5 * np.column_stack(np.divmod(np.arange(36), 6))
    write_array(Path("a.nwb"), vm, (5 * uv).astype("i2"), xy, rig.rate_hz, rig.rate_hz)
    return "a.nwb"


def test_an_array_is_searched_for_spikes_once_and_reported_in_brief(run, array, monkeypatch):
    from aisid.pipeline import measuring

    calls, find = [], measuring.find_spikes
    monkeypatch.setattr(measuring, "find_spikes", lambda *a, **k: calls.append(1) or find(*a, **k))
    done = run("identify", array, "--lfp", "all", "--figure", "a.png")
    assert (done.status, len(calls)) == (0, 1)
    assert "the AIS is at site a:electrode 14" in done.out
    assert ". . A ? . ." in done.out or ". . A o . ." in done.out
    assert len(done.out.splitlines()) < 60
    together = next(r for r in aisid.load("aisid-results.h5") if r.label.endswith(" 14"))
    alone = aisid.identify(array, lfp="electrode 14")[1]
    assert together.sink_onset_us.value == pytest.approx(alone.sink_onset_us.value, abs=2)
    assert (together.x_um.value, together.y_um.value) == (35, 35)


def test_ranges_and_rows_of_the_sheet_must_match_channels(run, array):
    Path("sites.csv").write_text("file,lfp,x_um,y_um\na,15,1,2\na,Electrode 15,3,4\n")
    assert positions(run("identify", array, "--lfp", "14-16", "--json")) == [
        (35, 17.5),
        (1, 2),
        (3, 4),
    ]
    assert "matches no channel" in " ".join(run("identify", array, "--lfp", "30-40").err.split())
    Path("sites.csv").write_text("file,lfp,x_um,y_um\na,99,1,2\n")
    assert "The sheet has lfp '99'" in run("identify", array, "--lfp", "all").err
