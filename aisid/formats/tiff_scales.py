"""The size of a pixel and the time of a frame, as a TIFF file states them."""

from __future__ import annotations

import io
import re
from collections.abc import Mapping
from itertools import islice
from os import PathLike
from typing import TYPE_CHECKING, Any, NamedTuple
from xml.etree import ElementTree

from aisid.errors import InputError

if TYPE_CHECKING:
    from tifffile import TiffFile

_UM_PER_UNIT = {
    "nm": 1e-3,
    **dict.fromkeys(("um", "micron", "umeter", "umetre"), 1.0),
    "mm": 1e3,
    "cm": 1e4,
}
_MS_PER_UNIT = {
    **dict.fromkeys(("us", "usec", "usecond"), 1e-3),
    **dict.fromkeys(("ms", "msec", "msecond", "millis", "millisec", "millisecond"), 1.0),
    **dict.fromkeys(("s", "sec", "second"), 1e3),
    **dict.fromkeys(("min", "minute"), 6e4),
}
_MICRO = r"\\u00b5|\\u03bc|µ|μ|micro(?=[ms])"  # ImageJ writes the letter as an escape


class TiffScales(NamedTuple):
    """The scales that a file states. Each is None where it states none."""

    pixel_width_um: float | None = None
    pixel_height_um: float | None = None
    frame_ms: float | None = None


def read_tiff_scales(file: str | PathLike[str] | TiffFile, *, image: int = 0) -> TiffScales:
    """Read the size of a pixel and the time of a frame from an OME, ImageJ or LSM TIFF.

    OME's metadata count first, and ImageJ's serve for a scale that those leave out. Dots per
    inch describe a print and not the specimen, so they are no scale.

    Parameters
    ----------
    file
        The path of a TIFF file, or a `tifffile.TiffFile` that is open already.
    image
        Which image of an OME file that holds several, counted from 0.

    Returns
    -------
    TiffScales
        A named tuple of `pixel_width_um` and `pixel_height_um`, in µm, and `frame_ms`, in ms.
        Each is None if the file does not state it, or states it in an unknown unit.

    Raises
    ------
    InputError
        If the path is not that of a TIFF file that can be read.

    Examples
    --------
    >>> import aisid
    >>> scales = aisid.plugin.read_tiff_scales("movie.tif")
    >>> round(scales.pixel_width_um, 3), round(scales.frame_ms, 3)
    (0.65, 0.2)
    """
    if not isinstance(file, str | PathLike):
        return _scales(file, image)

    import tifffile

    try:
        with tifffile.TiffFile(file) as opened:
            return _scales(opened, image)
    except Exception as error:  # tifffile raises anything at all on another kind of file
        raise InputError(
            f"{file} could not be read as a TIFF ({error}). Open it in ImageJ, and save it again "
            "as a TIFF."
        ) from error


def _scales(file: TiffFile, image: int) -> TiffScales:
    if file.is_lsm:
        return _lsm_scales(file)
    ome = _ome_scales(file, image)
    imagej = _imagej_scales(file)
    frame_ms = ome.frame_ms or imagej.frame_ms
    if ome.pixel_width_um:
        return ome._replace(frame_ms=frame_ms)
    return imagej._replace(frame_ms=frame_ms)


def _lsm_scales(file: TiffFile) -> TiffScales:
    """Zeiss states metres. Its interval is only the one that was asked for."""
    stated = file.lsm_metadata or {}
    return TiffScales(
        pixel_width_um=1e6 * stated.get("VoxelSizeX", 0) or None,
        pixel_height_um=1e6 * stated.get("VoxelSizeY", 0) or None,
    )


def _ome_scales(file: TiffFile, image: int) -> TiffScales:
    """Read the scales of one image. tifffile gives OME's metadata only as XML."""
    if not file.ome_metadata:
        return TiffScales()
    # Parsing stops at the image's own entry, since one for each of its planes may follow.
    starts = ElementTree.iterparse(io.StringIO(file.ome_metadata), events=["start"])
    images = (element.attrib for _, element in starts if element.tag.endswith("Pixels"))
    try:
        stated: dict[str, str] = next(islice(images, image, None), {})
    except ElementTree.ParseError:
        return TiffScales()

    def scale(name: str, usual_unit: str, factors: Mapping[str, float]) -> float | None:
        return _converted(stated.get(name, 0), stated.get(f"{name}Unit", usual_unit), factors)

    return TiffScales(
        pixel_width_um=scale("PhysicalSizeX", "µm", _UM_PER_UNIT),
        pixel_height_um=scale("PhysicalSizeY", "µm", _UM_PER_UNIT),
        frame_ms=scale("TimeIncrement", "s", _MS_PER_UNIT),
    )


def _imagej_scales(file: TiffFile) -> TiffScales:
    """ImageJ keeps the resolution in the TIFF's own tags, and its unit in the description."""
    stated = file.imagej_metadata or {}
    x_unit = stated.get("unit", "")
    y_unit = stated.get("yunit", x_unit)
    return TiffScales(
        pixel_width_um=_converted(_pixel_size(file, "XResolution"), x_unit, _UM_PER_UNIT),
        pixel_height_um=_converted(_pixel_size(file, "YResolution"), y_unit, _UM_PER_UNIT),
        frame_ms=_converted(stated.get("finterval", 0), stated.get("tunit", "s"), _MS_PER_UNIT),
    )


def _pixel_size(file: TiffFile, tag: str) -> float:
    """Invert the tag's fraction directly, as the inverse of `page.resolution` is rounded twice."""
    pixels, length = file.pages.first.tags.valueof(tag, default=(1, 1))
    if not pixels:
        return 0.0
    return length / pixels


def _converted(value: Any, unit: object, factors: Mapping[str, float]) -> float | None:
    """Convert a stated value. Zero, a word or an unknown unit gives None."""
    name = re.sub(_MICRO, "u", str(unit).strip().lower())
    if name not in factors:
        name = name.removesuffix("s")
    try:
        return float(value) * factors.get(name, 0) or None
    except ValueError:
        return None
