"""A micrograph and a plugin find the same scales in a TIFF."""

from pathlib import Path

import numpy as np
import pytest
import tifffile

import aisid
from aisid.formats.micrograph import read_micrograph
from aisid.plugin import read_tiff_scales

IMAGE = np.arange(96, dtype="u2").reshape(8, 12)


def write_imagej(resolution=(2, 2), **metadata):
    tifffile.imwrite("a.tif", IMAGE, imagej=True, resolution=resolution, metadata=metadata)


def micrograph_pixel_um():
    _, pixel_um = read_micrograph(Path("a.tif"), None)
    return pixel_um


@pytest.mark.parametrize(
    ("unit", "pixel_um"),
    [
        *((unit, 0.5) for unit in ("um", "\\u00B5m", "\\u03bcm", "Microns", "micrometre")),
        ("nm", 5e-4),
        ("mm", 500),
        ("cm", 5000),
    ],
)
def test_each_of_imagejs_units_of_length(unit, pixel_um):
    write_imagej(unit=unit)
    assert read_tiff_scales("a.tif") == (pixel_um, pixel_um, None)
    assert micrograph_pixel_um() == pixel_um


def test_ome_states_each_unit_or_leaves_the_usual_one():
    stated = {"PhysicalSizeX": 250, "PhysicalSizeXUnit": "nm", "PhysicalSizeY": 0.25}
    tifffile.imwrite("a.tif", IMAGE, ome=True, metadata=stated | {"TimeIncrement": 0.002})
    assert read_tiff_scales("a.tif") == (0.25, 0.25, 2)
    assert micrograph_pixel_um() == 0.25


@pytest.mark.parametrize("ome", ["<OME><Image><Pixels/></Image></OME>", "<OME><Image></OME>"])
def test_imagejs_scales_serve_where_ome_has_none(ome):
    write_imagej(unit="um", finterval=0.002)
    with tifffile.TiffFile("a.tif") as file:
        file.pages.first.description1 = file.pages.first.description
        file.pages.first.description = ome
        assert file.is_ome
        assert read_tiff_scales(file) == (0.5, 0.5, 2)


def test_a_micrograph_needs_square_pixels():
    write_imagej(resolution=(2, 0.002), unit="um", yunit="nm")
    assert micrograph_pixel_um() == 0.5
    write_imagej(resolution=(2, 1), unit="um")
    assert read_tiff_scales("a.tif") == (0.5, 1, None)
    with pytest.raises(aisid.InputError, match="they are not square"):
        micrograph_pixel_um()


def test_dots_per_inch_and_words_are_no_scale():
    tifffile.imwrite("a.tif", IMAGE, resolution=(300, 300), resolutionunit="inch")
    assert read_tiff_scales("a.tif") == (None, None, None)
    write_imagej(unit="inch", finterval="unknown")
    assert read_tiff_scales("a.tif") == (None, None, None)


def test_another_kind_of_file_is_named():
    Path("a.tif").write_text("x,y")
    with pytest.raises(aisid.InputError, match=r"a\.tif could not be read as a TIFF"):
        read_tiff_scales("a.tif")
