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
from aisid_imaging.images import palettes, tiff_metadata, tiff_series, tiff_stamps
from aisid_imaging.images.joining import one_along, rows_as_frames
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

SUFFIXES = (".tif", ".tiff", ".btf", ".tf2", ".tf8", ".lsm")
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
            is_short = promised != n_planes and not file.is_mmstack  # which spans several files
            if is_short or has_logged_error:
                raise truncated(path, f"only {n_planes} of its images can be found")
            if sum(first.databytecounts) > path.stat().st_size:
                raise truncated(path, "its first image is larger than the file")
            check_size(path, first.nbytes)
        yield file


def stack(path: Path, files: ExitStack, dataset: str | None) -> Stack:
    file = files.enter_context(opened(path))
    pieces = tiff_series.chosen(path, file, dataset)
    first = pieces[0]
    position = tiff_series.stage_position(file)
    scales = tiff_metadata.scales(file, first, image=position or tiff_series.ome_image(file, first))
    if (colours := _listed_colours(file, pieces)) is not None:
        return of_array(path, colours, "YXC", scales=scales)
    if first.axes[-2:] != "YX":  # colours, or some other axis, are interleaved within the rows
        return of_array(path, _whole(path, file, first), tiff_series.axes(file, first), scales)
    images = Stack(
        path=path,
        sizes=tiff_series.sizes(file, pieces),
        plane=first.shape[-2:],
        planes=_reader_of_all(path, file, pieces),
        scales=scales,
        position=position,
    )
    if len(pieces) == 1:
        images = _of_one_series(images, file, first)
    if line_ms := _line_ms(file):
        return rows_as_frames(images, line_ms)
    return images


def _of_one_series(images: Stack, file: Any, series: Any) -> Stack:
    """Add the stamps and the other files, and leave out the positions of any sister files."""
    images = replace(images, stamps_ms=partial(tiff_stamps.stamps_ms, file, series))
    numbers = images.numbers
    if images.position is not None and "R" in series.axes:
        numbers = numbers.take(images.position, series.axes.index("R"))
        images = one_along(images, "P", images.position)
    return replace(images, other_files=_other_files(images.path, series, numbers))


def _listed_colours(file: Any, pieces: list[Any]) -> Array | None:
    """The colours of a single picture whose palette is a list of them, and not a LUT."""
    page = pieces[0].keyframe
    is_one_picture = len(pieces) == 1 and pieces[0].axes == "YX" and page.dtype == np.uint8
    if file.is_lsm or page.photometric != tifffile.PHOTOMETRIC.PALETTE or not is_one_picture:
        return None
    palette = page.colormap.T
    if palette.max() > 0xFF:  # TIFF asks for 16 bits, and some programs write 8
        palette = palette >> 8
    indices = pieces[0].asarray()
    if palettes.is_lut(palette, indices):
        return None
    return palettes.without_needless_colours(palette.astype(np.uint8)[indices])


def with_axes(path: Path, files: ExitStack, axes: str) -> Stack:
    """The first series, with the axes that the user names in place of the file's own."""
    file = files.enter_context(opened(path))
    whole = file.series[0]
    scales = tiff_metadata.scales(file, whole, image=tiff_series.ome_image(file, whole)).reordered(
        stated=whole.axes, given=axes
    )
    if axes.endswith("TX"):
        scales = scales.filled_from(Scales(frame_ms=_line_ms(file)))
    images = of_array(path, _whole(path, file, whole), axes, scales=scales)
    if not set(whole.axes[-2:]) == set(axes[-2:]) == set("YX"):
        return images
    return replace(images, stamps_ms=partial(tiff_stamps.stamps_ms, file, whole))


def _whole(path: Path, file: Any, series: Any) -> Any:
    """A series as one array on disk. Unless it lies there in one piece, it is first copied."""
    check_size(path, series.nbytes)
    if series.dataoffset is None or series.keyframe.parent is not file:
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


def _other_files(path: Path, series: Any, numbers: Array) -> tuple[Path, ...]:
    """The files besides `path` that hold some planes of a series."""
    if not series.is_multifile:
        return ()
    per_page = series.keyframe.size // math.prod(series.shape[-2:])
    pages = (series[i] for i in np.unique(numbers // per_page).tolist())
    names = dict.fromkeys(page.parent.filehandle.path for page in pages if page is not None)
    return tuple(Path(name) for name in names if not path.samefile(name))


def _reader_of_all(path: Path, file: Any, pieces: list[Any]) -> Callable[[Array], Array]:
    readers = [_reader(path, file, piece) for piece in pieces]
    starts = np.cumsum([0, *map(tiff_series.n_planes, pieces)])

    def planes(numbers: Array) -> Array:
        piece_of = starts.searchsorted(numbers, "right") - 1
        parts = [readers[i](numbers[piece_of == i] - starts[i]) for i in np.unique(piece_of)]
        if len(parts) == 1:
            return parts[0]
        return np.concatenate(parts)

    return planes


def _reader(path: Path, file: Any, series: Any) -> Callable[[Array], Array]:
    plane = series.shape[-2:]
    if series.dataoffset is not None and series.keyframe.parent is file:
        dtype = series.dtype.newbyteorder(file.byteorder)
        return flat(
            path, offset=series.dataoffset, dtype=dtype, n=tiff_series.n_planes(series), plane=plane
        )
    per_page = series.keyframe.size // math.prod(plane)

    def planes(numbers: Array) -> Array:
        pages, page_of = np.unique(numbers // per_page, return_inverse=True)
        read = file.asarray(key=pages.tolist(), series=series).reshape(-1, per_page, *plane)
        return read[page_of, numbers % per_page]

    planes(
        np.array([0, tiff_series.n_planes(series) - 1])
    )  # the last page shows whether it is all there
    return planes


def check_replaceable(path: Path, movie: Path) -> None:
    """Raise unless the spike-triggered average may be written to `path`.

    Only an earlier average may be written over, and none may join the movie's folder of frames.
    """
    if movie.resolve() in (path.resolve(), path.resolve().parent):
        raise aisid.InputError(
            f"Saving the average as {path} would change the movie. Name another file for "
            "--save-average."
        )
    if path.exists():
        with suppress(aisid.InputError, OSError), opened(path) as file:
            if (file.imagej_metadata or {}).get("Info") == _AVERAGE:
                return
        raise aisid.InputError(
            f"{path} exists and is not an earlier average, so it was left as it is. Name another "
            "file for --save-average."
        )


def write_average(path: Path, frames: Any, pixel_um: float, frame_ms: float) -> None:
    about = {"axes": "TYX", "unit": "um", "finterval": frame_ms / 1e3, "Info": _AVERAGE}
    try:
        tifffile.imwrite(path, frames, imagej=True, resolution=(1 / pixel_um,) * 2, metadata=about)
    except OSError as error:
        raise aisid.InputError(
            f"{path} cannot be written: {error.strerror}. Close any program that holds it, or "
            "choose another place."
        ) from error
