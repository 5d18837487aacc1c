"""Movies from each kind of rig come back with the frames, scales and times that were written."""

import json
import tracemalloc
from datetime import UTC, datetime
from pathlib import Path

import h5py
import numpy as np
import pytest
import scipy.io
import tifffile

from aisid import InputError
from aisid_imaging.movies.reading import open_movie
from aisid_imaging.stains.pictures import read_picture
from tests.plugins.imaging import rig_files
from tests.plugins.imaging.rig_files import write_micromanager, write_scanimage

FRAMES = np.random.default_rng(0).integers(1, 999, (60, 8, 12)).astype("u2")
LINES = FRAMES[:, :1]
STAMPS_MS = 50 + 2.0658 * np.delete(np.arange(61), 20)  # one frame was lost


def check(name, frames=FRAMES, stamps_ms=STAMPS_MS, **options):
    """Compare the frames and the stamps, and return the movie."""
    with open_movie(Path(name), **options) as movie:
        assert np.array_equal(np.concatenate(list(movie.chunks())), frames)
        assert np.array_equal(movie.read(5, 9), frames[5:9])
    if stamps_ms is None:
        assert movie.stamps_ms is None
    else:
        assert movie.stamps_ms == pytest.approx(stamps_ms)
    return movie


def scales(movie):
    return pytest.approx((movie.pixel_um, movie.aspect, movie.frame_ms))


def refused(name, message, **options):
    with pytest.raises(InputError, match=message), open_movie(Path(name), **options):
        pass


def write_ome(file, frames, stamps, unit="ms", **about):
    planes = {"DeltaT": list(stamps), "DeltaTUnit": [unit] * len(stamps)}
    file.write(frames, metadata={"axes": "TYX", "Plane": planes} | about)


@pytest.mark.parametrize(("unit", "per_ms"), [("s", 1e-3), ("ms", 1), ("µs", 1e3)])
@pytest.mark.parametrize("axes", ["TCYX", "CTYX"])
def test_ome_stamps_of_the_chosen_channel(unit, per_ms, axes):
    channel_axis = axes.index("C")
    stamps = np.stack([STAMPS_MS - 1, STAMPS_MS], channel_axis).ravel() * per_ms
    frames = np.stack([0 * FRAMES, FRAMES], channel_axis)
    with tifffile.TiffWriter("a.ome.tif") as file:
        write_ome(file, frames, stamps, unit, axes=axes, TimeIncrement=0.001)
    assert check("a.ome.tif", channel=2).frame_ms == 1
    check("a.ome.tif", channel=2, axes=axes)


def test_each_image_of_a_file_has_its_own_stamps_scales_and_label():
    with tifffile.TiffWriter("a.ome.tif") as file:
        write_ome(file, 0 * FRAMES, 2 * STAMPS_MS, PhysicalSizeX=2, TimeIncrement=0.004)
        write_ome(file, FRAMES, STAMPS_MS, PhysicalSizeX=0.5)
    second = check("a.ome.tif", dataset="2")
    first = check("a.ome.tif", 0 * FRAMES, 2 * STAMPS_MS, dataset="1")
    assert (scales(first), scales(second)) == ((2, 1, 4), (0.5, 1, 2.0658))
    assert (first.label, second.label) == ("a.ome 1", "a.ome 2")


@pytest.mark.parametrize("stamps", [0 * STAMPS_MS, STAMPS_MS % 30])
def test_stamps_that_are_no_clock(stamps):
    with tifffile.TiffWriter("a.ome.tif") as file:
        write_ome(file, FRAMES, stamps)
    assert check("a.ome.tif", stamps_ms=None).frame_ms is None


@pytest.mark.parametrize(
    ("stamps", "frame_ms"),
    [
        (STAMPS_MS, pytest.approx(2.0658)),
        (STAMPS_MS.round(), pytest.approx(2.0658, rel=0.01)),
        (STAMPS_MS + 5000 * (np.arange(60) // 20), pytest.approx(2.0658)),  # three trials
        (np.arange(60) // 10 * 20.0, None),  # in bursts
    ],
)
def test_micromanager_and_the_interval_of_its_stamps(stamps, frame_ms):
    write_micromanager("a.tif", FRAMES, stamps)
    movie = check("a.tif", stamps_ms=stamps)
    assert (movie.pixel_um, movie.frame_ms, movie.label) == (0.5, frame_ms, "a")


def test_a_micromanager_stack_in_two_files_is_read_once():
    Path("c").mkdir()
    rig_files.write_mmstack("c/c_MMStack.tif", FRAMES[:40], STAMPS_MS[:40], 0, 60)
    rig_files.write_mmstack("c/c_MMStack_1.tif", FRAMES[40:], STAMPS_MS[40:], 40, 60)
    movie = check("c/c_MMStack.tif")
    assert (scales(movie), len(movie.other_files)) == ((0.5, 1, 1), 1)
    check("c")


def test_a_folder_of_stamped_frames():
    Path("frames").mkdir()
    for i in range(60):
        write_micromanager(f"frames/img_{i}.tif", FRAMES[i : i + 1], STAMPS_MS[i : i + 1])
    assert scales(check("frames")) == (0.5, 1, 2.0658)


@pytest.mark.parametrize("asked_for", [1, 7, 1000, "Inf"])
def test_scanimage_whatever_number_of_frames_was_asked_for(asked_for):
    write_scanimage("a.tif", FRAMES, STAMPS_MS, {"hStackManager.framesPerSlice": asked_for})
    movie = check("a.tif", channel=2)
    assert (scales(movie), movie.row_us) == ((0.5, 2, 2), pytest.approx(63))
    refused("a.tif", "2 channels")
    Path("a.tif").write_bytes(Path("a.tif").read_bytes()[:-100])
    refused("a.tif", "truncated", channel=2)


@pytest.mark.parametrize(
    "header",
    [
        "SI.hChannels.channelSave = [1 2]\nSI.hRoiManager.scanFrameRate = 1000\n"
        "SI.hScan2D.logAverageFactor = 2",
        json.dumps(
            {"SI": {"hChannels": {"channelSave": [1, 2]}, "hRoiManager": {"scanFrameRate": 500}}}
        ),
    ],
)
def test_scanimage_with_averaged_frames_or_a_header_in_json(header):
    write_scanimage("a.tif", FRAMES, STAMPS_MS, header=header)
    assert check("a.tif", channel=2).frame_ms == 2


def test_scanimage_3():
    header = "state.acq.numberOfChannelsSave=1\rstate.acq.frameRate=500\r"
    with tifffile.TiffWriter("a.tif") as file:
        for frame in FRAMES:
            file.write(frame, description=header, metadata=None)
    assert scales(check("a.tif", stamps_ms=None)) == (None, 1, 2)


@pytest.mark.parametrize("per_line", [2, 0.002])
def test_a_line_scan_of_scanimage_3(per_line):
    header = f"state.acq.linescan=1\rstate.acq.msPerLine={per_line}\rstate.acq.frameRate=8\r"
    tifffile.imwrite("a.tif", LINES[:, 0], description=header, metadata=None)
    assert check("a.tif", LINES, None).frame_ms == 2


def test_a_scanimage_acquisition_in_several_files():
    Path("day").mkdir()
    split = {"hScan2D.logFramesPerFile": 25}
    for i in range(3):
        part = slice(25 * i, 25 * i + 25)
        write_scanimage(f"day/c_00001_0000{i + 1}.tif", FRAMES[part], STAMPS_MS[part], split)
    check("day", channel=2)
    write_scanimage("day/c_00002_00001.tif", FRAMES, STAMPS_MS, split)
    for i in (1, 3):
        movie = check(f"day/c_00001_0000{i}.tif", channel=2)
        assert (movie.label, len(movie.other_files)) == ("c_00001_00001", 2)
    Path("day/c_00001_00002.tif").unlink()
    refused("day/c_00001_00001.tif", "after c_00001_00001.tif is missing", channel=2)


def test_scanimage_files_that_only_have_such_names_stay_apart():
    for i in (1, 2):
        write_scanimage(f"mouse_123_0000{i}.tif", FRAMES, STAMPS_MS)
    check("mouse_123_00001.tif", channel=2)


@pytest.mark.parametrize("fast", ["true", "false"])
def test_a_scanimage_volume_is_no_movie(fast):
    volume = {"hStackManager.enable": "true", "hStackManager.framesPerSlice": 12}
    write_scanimage("a.tif", FRAMES, STAMPS_MS, volume | {"hFastZ.enable": fast})
    refused("a.tif", "more axes than time", channel=2)
    first = {"true": FRAMES[:5], "false": FRAMES[::12]}[fast]
    assert np.array_equal(read_picture(Path("a.tif"), "max", "time=1").channels[1], first.max(0))


def test_scanimage_with_the_slow_mirror_at_rest():
    still = {"hRoiManager.scanAngleMultiplierSlow": 0, "hRoiManager.linePeriod": 2e-4}
    write_scanimage("a.tif", FRAMES, STAMPS_MS, still)
    stamps_ms = (STAMPS_MS[:, None] + 0.2 * np.arange(8)).ravel()
    movie = check("a.tif", FRAMES.reshape(-1, 1, 12), stamps_ms, channel=2)
    assert scales(movie) == (0.5, 1, 0.2)


def test_scanimage_along_a_drawn_path():
    samples = np.stack([0 * LINES, LINES], -1).astype("<i2")
    Path("a.pmt.dat").write_bytes(samples.tobytes() + bytes(8))
    refused("a.pmt.dat", r"a\.meta\.txt")
    Path("a.meta.txt").write_text(
        "SI.hChannels.channelSave = [1;2]\nSI.hScan2D.lineScanSamplesPerFrame = 12\n"
        'SI.hScan2D.sampleRate = 1.2e+04\n{\n"RoiGroups": {}}'
    )
    movie = check("a.pmt.dat", LINES, None, channel=2)
    assert (scales(movie), movie.column_us) == ((None, 1, 1), pytest.approx(1e3 / 12))


@pytest.mark.parametrize("name", ["a.npy", "a.tif", "a.h5"])
@pytest.mark.parametrize("axes", ["TX", "XT"])
def test_a_kymograph_needs_its_axes(name, axes):
    picture = {"TX": LINES[:, 0], "XT": LINES[:, 0].T}[axes]
    np.save("a.npy", picture)
    about = {"unit": "um", "finterval": 9}  # the time of the whole picture
    tifffile.imwrite("a.tif", picture, imagej=True, resolution=(2, 2), metadata=about)
    with h5py.File("a.h5", "w") as file:
        file["scan"] = picture
    refused(name, "--axes TX")
    movie = check(name, LINES, None, axes=axes)
    assert scales(movie) == ({"a.tif": 0.5}.get(name), 1, None)


def test_a_tiff_that_says_it_is_a_line_scan():
    about = {"unit": "um", "yunit": "ms"}
    tifffile.imwrite("a.tif", LINES[:, 0], imagej=True, resolution=(2, 4), metadata=about)
    assert scales(check("a.tif", LINES, None)) == (0.5, 1, 0.25)
    assert scales(check("a.tif", LINES, None, axes="TX")) == (0.5, 1, 0.25)
    tifffile.imwrite("b.tif", LINES[:, 0], metadata={"axes": "TX"})
    check("b.tif", LINES, None)
    with tifffile.TiffWriter("c.ome.tif") as file:
        write_ome(file, LINES, STAMPS_MS)
    check("c.ome.tif", LINES)


def test_czi_stamps():
    czi = pytest.importorskip("pylibCZIrw.czi")
    with czi.create_czi("a.czi") as file:
        for t, frame in enumerate(FRAMES):
            for channel in (0, 1):
                file.write(frame[..., None] * channel, plane={"T": t, "C": channel})
        file.write_metadata(scale_x=5e-7, scale_y=5e-7)
    assert check("a.czi", stamps_ms=None, channel=2).frame_ms is None
    rig_files.attach_czi_stamps("a.czi", STAMPS_MS)
    assert scales(check("a.czi", channel=2)) == (0.5, 1, 2.0658)


def test_a_czi_line_scan():
    czi = pytest.importorskip("pylibCZIrw.czi")
    with czi.create_czi("a.czi") as file:
        for t, passes in enumerate(LINES.reshape(2, 30, 12, 1)):
            for channel in (0, 1):
                file.write(passes * channel, plane={"T": t, "C": channel})
        file.write_metadata(scale_x=5e-7)
    rig_files.turn_czi_rows_into_time("a.czi", 30)
    rig_files.attach_czi_stamps("a.czi", STAMPS_MS)
    assert scales(check("a.czi", LINES, channel=2)) == (0.5, 1, 2.0658)


@pytest.mark.parametrize("version", [7, 0x1000000])
def test_hamamatsu(version):
    rig_files.write_dcimg("a.dcimg", FRAMES, STAMPS_MS + 900, version)
    movie = check("a.dcimg", stamps_ms=(STAMPS_MS - 50).round(3))
    assert movie.frame_ms == pytest.approx(2.0658, rel=1e-4)
    Path("a.dcimg").write_bytes(Path("a.dcimg").read_bytes()[:5000])
    refused("a.dcimg", "truncated")


def write_nwb(*series, spacing=(0.5, 1.0), unit="micrometers"):
    """Each series is the name of its type, and its arguments."""
    pynwb = pytest.importorskip("pynwb")
    file = pynwb.NWBFile("simulated", "a", datetime(2020, 1, 1, tzinfo=UTC))
    plane = file.create_imaging_plane(
        name="plane",
        optical_channel=pynwb.ophys.OpticalChannel(name="a", description="", emission_lambda=520.0),
        description="",
        device=file.create_device("camera"),
        excitation_lambda=488.0,
        indicator="",
        location="",
        grid_spacing=spacing,
        grid_spacing_unit=unit,
    )
    for i, (kind, arguments) in enumerate(series):
        about = {"name": f"movie{i}", "unit": "n.a.", "data": FRAMES.transpose(0, 2, 1)} | arguments
        if kind != "ImageSeries":
            about["imaging_plane"] = plane
        file.add_acquisition(getattr(pynwb.ophys, kind)(**about))
    with pynwb.NWBHDF5IO("a.nwb", "w") as out:
        out.write(file)


def test_the_series_of_an_nwb_file():
    write_nwb(
        ("TwoPhotonSeries", {"timestamps": STAMPS_MS / 1e3, "scan_line_rate": 8000.0}),
        ("OnePhotonSeries", {"rate": 500.0, "conversion": 2.0, "offset": -200.0}),
        ("ImageSeries", {"rate": 250.0, "data": FRAMES}),
    )
    refused("a.nwb", "--dataset: acquisition/movie0, acquisition/movie1, acquisition/movie2")
    scanned = check("a.nwb", dataset="movie0")
    assert (scales(scanned), scanned.row_us) == ((0.5, 2, 2.0658), 125)
    filmed = check("a.nwb", FRAMES - 100.0, None, dataset="/acquisition/movie1")
    assert scales(filmed) == (0.5, 2, 2)
    assert scales(check("a.nwb", stamps_ms=None, dataset="movie2", axes="TYX")) == (None, 1, 4)


@pytest.mark.parametrize(
    ("size", "unit", "pixel_um"),
    [(5e-7, "meters", 0.5), (5e-4, "mm", 0.5), (0.5, "microns", 0.5), (0.5, "meters", None)],
)
def test_the_unit_of_an_nwb_grid(size, unit, pixel_um):
    write_nwb(("OnePhotonSeries", {"rate": 500.0}), spacing=(size, size), unit=unit)
    assert scales(check("a.nwb", stamps_ms=None)) == (pixel_um, 1, 2)


def test_nwb_with_its_frames_in_other_files():
    outside = {
        "data": None,
        "format": "external",
        "external_file": ["raw/one.tif", r"D:\rig\two.tif"],
        "starting_frame": [0, 25],
        "timestamps": STAMPS_MS / 1e3,
    }
    write_nwb(("TwoPhotonSeries", outside))
    Path("raw").mkdir()
    tifffile.imwrite("raw/one.tif", FRAMES[:25])
    refused("a.nwb", "two.tif, which is not there")
    tifffile.imwrite("two.tif", FRAMES[25:])
    movie = check("a.nwb")
    assert (scales(movie), movie.label, len(movie.other_files)) == ((0.5, 2, 2.0658), "a", 2)
    tifffile.imwrite("two.tif", FRAMES[26:])
    refused("a.nwb", "60 time stamps")


def test_an_nwb_file_without_a_movie():
    write_nwb()
    refused("a.nwb", "holds no movie")


def write_mat(version, variables):
    if version != "7.3":
        scipy.io.savemat("a.mat", variables, do_compression=version == "7")
        return
    with h5py.File("a.mat", "w", userblock_size=512) as file:
        for name, value in variables.items():
            if isinstance(value, dict):
                for field, item in value.items():
                    file[f"{name}/{field}"] = np.atleast_2d(item).T
            else:
                file[name] = np.atleast_2d(value).T


@pytest.mark.parametrize("version", ["6", "7", "7.3"])
def test_matlab(version):
    in_matlab = FRAMES.transpose(1, 2, 0)
    write_mat(version, {"mean": FRAMES[0], "mov": in_matlab, "frame_ms": 2, "pixel_um": 0.5})
    refused("a.mat", "8 × 12 × 60 in MATLAB.* which axis is time.* TXY")
    refused("a.mat", "give --axes TXY", axes="YXT")
    assert scales(check("a.mat", stamps_ms=None, axes="TXY")) == (0.5, 1, 2)
    write_mat(version, {"a": in_matlab, "cell": {"mov": in_matlab / 2, "frame_ms": 4.0}})
    refused("a.mat", r"--dataset: a, cell\.mov", axes="TXY")
    assert check("a.mat", FRAMES / 2, None, axes="TXY", dataset="cell.mov").frame_ms == 4
    write_mat(version, {"scan": LINES[:, 0], "time": np.arange(60.0)})
    check("a.mat", LINES, None, axes="XT")
    Path("a.mat").write_bytes(Path("a.mat").read_bytes()[:700])
    refused("a.mat", "truncated", axes="XT")


def test_an_older_mat_file_is_not_loaded_whole():
    write_mat("7", {"mov": np.zeros((100, 200, 1500), "u2"), "note": "simulated"})
    tracemalloc.start()
    try:
        with open_movie(Path("a.mat"), axes="TXY") as movie:
            assert movie.read(0, 10).shape == (10, 100, 200)
        assert tracemalloc.get_traced_memory()[1] < 20e6  # a third of the movie
    finally:
        tracemalloc.stop()


def test_the_stamps_of_a_real_nikon_file(shared):
    pytest.importorskip("nd2")
    with open_movie(shared.parent / "cases/microscopy/nikon_timelapse.nd2") as movie:
        assert movie.stamps_ms == pytest.approx(4227.198 + 500.16 * np.arange(53))
