"""TIFF files: whether they are whole, where their planes lie, and the scales that they state."""

from __future__ import annotations

import logging
import math
import re
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from logging.handlers import BufferingHandler
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

import numpy as np
import tifffile

import aisid
from aisid_imaging.estimates import Array
from aisid_imaging.images.stack import Stack, check_size, flat, of_array, reading, truncated

SUFFIXES = (".tif", ".tiff", ".btf")
_AVERAGE = "Spike-triggered average by aisid"
_UM = {"nm": 1e-3, "mm": 1e3, "cm": 1e4} | dict.fromkeys(("um", "micron", "umeter", "umetre"), 1.0)
_MS = {"min": 6e4, "minute": 6e4} | {
    prefix + name: size
    for prefix, size in {"": 1e3, "m": 1.0, "milli": 1.0, "u": 1e-3}.items()
    for name in ("s", "sec", "second")
}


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


def stack(path: Path, files: ExitStack, dataset: str | None) -> Stack:
    """All the series of one shape as one stack, since a movie may be written in pieces."""
    file = files.enter_context(opened(path))
    first, about = file.series[0], _scales(file)
    if first.axes[-2:] != "YX":  # colours, or some other axis, are interleaved within the rows
        check_size(path, first.nbytes)
        return of_array(path, first.asarray(out="memmap"), first.axes, *about)
    plane = first.shape[-2:]
    pieces = [own for own in file.series if (own.shape[-2:], own.dtype) == (plane, first.dtype)]
    if len(pieces) > 1 and (file.is_ome or dataset):  # there, each is another place
        if not (dataset or "").isdecimal() or not 1 <= int(dataset or 0) <= len(pieces):
            raise aisid.InputError(
                f"{path.name} holds {len(pieces)} images. Give --dataset its number."
            )
        pieces = [first := pieces[int(dataset or 0) - 1]]
    counts = [math.prod(own.shape[:-2]) for own in pieces]
    inner = [(a.replace("S", "C"), n) for a, n in zip(first.axes[:-2], first.shape, strict=False)]
    if len(pieces) > 1:
        inner = [(axis, n) for axis, n in inner if axis == "C" and inner[-1][0] == "C"]
        inner = [("Q", sum(counts) // math.prod(n for _, n in inner)), *inner]
    readers, starts = [_reader(path, file, own) for own in pieces], np.cumsum([0, *counts])

    def planes(numbers: Array) -> Array:
        own = starts.searchsorted(numbers, "right") - 1
        parts = [readers[i](numbers[own == i] - starts[i]) for i in np.unique(own)]
        return parts[0] if len(parts) == 1 else np.concatenate(parts)

    return Stack(path, inner, plane, planes, *about)


def _reader(path: Path, file: Any, series: Any) -> Callable[[Array], Array]:
    plane, n = series.shape[-2:], math.prod(series.shape[:-2])
    if series.dataoffset is not None:
        return flat(path, series.dataoffset, series.dtype.newbyteorder(file.byteorder), n, plane)
    each = series.keyframe.size // math.prod(plane)  # planes in a page

    def planes(numbers: Array) -> Array:
        pages, own = np.unique(numbers // each, return_inverse=True)
        read = file.asarray(key=pages.tolist(), series=series).reshape(-1, each, *plane)
        return read[own, numbers % each]

    planes(np.array([n - 1]))  # the last page shows whether it is all there
    return planes


def _scales(file: Any) -> tuple[tuple[float | None, float | None], float | None]:
    """A pixel's width and height in µm, and the frame time in ms. Dots per inch are no scale."""
    pixel: list[tuple[Any, str]] = []
    if file.is_ome:
        elements = ElementTree.fromstring(file.ome_metadata).iter()
        about = next((e.attrib for e in elements if e.tag.endswith("Pixels")), {})
        for axis in "XY":
            pixel.append(
                (about.get(f"PhysicalSize{axis}", 0), about.get(f"PhysicalSize{axis}Unit", "µm"))
            )
        frame = about.get("TimeIncrement", 0), about.get("TimeIncrementUnit", "s")
    else:
        stated = file.imagej_metadata or {}
        for axis, key in (("X", "unit"), ("Y", "yunit")):
            tag = file.pages.first.tags.get(f"{axis}Resolution")
            pixels, length = tag.value if tag else (0, 0)
            pixel.append(
                (length / pixels if pixels else 0, stated.get(key, stated.get("unit", "")))
            )
        frame = stated.get("finterval", 0), stated.get("tunit", "s")

    def scaled(value: Any, unit: str, units: dict[str, float]) -> float | None:
        unit = re.sub(r"\\u00b5|\\u03bc|µ|μ|micro(?=[ms])", "u", unit.strip().lower())
        return (
            float(value) * units.get(unit if unit in units else unit.removesuffix("s"), 0) or None
        )

    return (scaled(*pixel[0], _UM), scaled(*pixel[1], _UM)), scaled(*frame, _MS)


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
