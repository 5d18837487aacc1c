from pathlib import Path

import h5py
import numpy as np
import pytest
import roifile
import tifffile

from aisid import InputError
from aisid_imaging.images import tiff
from aisid_imaging.images.paths import gather_lines, path_files, read_lines
from aisid_imaging.movies.reading import open_movie
from tests.plugins.imaging.movies import frames

MOVIE = frames(stimuli=2)[0]
OME = {"axes": "TYX", "PhysicalSizeX": 0.5, "TimeIncrement": 2, "TimeIncrementUnit": "ms"}
IMAGEJ = {
    "imagej": True,
    "resolution": (2, 2),
    "metadata": {"axes": "TYX", "unit": "um", "finterval": 0.002},
}
TIFFS = {
    "plain": {"metadata": None},
    "imagej": IMAGEJ,
    "one page entry": IMAGEJ | {"truncate": True},
    "ome": {"ome": True, "metadata": OME},
    "big, compressed": {"bigtiff": True, "compression": "zlib"},
    "LZW": {"compression": "lzw"},
    "big-endian": {"byteorder": ">"},
}


def read(name, **options):
    with open_movie(Path(name), **options) as movie:
        assert np.array_equal(np.concatenate(list(movie.chunks())), MOVIE)
        return movie.pixel_um, movie.frame_ms


@pytest.mark.parametrize("kind", TIFFS)
def test_each_tiff_whole_and_truncated(kind):
    tifffile.imwrite("a.TIF", MOVIE, **TIFFS[kind])
    assert read("a.TIF") == (
        (0.5, 2) if kind in ("imagej", "one page entry", "ome") else (None, None)
    )
    Path("a.TIF").write_bytes(Path("a.TIF").read_bytes()[:100_000])
    with pytest.raises(InputError, match="truncated"):
        read("a.TIF")


def test_the_other_formats():
    np.save("a.npy", MOVIE)
    MOVIE.tofile("a.bin")
    with h5py.File("a.h5", "w") as file:
        file.create_dataset("camera/frames", data=MOVIE).attrs["pixel_um"] = 0.5
    Path("frames").mkdir()
    for i, frame in enumerate(MOVIE):
        tifffile.imwrite(f"frames/f{i}.tif", frame)
    tifffile.imwrite(
        "two.tif", np.stack([0 * MOVIE, MOVIE], 1), imagej=True, metadata={"axes": "TCYX"}
    )
    assert (
        read("a.npy")
        == read("a.bin", shape="48x130")
        == read("frames")
        == read("two.tif", channel=2)
    )
    assert read("a.h5") == (0.5, None)


@pytest.mark.parametrize(
    ("shape", "cause"),
    [
        (None, "--shape"),
        ("48x131", "--shape is wrong"),
        ("130x48", "130 pixels"),
        ("24x130", "not a picture"),
    ],
)
def test_a_wrong_shape_is_told_from_the_picture(shape, cause):
    MOVIE.tofile("a.bin")
    with pytest.raises(InputError, match=cause):
        read("a.bin", shape=shape)


def test_a_scale_is_never_assumed(run):
    np.save("a.npy", MOVIE)
    assert "--pixel-um" in run("speed", "a.npy", "--trace", "5,8:45,38").err
    assert "--frame-ms" in run("speed", "a.npy", "--trace", "5,8:45,38", "--pixel-um", 1).err


@pytest.mark.parametrize(
    "content",
    [
        "x,y\n1.5,2\n30,4",
        "1.5\t2\n30\t4\n",
        "Axon 1\n\n ;X;Y\n1;1,5;2\n2;30;4",
        "# x y\n1.5 2\n30 4",
        "y (px),x (px)\n2,1.5\n4,30",
        "Path,X,Y\n,px,px\nAxon,1.5,2\naxon,30,4\nTotal,31.5,6",
        "0,1\n1.5,2\n30,4",
        "index,shape-type,vertex-index,axis-0,axis-1\n0,path,0,2,1.5\n0,path,1,4,30",
        "path,x,y\naxon,1.5,2\n,30,4",
    ],
)
def test_a_path_as_people_save_it(content):
    Path("a.csv").write_text(content, "utf-16")
    assert [line.corners.tolist() for line in read_lines(Path("a.csv"))] == [[[1.5, 2], [30, 4]]]


@pytest.mark.parametrize(
    ("heading", "flag", "end"),
    [("x (µm),y (µm)", False, 60), ("x_px,y_px", True, 30), ("x,y", True, 60)],
)
def test_a_heading_that_states_its_unit_is_believed(heading, flag, end):
    Path("a.csv").write_text(f"{heading}\n1,2\n30,4", "utf-8")
    (line,) = gather_lines(
        path_files("*.csv"), [], np.zeros((99, 99)), name="a.tif", pixel_um=0.5, in_um=flag
    )
    assert line.corners[-1, 0] == end


def test_two_paths_are_not_joined_into_one():
    Path("a.csv").write_text("path_id,x,y\n1,10,19\n1,30,21\n2,10,5\n2,30,6")
    assert len(read_lines(Path("a.csv"))) == 2
    Path("a.csv").write_text("x,y\n10,19\n30,21\n\n10,5\n30,6")
    with pytest.raises(InputError, match=r"jumps back after the point \(30, 21\)"):
        read_lines(Path("a.csv"))


def test_only_an_earlier_average_is_written_over():
    tifffile.imwrite("stain.tif", MOVIE[0])
    tiff.write_average(Path("mean.tif"), MOVIE[:5], 1, 1)
    tiff.check_replaceable(Path("mean.tif"), Path("movie.tif"))
    for target, movie in (("stain.tif", "movie.tif"), ("frames/mean.tif", "frames")):
        with pytest.raises(InputError, match="Name another file"):
            tiff.check_replaceable(Path(target), Path(movie))


def test_paths_from_imagej_and_swc():
    shapes = [roifile.ImagejRoi.frompoints([[1, 2], [30, 4], [40, 9]], name=name) for name in "ab"]
    shapes[0].roitype, shapes[1].roitype = roifile.ROI_TYPE.POLYLINE, roifile.ROI_TYPE.POLYGON
    roifile.roiwrite("RoiSet.zip", shapes)
    assert [(n.name, n.corners[-1].tolist()) for n in read_lines(Path("RoiSet.zip"))] == [
        ("a", [40, 9])
    ]
    Path("a.swc").write_text(
        "1 1 0 0 0 3 -1\n2 3 4 0 0 1 1\n3 3 14 0 0 1 2\n4 2 14 20 0 1 3\n5 3 30 0 0 1 3"
    )
    assert {n.name: n.along_px[-1] for n in read_lines(Path("a.swc"))} == {
        "axon": 30,
        "dendrite 5": 26,
    }


def test_real_imagej_lines(shared):
    assert all(len(read_lines(path)) == 1 for path in (shared / "roi").glob("*.roi"))
    assert [line.name for line in read_lines(shared / "roi/ijzip.zip")] == [
        "line",
        "segmented_line",
    ]
