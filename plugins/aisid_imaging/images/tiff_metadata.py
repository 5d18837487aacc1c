"""The scales of one image in a TIFF file, from whichever program wrote it."""

from __future__ import annotations

import io
from contextlib import suppress
from itertools import islice
from typing import Any
from xml.etree import ElementTree

import aisid
from aisid_imaging.images.stack import NO_SCALES, Scales, bits
from aisid_imaging.images.tiff_stamps import MICROMANAGER_TAG
from aisid_imaging.images.units import in_um, positive

_LSM_BITS = {1: 8, 2: 12, 3: 16}  # by the file's DataType


def scales(file: Any, series: Any, image: int) -> Scales:
    """OME's metadata count first, and those of other programs serve for what they leave out.

    `image` is the series' place among the images of OME's metadata.
    """
    found = Scales(**aisid.plugin.read_tiff_scales(file, image=image)._asdict())
    for stated in (_ome(file, image), _imagej(file), _micromanager(file), _lsm(file)):
        found = found.filled_from(stated)
    stored_bits = series.keyframe.bitspersample
    if isinstance(stored_bits, int) and stored_bits % 8:  # packed, as 12 bits may be
        found = found.filled_from(Scales(n_bits=stored_bits))
    return found._replace(n_bits=bits(found.n_bits, series.dtype))


def _ome(file: Any, image: int) -> Scales:
    stated: dict[str, str] = {}
    with suppress(ElementTree.ParseError):
        # Parsing stops at the image's own entry, since one for each of its planes may follow.
        starts = ElementTree.iterparse(io.StringIO(file.ome_metadata or ""), events=["start"])
        images = (element.attrib for _, element in starts if element.tag.endswith("Pixels"))
        stated = next(islice(images, image, None), {})
    unit_um = in_um(stated.get("PhysicalSizeZUnit", "µm"))
    return Scales(
        depth_um=positive(stated.get("PhysicalSizeZ"), unit_um),
        n_bits=bits(stated.get("SignificantBits")),
    )


def _imagej(file: Any) -> Scales:
    """ImageJ leaves out a step of 1, which is also its default, so that one stays unknown."""
    stated = file.imagej_metadata or {}
    unit = stated.get("zunit", stated.get("unit", ""))
    return Scales(depth_um=positive(stated.get("spacing"), in_um(str(unit))))


def _micromanager(file: Any) -> Scales:
    """Micro-Manager has records of each image and of all. It writes 0 for unknown."""
    image = file.pages.first.tags.valueof(MICROMANAGER_TAG)
    if not isinstance(image, dict):
        return NO_SCALES
    summary = (file.micromanager_metadata or {}).get("Summary", {})
    pixel_um = positive(image.get("PixelSizeUm")) or positive(summary.get("PixelSize_um"))
    return Scales(
        pixel_width_um=pixel_um,
        pixel_height_um=pixel_um,
        frame_ms=positive(summary.get("Interval_ms")),
        depth_um=positive(summary.get("z-step_um")),
        n_bits=bits(image.get("BitDepth") or summary.get("BitDepth")),
    )


def _lsm(file: Any) -> Scales:
    """Zeiss states metres, and gives a single plane a depth that means nothing."""
    if not file.is_lsm:
        return NO_SCALES
    stated = file.lsm_metadata
    depth_um = None
    if stated["DimensionZ"] > 1:
        depth_um = positive(stated["VoxelSizeZ"], 1e6)
    return Scales(depth_um=depth_um, n_bits=_LSM_BITS.get(stated["DataType"]))
