"""TIFF files: whether they are whole, where their planes lie, and the scales that they state."""

from __future__ import annotations

import logging
import math
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import replace
from functools import partial
from logging.handlers import BufferingHandler
from pathlib import Path
from typing import Any

import numpy as np
import tifffile

import aisid
from aisid_imaging.estimates import Array
from aisid_imaging.images import tiff_metadata, tiff_stamps
from aisid_imaging.images.joining import rows_as_frames
from aisid_imaging.images.stack import (
    Scales,
    Stack,
    check_size,
    flat,
    of_array,
    on_disk,
    reading,
    truncated,
)
from aisid_imaging.images.units import in_ms

SUFFIXES = (".tif", ".tiff", ".btf")
_AVERAGE = "Spike-triggered average by aisid"  # marks the files that may be written over


@contextmanager
def opened(path: Path) -> Iterator[Any]:
    """Open a TIFF file, and refuse it if it is incomplete.

    tifffile reads a half-written stack as a shorter one, and only says so in its log.
    """
    log = logging.getLogger("tifffile")
    heard = BufferingHandler(1000)
    with ExitStack() as cleanup:
        log.addHandler(heard)
        cleanup.callback(log.removeHandler, heard)
        with reading(path):
            file = cleanup.enter_context(tifffile.TiffFile(path))
            first = file.pages.first
            n_planes = file.series[0].size // first.size
            promised = (file.imagej_metadata or {}).get("images", n_planes)
            has_logged_error = any(record.levelno >= logging.ERROR for record in heard.buffer)
            if promised != n_planes or has_logged_error:
                raise truncated(path, f"only {n_planes} of its images can be found")
            if sum(first.databytecounts) > path.stat().st_size:
                raise truncated(path, "its first image is larger than the file")
            check_size(path, first.nbytes)
        yield file


def stack(path: Path, files: ExitStack, dataset: str | None) -> Stack:
    """All the series of one shape as one stack, since a movie may be written in pieces."""
    file = files.enter_context(opened(path))
    first = file.series[0]
    if first.axes[-2:] != "YX":  # colours, or some other axis, are interleaved within the rows
        return of_array(
            path, _whole(path, file, first), first.axes, scales=tiff_metadata.scales(file)
        )
    pieces = _pieces(path, file, dataset)
    scales = tiff_metadata.scales(file, image=file.series.index(pieces[0]))
    readers = [_reader(path, file, piece) for piece in pieces]
    starts = np.cumsum([0, *map(_n_planes, pieces)])

    def planes(numbers: Array) -> Array:
        piece_of = starts.searchsorted(numbers, "right") - 1
        parts = [readers[i](numbers[piece_of == i] - starts[i]) for i in np.unique(piece_of)]
        if len(parts) == 1:
            return parts[0]
        return np.concatenate(parts)

    plane = first.shape[-2:]
    images = Stack(path=path, sizes=_sizes(pieces), plane=plane, planes=planes, scales=scales)
    if len(pieces) == 1:
        images = replace(
            images,
            stamps_ms=partial(tiff_stamps.stamps_ms, file, pieces[0]),
            other_files=_other_files(path, pieces[0]),
        )
    if line_ms := _line_ms(file):
        return rows_as_frames(images, line_ms)
    return images


def with_axes(path: Path, files: ExitStack, axes: str) -> Stack:
    """The first series, with the axes that the user names in place of the file's own."""
    file = files.enter_context(opened(path))
    whole = file.series[0]
    scales = tiff_metadata.scales(file).reordered(stated=whole.axes, given=axes)
    if axes.endswith("TX"):
        scales = scales.filled_from(Scales(frame_ms=_line_ms(file)))
    images = of_array(path, _whole(path, file, whole), axes, scales=scales)
    if not set(whole.axes[-2:]) == set(axes[-2:]) == set("YX"):
        return images
    return replace(images, stamps_ms=partial(tiff_stamps.stamps_ms, file, whole))


def _whole(path: Path, file: Any, series: Any) -> Any:
    """A series as one array on disk. Unless it lies there in one piece, it is first copied."""
    check_size(path, series.nbytes)
    if series.dataoffset is None:
        return series.asarray(out="memmap")
    dtype = series.dtype.newbyteorder(file.byteorder)
    return on_disk(path, offset=series.dataoffset, dtype=dtype, shape=series.shape)


def _line_ms(file: Any) -> float | None:
    """The time from row to row, if ImageJ has the height of a pixel in a unit of time."""
    unit_ms = in_ms(str((file.imagej_metadata or {}).get("yunit", "")))
    rows, length = file.pages.first.tags.valueof("YResolution", default=(0, 1))
    if math.isnan(unit_ms) or not rows:
        return None
    return unit_ms * length / rows


def _other_files(path: Path, series: Any) -> tuple[Path, ...]:
    if not series.is_multifile:
        return ()
    names = dict.fromkeys(page.parent.filehandle.path for page in series if page is not None)
    return tuple(Path(name) for name in names if not path.samefile(name))


def _pieces(path: Path, file: Any, dataset: str | None) -> list[Any]:
    """The series that are like the first. In OME each is another place, so one must be chosen."""
    first = file.series[0]
    form = first.shape[-2:], first.dtype
    alike = [series for series in file.series if (series.shape[-2:], series.dtype) == form]
    if len(alike) == 1 or not (file.is_ome or dataset):
        return alike
    if dataset and dataset.isdecimal() and 1 <= int(dataset) <= len(alike):
        return [alike[int(dataset) - 1]]
    raise aisid.InputError(f"{path.name} holds {len(alike)} images. Give --dataset its number.")


def _sizes(pieces: list[Any]) -> list[tuple[str, int]]:
    """The axes besides rows and columns. Of several pieces, only innermost channels stay apart."""
    axes = pieces[0].axes[:-2].replace("S", "C")
    sizes = list(zip(axes, pieces[0].shape, strict=False))
    if len(pieces) == 1:
        return sizes
    channels = []
    if axes.endswith("C"):
        channels = [(axis, n) for axis, n in sizes if axis == "C"]
    n_frames = sum(map(_n_planes, pieces)) // math.prod(n for _, n in channels)
    return [("Q", n_frames), *channels]


def _n_planes(series: Any) -> int:
    return math.prod(series.shape[:-2])


def _reader(path: Path, file: Any, series: Any) -> Callable[[Array], Array]:
    plane = series.shape[-2:]
    if series.dataoffset is not None:
        dtype = series.dtype.newbyteorder(file.byteorder)
        return flat(path, offset=series.dataoffset, dtype=dtype, n=_n_planes(series), plane=plane)
    per_page = series.keyframe.size // math.prod(plane)

    def planes(numbers: Array) -> Array:
        pages, page_of = np.unique(numbers // per_page, return_inverse=True)
        read = file.asarray(key=pages.tolist(), series=series).reshape(-1, per_page, *plane)
        return read[page_of, numbers % per_page]

    planes(np.array([0, _n_planes(series) - 1]))  # the last page shows whether it is all there
    return planes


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
