"""The scales of one image in a TIFF file, from whichever program wrote it."""

from __future__ import annotations

import io
from contextlib import suppress
from itertools import islice
from typing import Any
from xml.etree import ElementTree

import aisid
from aisid_imaging.images import tiff_stamps
from aisid_imaging.images.stack import Scales
from aisid_imaging.images.units import in_um, positive


def scales(file: Any, image: int = 0) -> Scales:
    """OME's metadata count first, and those of other programs serve for what they leave out."""
    found = Scales(**aisid.plugin.read_tiff_scales(file, image=image)._asdict())
    found = found.filled_from(_ome(file, image)).filled_from(_imagej(file))
    return tiff_stamps.with_micromanager_scales(found, file)


def _ome(file: Any, image: int) -> Scales:
    stated: dict[str, str] = {}
    with suppress(ElementTree.ParseError):
        # Parsing stops at the image's own entry, since one for each of its planes may follow.
        starts = ElementTree.iterparse(io.StringIO(file.ome_metadata or ""), events=["start"])
        images = (element.attrib for _, element in starts if element.tag.endswith("Pixels"))
        stated = next(islice(images, image, None), {})
    unit_um = in_um(stated.get("PhysicalSizeZUnit", "µm"))
    return Scales(depth_um=positive(stated.get("PhysicalSizeZ"), unit_um))


def _imagej(file: Any) -> Scales:
    """ImageJ leaves out a step of 1, which is also its default, so that one stays unknown."""
    stated = file.imagej_metadata or {}
    unit = stated.get("zunit", stated.get("unit", ""))
    return Scales(depth_um=positive(stated.get("spacing"), in_um(str(unit))))
