"""The same frames, saved in each way, come back the same."""

import struct
import sys
from pathlib import Path

import imagecodecs
import numpy as np
import pytest
import roifile
import tifffile

import aisid
from aisid_imaging import measure_stain
from aisid_imaging.images import redshirt
from aisid_imaging.images.opening import open_stack
from aisid_imaging.images.paths import read_lines
from aisid_imaging.movies.reading import open_movie
from aisid_imaging.stains.pictures import read_picture

FRAMES = np.random.default_rng(0).integers(1, 999, (24, 8, 12)).astype("u2")


def read(name, **options):
    with open_movie(Path(name), **options) as movie:
        assert (movie.read(5, 9) == movie.read(0, movie.shape[0])[5:9]).all()
        return movie, movie.read(0, movie.shape[0])


@pytest.mark.parametrize("size", [1, 12, 7])
@pytest.mark.parametrize("compression", [None, "zlib"])
def test_a_tiff_written_in_pieces(size, compression):
    for first in range(0, 24, size):
        piece = FRAMES[first] if size == 1 else FRAMES[first : first + size]
        tifffile.imwrite(
            "a.tif", piece, append=True, compression=compression, photometric="minisblack"
        )
    assert np.array_equal(read("a.tif")[1], FRAMES)


@pytest.mark.parametrize("axes", ["CTYX", "TCYX", "TZCYX", "YXT", "TXY"])
def test_any_order_of_axes(axes):
    whole = np.stack([0 * FRAMES, FRAMES])[:, :, None]
    kept = [axis for axis in "CTZYX" if axis in axes]
    data = whole[tuple(slice(None) if axis in axes else -1 for axis in "CTZYX")]
    data = data.transpose([kept.index(axis) for axis in axes])
    np.save("a.npy", data)
    tifffile.imwrite("a.tif", data, metadata={"axes": axes}, photometric="minisblack")
    assert np.array_equal(read("a.npy", axes=axes, channel=2)[1], FRAMES)
    assert np.array_equal(read("a.tif", channel=2)[1], FRAMES)


@pytest.mark.parametrize(
    ("unit", "interval"), [("sec", 2e-4), ("ms", 0.2), ("\\u00B5s", 200), ("msec", 0.2)]
)
def test_imagejs_units_of_time(unit, interval):
    about = {"axes": "TYX", "unit": "micron", "tunit": unit, "finterval": interval}
    tifffile.imwrite("a.tif", FRAMES, imagej=True, resolution=(2, 1), metadata=about)
    movie = read("a.tif")[0]
    assert (movie.frame_ms, movie.pixel_um, movie.aspect) == pytest.approx((0.2, 0.5, 2))


def test_redshirt_movies_with_their_dark_frames_and_electrodes():
    inputs = np.arange(8 * 48).reshape(8, 48)
    header = np.zeros(2560, "<i2")
    header[[4, 384, 385, 388, 391]] = 24, 12, 8, 500, 2
    parts = header, FRAMES.transpose(1, 2, 0) + 7, inputs, np.full(96 + 8, 7)
    Path("a.da").write_bytes(b"".join(part.astype("<i2").tobytes() for part in parts))
    cards = {"SIMPLE": "T", "NAXIS1": 12, "NAXIS2": 8, "NAXIS3": 24, "EXPOSURE": 0.0005}
    text = "".join(f"{key:8}= {value:>20}".ljust(80) for key, value in cards.items()).ljust(2880)
    Path("a.tsm").write_bytes(text.encode() + np.r_[FRAMES + 7, [FRAMES[0] * 0 + 7]].tobytes())
    Path("a.tbn").write_bytes(struct.pack("<2h", -8, 2) + inputs.astype("<f8").tobytes())
    for name in ("a.da", "a.tsm"):
        movie, frames = read(name)
        recording = redshirt.electrodes(Path(name))
        assert (np.array_equal(frames, FRAMES), movie.frame_ms, recording.rate_hz) == (
            True,
            0.5,
            4000,
        )
        assert recording.channels[2].values().tolist() == inputs[2].tolist()


def test_zeiss():
    czi = pytest.importorskip("pylibCZIrw.czi")
    with czi.create_czi("a.czi") as file:
        for t, frame in enumerate(FRAMES):
            for channel in (0, 1):
                file.write(frame[..., None] * channel, plane={"T": t, "C": channel})
        file.write_metadata(scale_x=2e-7, scale_y=2e-7)
    movie, frames = read("a.czi", channel=2)
    assert (np.array_equal(frames, FRAMES), movie.pixel_um) == (True, pytest.approx(0.2))


@pytest.mark.parametrize("n_rows", [8, 1])
def test_leica(n_rows):
    pytest.importorskip("liffile")
    written = FRAMES[:, :n_rows]
    ticks = " ".join(f"{132 * 10**15 + 10_250 * i:x}" for i in range(24))
    dimensions = "".join(
        f'<DimensionDescription DimID="{i}" NumberOfElements="{n}" Origin="0" '
        f'Length="{step * (n - 1)}" Unit="{unit}" BitInc="0" BytesInc="{inc}"/>'
        for i, n, step, unit, inc in (
            (1, 12, 2e-7, "m", 2),
            (2, n_rows, 2e-7, "m", 24),
            (4, 24, 1e-3, "s", 24 * n_rows),
        )
    )
    xml = (
        '<LMSDataContainerHeader Version="2"><Element Name="a"><Data><Experiment/></Data><Children>'
        '<Element Name="cell"><Data><Image><ImageDescription><Channels><ChannelDescription '
        'DataType="0" ChannelTag="0" Resolution="16" NameOfMeasuredQuantity="" Min="0" Max="1" '
        'Unit="" LUTName="" IsLUTInverted="0" BytesInc="0" BitInc="0"/></Channels>'
        f"<Dimensions>{dimensions}</Dimensions></ImageDescription>"
        f"<TimeStampList>{ticks}</TimeStampList></Image></Data>"
        f'<Memory Size="{written.nbytes}" MemoryBlockID="M"/></Element></Children></Element>'
        "</LMSDataContainerHeader>"
    )
    head = struct.pack("<IIBI", 0x70, 2 * len(xml) + 5, 0x2A, len(xml)) + xml.encode("utf-16-le")
    block = struct.pack("<IIBQBI", 0x70, 16, 0x2A, written.nbytes, 0x2A, 1) + "M".encode(
        "utf-16-le"
    )
    Path("a.lif").write_bytes(head + block + written.tobytes())
    movie, frames = read("a.lif")
    assert np.array_equal(frames, written)
    assert (movie.pixel_um, movie.frame_ms) == pytest.approx((0.2, 1))
    assert movie.stamps_ms == pytest.approx(1.025 * np.arange(24))
    if n_rows == 1:
        return
    as_depth = ('DimID="4"'.encode("utf-16-le"), 'DimID="3"'.encode("utf-16-le"))
    Path("z.lif").write_bytes(Path("a.lif").read_bytes().replace(*as_depth))
    with open_stack(Path("z.lif")) as stack:
        assert (stack.sizes, stack.scales.n_bits) == ([("Z", 24)], 16)
        assert stack.scales.depth_um == pytest.approx(1000)


def test_nikon(shared):
    pytest.importorskip("nd2")
    picture = read_picture(shared.parent / "cases/cluster.nd2", "max", "position=1,time=1")
    assert (picture.channels.shape, picture.pixel_um) == (
        (2, 31, 38),
        pytest.approx(0.168, abs=1e-3),
    )
    with pytest.raises(aisid.InputError, match="3 time points"):
        read_picture(shared.parent / "cases/cluster.nd2", "max", None)


def test_png_keeps_its_16_bits_and_other_kinds_are_not_told_to_be_csv(monkeypatch):
    Path("a.png").write_bytes(imagecodecs.png_encode(FRAMES[0]))
    assert np.array_equal(read_picture(Path("a.png"), "max", None).channels, FRAMES[:1])
    monkeypatch.setitem(sys.modules, "liffile", None)
    for name, advice in (("a.oib", "save it as a TIFF"), ("a.lif", r"\.\[microscopes\]")):
        Path(name).write_bytes(bytes(range(256)))
        with pytest.raises(aisid.InputError, match=advice):
            measure_stain(name)


@pytest.mark.parametrize(
    ("source", "real_error"),
    [
        ("raise ImportError('DLL load failed', name='liffile')", "DLL load failed"),
        ("import a_dependency_that_is_absent", "No module named 'a_dependency_that_is_absent'"),
        ("import liffile.compiled", "No module named 'liffile.compiled'"),
        ("from math import renamed", "cannot import name 'renamed'"),
    ],
)
def test_a_library_that_fails_to_import_gives_its_real_error(monkeypatch, source, real_error):
    Path("broken").mkdir()
    Path("broken/liffile.py").write_text(source)
    monkeypatch.delitem(sys.modules, "liffile", raising=False)
    monkeypatch.syspath_prepend(Path("broken").absolute())
    Path("a.lif").write_bytes(bytes(range(256)))
    with pytest.raises(aisid.InputError, match=real_error) as raised:
        measure_stain("a.lif")
    assert "not installed" not in str(raised.value)


def test_a_spline_is_spaced_as_imagej_spaces_it():
    roi = roifile.ImagejRoi.frompoints([[0, 0], [4, 0], [4, 36]], name="a")
    roi.roitype, roi.options = roifile.ROI_TYPE.POLYLINE, roifile.ROI_OPTIONS.SPLINE_FIT
    roi.tofile("a.roi")
    # A natural spline through (0, 0), (2, 4) and (8, 4) peaks at 6 / √3 before its end.
    back = 6 / np.sqrt(3)
    expected = 4 + 0.75 * back * (36 - back**2) / 36
    assert read_lines(Path("a.roi"))[0].corners[:, 0].max() == pytest.approx(expected, abs=0.01)


@pytest.mark.parametrize(
    ("axes", "scales"),
    [("TYX", (0.5, 0.5, 2)), ("txy", (0.25, 2, 2)), ("YXT", (0.25, 1, None))],
)
def test_named_axes_keep_the_scales_that_a_tiff_states_for_them(axes, scales):
    about = {"axes": "TYX", "unit": "micron", "finterval": 0.002}
    frames = np.zeros((12, 14, 16), "u2")
    tifffile.imwrite("a.tif", frames, imagej=True, resolution=(2, 4), metadata=about)
    with open_movie(Path("a.tif"), axes=axes) as movie:
        assert (movie.pixel_um, movie.aspect, movie.frame_ms) == scales
