"""What the files of still images state: their axes, their scales, and which image is which."""

from pathlib import Path

import h5py
import matplotlib
import numpy as np
import pytest
import tifffile
from PIL import Image

from aisid import InputError
from aisid.formats.micrograph import read_micrograph
from aisid_imaging.images.opening import STILLS, open_stack
from tests.plugins.imaging.rig_files import write_mmstack, write_scanimage

PLANES = np.random.default_rng(0).integers(0, 4096, (6, 12, 16), dtype=np.uint16)


def opened(name, **options):
    """The axes longer than one, the scales, and all the planes."""
    with open_stack(Path(name), **options) as stack:
        sizes = [(axis, n) for axis, n in stack.sizes if n > 1]
        return sizes, stack.scales, stack.planes(stack.numbers.ravel())


@pytest.mark.parametrize(
    ("kind", "stated", "depth_um"),
    [
        ("imagej", {"unit": "micron", "spacing": 0.4}, 0.4),
        ("imagej", {"unit": "\\u00B5m", "spacing": -0.4}, 0.4),
        ("imagej", {"unit": "um", "zunit": "nm", "spacing": 400}, 0.4),
        ("imagej", {"unit": "pixel", "spacing": 2}, None),
        ("imagej", {"unit": "um"}, None),
        ("ome", {"PhysicalSizeZ": 0.4}, 0.4),
        ("ome", {"PhysicalSizeZ": 400, "PhysicalSizeZUnit": "nm"}, 0.4),
        ("ome", {}, None),
    ],
)
def test_the_step_in_depth(kind, stated, depth_um):
    tifffile.imwrite("a.tif", PLANES, metadata={"axes": "ZYX", **stated}, **{kind: True})
    sizes, scales, _ = opened("a.tif")
    assert sizes == [("Z", 6)]
    assert scales.depth_um == pytest.approx(depth_um)


@pytest.mark.parametrize(
    ("saved_as", "stated", "axis"),
    [
        ("T", {"spacing": 0.4}, "Z"),
        ("C", {"spacing": 0.4}, "Z"),
        ("Z", {"finterval": 2}, "T"),
        ("T", {}, "T"),
        ("T", {"spacing": 0.4, "finterval": 2}, "T"),
        ("C", {"spacing": 0.4, "mode": "composite"}, "C"),
    ],
)
def test_the_step_that_imagej_states_tells_depth_from_time(saved_as, stated, axis):
    about = {"axes": f"{saved_as}YX", "unit": "um", **stated}
    tifffile.imwrite("a.tif", np.r_[PLANES, PLANES], imagej=True, metadata=about)
    assert opened("a.tif")[0] == [(axis, 12)]


@pytest.mark.parametrize("name", ["a.tif", "a.btf", "a.tf8"])
def test_a_plain_stack_does_not_say(name):
    tifffile.imwrite(name, PLANES, metadata=None, bigtiff=name != "a.tif")
    assert opened(name)[0] == [("Q", 6)]
    assert Path(name).suffix in STILLS
    assert read_micrograph(Path(name), 0.5)[0].values.shape == (12, 16)


@pytest.mark.parametrize(
    ("axes", "sizes"),
    [("YX", [("P", 2)]), ("ZYX", [("P", 2), ("Z", 3)]), ("QYX", [("T", 6)])],
)
def test_several_series_never_pass_for_depth(axes, sizes):
    places = PLANES[:2] if axes == "YX" else PLANES.reshape(2, 3, 12, 16)
    with tifffile.TiffWriter("a.tif") as file:
        for place in places:
            file.write(place, metadata={"axes": axes}, photometric="minisblack")
    assert opened("a.tif")[0] == sizes
    assert np.array_equal(opened("a.tif", dataset="2")[2].squeeze(), places[1])


@pytest.mark.parametrize("in_colour", [False, True])
def test_each_image_of_a_file_has_its_own_size_and_scale(in_colour):
    images = [PLANES[0], PLANES[1, :8]]
    if in_colour:
        images = [np.dstack([image] * 3) for image in images]
    with tifffile.TiffWriter("a.ome.tif") as file:
        for i, image in enumerate(images, 1):
            about = {"PhysicalSizeX": i / 10, "PhysicalSizeZ": i, "SignificantBits": 11 + i}
            file.write(image, metadata=about, photometric="rgb" if in_colour else None)
        file.write(PLANES[0, :4, :4], metadata={"Name": "thumbnail"})
    with pytest.raises(InputError, match="holds 2 images"):
        opened("a.ome.tif")
    _, scales, planes = opened("a.ome.tif", dataset="2")
    assert (scales.pixel_width_um, scales.depth_um, scales.n_bits) == (0.2, 2, 13)
    assert np.array_equal(planes[0], PLANES[1, :8])


@pytest.mark.parametrize("has_sister", [True, False])
def test_an_ome_file_that_also_lists_its_sisters_image(has_sister):
    images = "".join(
        f'<Image ID="Image:{i}" Name="field {i}"><Pixels DimensionOrder="XYCZT" Type="uint16" '
        f'SizeX="16" SizeY="12" SizeC="1" SizeZ="1" SizeT="1" PhysicalSizeX="{i + 1}">'
        f'<TiffData IFD="0" PlaneCount="1"><UUID FileName="{i}.ome.tif">urn:uuid:{i}</UUID>'
        "</TiffData></Pixels></Image>"
        for i in (0, 1)
    )
    schema = "http://www.openmicroscopy.org/Schemas/OME/2016-06"
    for i in (0, 1) if has_sister else (1,):
        xml = f'<?xml version="1.0"?><OME xmlns="{schema}" UUID="urn:uuid:{i}">{images}</OME>'
        tifffile.imwrite(f"{i}.ome.tif", PLANES[i], description=xml, metadata=None)
    _, scales, planes = opened("1.ome.tif")
    assert scales.pixel_width_um == 2
    assert np.array_equal(planes, PLANES[1:2])
    if has_sister:
        assert np.array_equal(opened("1.ome.tif", dataset="1")[2], PLANES[:1])


def write_position(name, planes, position, first_slice=0):
    """A file of an acquisition with two positions of three slices."""
    about = {"Frames": 1, "Slices": 3, "Positions": 2, "z-step_um": -0.5, "BitDepth": 12}
    places = [(0, first_slice + i, 0, position) for i in range(len(planes))]
    write_mmstack(name, planes, [0] * len(planes), 0, 1, about=about, places=places)


def test_a_stage_position_opens_without_its_sisters_but_with_its_own_parts():
    Path("c").mkdir()
    write_position("c/c_MMStack_Pos0.tif", PLANES[:3], 0)
    write_position("c/c_MMStack_Pos1.tif", PLANES[3:5], 1)
    write_position("c/c_MMStack_Pos1_1.tif", PLANES[5:], 1, first_slice=2)
    for position, others in enumerate([[], ["c_MMStack_Pos1_1.tif"]]):
        path = Path(f"c/c_MMStack_Pos{position}.tif")
        sizes, scales, planes = opened(path)
        assert (sizes, scales.depth_um, scales.n_bits) == ([("Z", 3)], 0.5, 12)
        assert np.array_equal(planes, PLANES[3 * position :][:3])
        with open_stack(path) as stack:
            assert [file.name for file in stack.other_files] == others
        tifffile.imwrite("alone.tif", planes.max(axis=0))
        shown, alone = (read_micrograph(file, 1)[0].values for file in (path, Path("alone.tif")))
        assert np.array_equal(shown, alone)
    sizes, _, planes = opened("c")
    assert sizes == [("P", 2), ("Z", 3)]
    assert np.array_equal(planes, PLANES)
    Path("c/c_MMStack_Pos1.tif").rename("renamed.tif")
    assert np.array_equal(opened("renamed.tif")[2], PLANES[3:5])


def test_an_lsm_with_its_scales_and_without_its_thumbnails():
    info = np.zeros((), tifffile.TIFF.CZ_LSMINFO)
    stated = {"MagicNumber": 0x0400494C, "StructureSize": info.nbytes, "DataType": 2}
    stated |= {"DimensionX": 16, "DimensionY": 12, "DimensionZ": 2, "DimensionChannels": 3}
    stated |= {"DimensionTime": 1, "VoxelSizeX": 2e-7, "VoxelSizeY": 2e-7, "VoxelSizeZ": 5e-7}
    for key, value in stated.items():
        info[key] = value
    plain = {"planarconfig": "separate", "metadata": None}
    with tifffile.TiffWriter("a.lsm") as file:
        for channels in PLANES.reshape(2, 3, 12, 16):
            tags = [(34412, "B", info.nbytes, info.tobytes(), False)]
            file.write(channels, photometric="minisblack", extratags=tags, **plain)
            file.write(np.zeros((3, 12, 16), "u1"), photometric="rgb", subfiletype=1, **plain)
    sizes, scales, planes = opened("a.lsm")
    assert sizes == [("Z", 2), ("C", 3)]
    assert (scales.pixel_width_um, scales.depth_um, scales.n_bits) == pytest.approx((0.2, 0.5, 12))
    assert np.array_equal(planes, PLANES)
    assert ".lsm" in STILLS


COUNTS = np.random.default_rng(1).integers(10, 200, (40, 40), dtype=np.uint8)
RAMP = np.arange(256)
LUTS = {
    "inverted": np.c_[255 - RAMP, 255 - RAMP, 255 - RAMP],
    "green": np.c_[0 * RAMP, RAMP, 0 * RAMP],
    "with more contrast": np.c_[RAMP, RAMP, RAMP].clip(50, 135) * 3 - 150,
    "rainbow": 255 * matplotlib.colormaps["nipy_spectral"](RAMP)[:, :3],
}


@pytest.mark.parametrize("name", ["a.png", "a.tif"])
@pytest.mark.parametrize("lut", LUTS)
def test_the_values_are_the_counts_whatever_the_lut(name, lut):
    image = Image.fromarray(COUNTS)
    image.putpalette(LUTS[lut].astype("u1").tobytes())
    image.save(name)
    assert np.array_equal(opened(name)[2], [COUNTS])


def test_the_values_are_the_counts_where_zero_is_shown_white():
    tifffile.imwrite("a.tif", COUNTS, photometric="miniswhite")
    assert np.array_equal(opened("a.tif")[2], [COUNTS])


@pytest.mark.parametrize("name", ["a.png", "a.tif"])
@pytest.mark.parametrize("n_channels", [1, 3])
def test_a_list_of_colours_gives_the_colours(name, n_channels):
    colours = np.dstack([COUNTS, COUNTS.T, COUNTS[::-1]])
    if n_channels == 1:
        colours = np.dstack([(COUNTS / 14.0) ** 2 + 5] * 3).astype("u1")
    image = Image.fromarray(colours).quantize()
    image.save(name)
    shown = np.moveaxis(np.asarray(image.convert("RGB")), -1, 0)
    assert np.array_equal(opened(name)[2], shown[:n_channels])


def test_depth_in_hdf5():
    with h5py.File("a.h5", "w") as file:
        file.create_dataset("stack", data=PLANES).attrs["element_size_um"] = [0.5, 0.2, 0.1]
        file["picture"] = PLANES[0]
    scales = opened("a.h5")[1]
    assert (scales.depth_um, scales.pixel_height_um, scales.pixel_width_um) == (0.5, 0.2, 0.1)
    assert np.array_equal(opened("a.h5", dataset="picture")[2], PLANES[:1])


def test_depth_in_czi():
    czi = pytest.importorskip("pylibCZIrw.czi")
    with czi.create_czi("a.czi") as file:
        for z, plane in enumerate(PLANES):
            file.write(plane[..., None], plane={"Z": z})
        file.write_metadata(scale_x=2e-7, scale_y=2e-7, scale_z=5e-7)
    sizes, scales, _ = opened("a.czi")
    assert (sizes, scales.depth_um) == ([("Z", 6)], pytest.approx(0.5))


def test_depth_and_bits_in_scanimage():
    settings = {
        "hStackManager.enable": "true",
        "hStackManager.actualNumSlices": 6,
        "hStackManager.framesPerSlice": 1,
        "hStackManager.actualStackZStepSize": -2,
        "hScan2D.channelsAdcResolution": 14,
    }
    write_scanimage("a.tif", PLANES, range(6), settings)
    sizes, scales, _ = opened("a.tif")
    assert (sizes, scales.depth_um, scales.n_bits) == ([("Z", 6), ("C", 2)], 2, 13)


def test_depth_and_bits_in_nd2(shared):
    pytest.importorskip("nd2")
    scales = opened(shared.parent / "cases/cluster.nd2")[1]
    assert (scales.depth_um, scales.n_bits) == (0.5, 12)
