"""TIFF files: whether they are whole, and the scales that they state."""

from __future__ import annotations

import logging
import struct
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from logging.handlers import BufferingHandler
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

import tifffile

import aisid

SUFFIXES = (".tif", ".tiff", ".btf")
_UM = {"nm": 1e-3, "mm": 1e3, "cm": 1e4} | dict.fromkeys(
    ("um", "µm", "μm", "\\u00b5m", "micron", "microns"), 1.0
)
_MS = {"s": 1e3, "sec": 1e3, "ms": 1.0, "msec": 1.0, "us": 1e-3, "µs": 1e-3, "min": 6e4}


def truncated(path: Path, evidence: str) -> aisid.InputError:
    return aisid.InputError(f"{path.name} is truncated or damaged ({evidence}). Copy it again.")


@contextmanager
def opened(path: Path) -> Iterator[Any]:
    """tifffile reads a half-written stack as a shorter one, and only says so in its log."""
    log, heard = logging.getLogger("tifffile"), BufferingHandler(1000)
    log.addHandler(heard)
    try:
        with tifffile.TiffFile(path) as file:
            planes = file.series[0].size // file.pages.first.size
            promised = (file.imagej_metadata or {}).get("images", planes)
            if promised != planes or any(r.levelno >= logging.ERROR for r in heard.buffer):
                raise truncated(path, f"only {planes} of its images can be found")
            yield file
    except (tifffile.TiffFileError, struct.error, zlib.error) as error:
        raise truncated(path, str(error)) from error
    finally:
        log.removeHandler(heard)


def scales(file: Any) -> tuple[float | None, float | None]:
    """The pixel size in µm and the frame time in ms. A resolution in dots per inch is no scale."""
    pixel: tuple[Any, str]
    if file.is_ome:
        elements = ElementTree.fromstring(file.ome_metadata).iter()
        about = next((e.attrib for e in elements if e.tag.endswith("Pixels")), {})
        pixel = about.get("PhysicalSizeX", 0), about.get("PhysicalSizeXUnit", "µm")
        frame = about.get("TimeIncrement", 0), about.get("TimeIncrementUnit", "s")
    else:
        stated = file.imagej_metadata or {}
        tag = file.pages.first.tags.get("XResolution")
        pixels, length = tag.value if tag else (0, 0)
        pixel = length / pixels if pixels else 0, stated.get("unit", "")
        frame = stated.get("finterval", 0), stated.get("tunit", "s")
    pixel_um, frame_ms = (
        float(value) * units.get(unit.lower(), 0)
        for (value, unit), units in ((pixel, _UM), (frame, _MS))
    )
    return pixel_um or None, frame_ms or None
