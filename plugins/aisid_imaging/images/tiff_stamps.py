"""The time stamps of OME, Micro-Manager and LSM files."""

from __future__ import annotations

import io
import re
from contextlib import suppress
from itertools import groupby
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

import numpy as np

from aisid_imaging.estimates import Array
from aisid_imaging.images.tiff_pages import Page
from aisid_imaging.images.tiff_series import ome_image
from aisid_imaging.images.units import in_ms

MICROMANAGER_TAG = 51123  # holds JSON about each image
_ELAPSED = re.compile(rb'"ElapsedTime-ms"\s*:\s*"?(-?\d[-+.\deE]*)')


def stamps_ms(file: Any, series: Any, numbers: Array) -> Array | None:
    """The times of some planes of a series."""
    if file.is_lsm:
        return _lsm(file, series, numbers)
    if MICROMANAGER_TAG in file.pages.first.tags:
        stamps = _micromanager(series, numbers)
        if np.isfinite(stamps).all():
            return stamps
    if "DeltaT" in (file.ome_metadata or ""):
        with suppress(ElementTree.ParseError):  # tifffile then reads it as a plain TIFF
            return _ome(file, series)[numbers]
    return None


def _lsm(file: Any, series: Any, numbers: Array) -> Array | None:
    """Zeiss lists a time in seconds for each time point."""
    stamps_s = np.asarray(file.lsm_metadata.get("TimeStamps", ()))
    time = series.axes.find("T")
    if time < 0 or len(stamps_s) != series.shape[time]:
        return None
    return 1e3 * stamps_s[np.unravel_index(numbers, series.shape[:-2])[time]]


def _micromanager(series: Any, numbers: Array) -> Array:
    stamps = np.full(len(numbers), np.nan)
    if len(series) <= numbers.max():  # only the first page has a directory
        return stamps
    pages = [series[number] for number in numbers.tolist()]
    present = [i for i, page in enumerate(pages) if page is not None and page.offset]
    for parent, indices in groupby(present, key=lambda i: pages[i].parent):
        with Path(parent.filehandle.path).open("rb") as file:
            for i in indices:
                page = Page(file, parent.tiff, pages[i].offset)
                stamps[i] = page.number_in(MICROMANAGER_TAG, _ELAPSED)
    return stamps


def _ome(file: Any, series: Any) -> Array:
    """The DeltaT of every plane, or NaN. Channels without a stamp take that of their moment."""
    sizes = dict(zip(series.axes[:-2], series.shape, strict=False))
    stamps = np.full([sizes.get(axis, 1) for axis in "TZC"], np.nan)
    for plane in _ome_planes(file.ome_metadata, image=ome_image(file, series)):
        t, z, c = plane[:3]
        if t < stamps.shape[0] and z < stamps.shape[1] and c < stamps.shape[2]:
            stamps[t, z, c] = plane[3]
    stamps = np.where(np.isnan(stamps), stamps[..., :1], stamps)
    places = dict(zip(sizes, np.indices(list(sizes.values()), sparse=True), strict=True))
    of_planes = stamps[tuple(places.get(axis, 0) for axis in "TZC")]
    return np.broadcast_to(of_planes, list(sizes.values())).ravel()


def _ome_planes(xml: str, image: int) -> list[tuple[int, int, int, float]]:
    """The T, Z, C and time of each stamped plane of one image."""
    planes: list[tuple[int, int, int, float]] = []
    images_passed = 0
    for _, element in ElementTree.iterparse(io.StringIO(xml)):
        about = element.attrib
        if element.tag.endswith("Pixels"):
            images_passed += 1
        elif images_passed == image and "DeltaT" in about:
            t, z, c = (int(about.get(key, 0)) for key in ("TheT", "TheZ", "TheC"))
            planes.append((t, z, c, float(about["DeltaT"]) * in_ms(about.get("DeltaTUnit", "s"))))
        element.clear()
    return planes
