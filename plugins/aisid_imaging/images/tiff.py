"""TIFF files: whether they are whole, and the scales that they state."""

from __future__ import annotations

import logging
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from logging.handlers import BufferingHandler
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

import tifffile

import aisid

SUFFIXES = (".tif", ".tiff", ".btf")
_AVERAGE = "Spike-triggered average by aisid"
_UM = {"nm": 1e-3, "mm": 1e3, "cm": 1e4} | dict.fromkeys(
    ("um", "µm", "μm", "\\u00b5m", "micron", "microns"), 1.0
)
_MS = {"s": 1e3, "sec": 1e3, "ms": 1.0, "msec": 1.0, "us": 1e-3, "µs": 1e-3, "min": 6e4}


def truncated(path: Path, evidence: str) -> aisid.InputError:
    return aisid.InputError(f"{path.name} is truncated or damaged ({evidence}). Copy it again.")


@contextmanager
def reading(path: Path) -> Iterator[None]:
    """Turn any exception into an `InputError` that names the file.

    The libraries raise anything at all on a damaged file.
    """
    try:
        yield
    except aisid.InputError:
        raise
    except PermissionError as error:
        raise aisid.InputError(
            f"{path.name} is locked. Close the program that holds it."
        ) from error
    except Exception as error:
        raise truncated(path, str(error) or type(error).__name__) from error


def check_size(path: Path, claimed_bytes: int) -> None:
    """Refuse a file as damaged if it claims far more data than it could hold.

    Shot noise keeps a real picture from compressing a hundredfold.
    """
    if claimed_bytes > max(1 << 28, 100 * path.stat().st_size):
        raise truncated(path, f"it claims {claimed_bytes:,} bytes")


@contextmanager
def opened(path: Path) -> Iterator[Any]:
    """Open a TIFF file, and refuse it if it is incomplete.

    tifffile reads a half-written stack as a shorter one, and only says so in its log.
    """
    log, heard = logging.getLogger("tifffile"), BufferingHandler(1000)
    with ExitStack() as stack:
        log.addHandler(heard)
        stack.callback(log.removeHandler, heard)
        with reading(path):
            file = stack.enter_context(tifffile.TiffFile(path))
            first = file.pages.first
            planes = file.series[0].size // first.size
            promised = (file.imagej_metadata or {}).get("images", planes)
            if promised != planes or any(r.levelno >= logging.ERROR for r in heard.buffer):
                raise truncated(path, f"only {planes} of its images can be found")
            if sum(first.databytecounts) > path.stat().st_size:
                raise truncated(path, "its first image is larger than the file")
            check_size(path, first.nbytes)
        yield file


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


def check_replaceable(path: Path, movie: Path) -> None:
    """Raise unless the spike-triggered average may be written to `path`.

    Only an earlier average may be written over, and none may join the movie's folder of frames.
    """
    if movie.resolve() in (path.resolve(), path.resolve().parent):
        raise aisid.InputError(f"{path} would change the movie. Name another file.")
    if path.exists():
        with suppress(aisid.InputError, OSError), opened(path) as file:
            if (file.imagej_metadata or {}).get("Info") == _AVERAGE:
                return
        raise aisid.InputError(f"{path} is not an earlier average; it was left. Name another file.")


def write_average(path: Path, frames: Any, pixel_um: float, frame_ms: float) -> None:
    about = {"axes": "TYX", "unit": "um", "finterval": frame_ms / 1e3, "Info": _AVERAGE}
    try:
        tifffile.imwrite(path, frames, imagej=True, resolution=(1 / pixel_um,) * 2, metadata=about)
    except OSError as error:
        raise aisid.InputError(f"{path} cannot be written: {error.strerror}.") from error
