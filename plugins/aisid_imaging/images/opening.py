"""From a file or a folder to the `Stack` of its format."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

import aisid
from aisid_imaging.estimates import Array
from aisid_imaging.images import (
    czi,
    hamamatsu,
    hdf5,
    headerless,
    matlab,
    microscopes,
    nwb,
    palettes,
    redshirt,
    scanimage,
    tiff,
)
from aisid_imaging.images.joining import all_or_none, in_a_row, rows_as_frames
from aisid_imaging.images.stack import Mapped, Stack, flat, of_array, reading, usual_axes

_PICTURES = (".png", ".jpg", ".jpeg")
_PNG_COLOUR_TYPE = slice(25, 26)  # the byte of its header
_WITH_PALETTE = b"\x03"
_OPENERS = {".czi": czi.stack, ".dcimg": hamamatsu.stack, **microscopes.OPENERS, **redshirt.OPENERS}
_OF_NAMED_ARRAYS = {".h5": hdf5.stack, ".hdf5": hdf5.stack, ".mat": matlab.stack}
STILLS = (*tiff.SUFFIXES, ".nd2", ".czi", ".lif", *_PICTURES)  # what a folder of stains may hold
SUFFIXES = (
    *tiff.SUFFIXES,
    *_OPENERS,
    *_PICTURES,
    *_OF_NAMED_ARRAYS,
    ".nwb",
    ".npy",
    ".bin",
    ".raw",
)


@contextmanager
def open_stack(
    path: Path, *, axes: str | None = None, shape: str | None = None, dataset: str | None = None
) -> Iterator[Stack]:
    """`dataset` names one of the images in a file that holds several."""
    if not path.exists():
        raise aisid.InputError(f"{path} does not exist. Check the name.")
    with ExitStack() as files:
        stack = _open(path, files, axes=axes and axes.upper(), shape=shape, dataset=dataset)
        yield replace(
            stack, planes=reading(path)(stack.planes), stamps_ms=reading(path)(stack.stamps_ms)
        )


def _open(
    path: Path,
    files: ExitStack,
    *,
    axes: str | None = None,
    shape: str | None = None,
    dataset: str | None = None,
) -> Stack:
    """Open the formats that take their axes from the user, and pass on the others."""
    suffix = path.suffix.lower()
    with reading(path):
        if path.is_dir():
            return _as_scanned(_folder(path, files), axes)
        if suffix in tiff.SUFFIXES:
            return _tiff(path, files, axes=axes, dataset=dataset)
        if suffix in _OF_NAMED_ARRAYS:
            return _OF_NAMED_ARRAYS[suffix](path, files, name=dataset, axes=axes)
        if suffix == ".nwb":
            open_file = partial(_open, files=files, axes=axes, shape=shape)
            return nwb.stack(path, files, name=dataset, axes=axes, open_file=open_file)
        if suffix == ".npy":
            return _npy(path, axes)
        return _as_scanned(_with_own_axes(path, files, shape=shape, dataset=dataset), axes)


def _with_own_axes(
    path: Path, files: ExitStack, *, shape: str | None, dataset: str | None
) -> Stack:
    suffix = path.suffix.lower()
    if suffix in _OPENERS:
        return _OPENERS[suffix](path, files, dataset)
    if suffix in _PICTURES:
        return _picture(path)
    if suffix in (".bin", ".raw"):
        return headerless.stack(path, shape)
    if path.name.lower().endswith(scanimage.LINE_SCAN):
        return scanimage.line_scan(path)
    raise aisid.InputError(
        f"{path.name} is not in a format of images that aisid reads "
        f"({', '.join((*SUFFIXES, scanimage.LINE_SCAN))}). Open it in ImageJ, and save it as a "
        "TIFF."
    )


def _tiff(path: Path, files: ExitStack, *, axes: str | None, dataset: str | None) -> Stack:
    if scanimage.wrote(path) and (not axes or axes.endswith("TX")):
        return _as_scanned(scanimage.stack(path), axes)
    if axes:
        return tiff.with_axes(path, files, axes)
    return tiff.stack(path, files, dataset)


def _as_scanned(stack: Stack, axes: str | None) -> Stack:
    """A microscope may save a line scan as a picture. Axes that end in TX make its rows time."""
    if not (axes and axes.endswith("TX")) or stack.plane[0] == 1:
        return stack
    return rows_as_frames(stack, line_ms=(stack.scales.row_us or 0) / 1e3 or None)


def _picture(path: Path) -> Stack:
    import imagecodecs

    content = path.read_bytes()
    if path.suffix.lower() != ".png":
        image = imagecodecs.jpeg_decode(content)
    elif content[_PNG_COLOUR_TYPE] == _WITH_PALETTE:
        image = _png_with_palette(path)
    else:
        image = imagecodecs.png_decode(content)  # Pillow would cut colours of 16 bits to 8
    image = palettes.without_needless_colours(image)
    return of_array(path, image, "YXC"[: image.ndim])


def _png_with_palette(path: Path) -> Array:
    """The counts under a LUT, or else the colours. imagecodecs gives only the latter."""
    from PIL import Image

    with Image.open(path) as image:
        indices = np.asarray(image)
        palette = np.array(image.getpalette(), np.uint8).reshape(-1, 3)
    if palettes.is_lut(palette, indices):
        return indices
    return palette[indices]


def _npy(path: Path, axes: str | None) -> Stack:
    mapped = np.load(path, mmap_mode="r")
    axes = usual_axes(mapped.shape, axes)
    stack = of_array(path, Mapped(lambda: np.load(path, mmap_mode="r")), axes)
    if not (mapped.flags.c_contiguous and axes.endswith("YX")):
        return stack
    planes = flat(
        path, offset=mapped.offset, dtype=mapped.dtype, n=stack.numbers.size, plane=stack.plane
    )
    return replace(stack, planes=planes)


def frames_in(folder: Path) -> list[Path]:
    """The TIFF files in a folder, in the order of the numbers in their names."""

    def order(file: Path) -> tuple[list[int], str]:
        return [int(digits) for digits in re.findall(r"\d+", file.stem)], file.stem

    visible = [file for file in folder.iterdir() if not file.name.startswith(".")]
    return sorted((file for file in visible if file.suffix.lower() in tiff.SUFFIXES), key=order)


def _folder(folder: Path, files: ExitStack) -> Stack:
    if not (paths := frames_in(folder)):
        raise aisid.InputError(
            f"{folder} holds no TIFF frames. Check the name of the folder, or name the movie's own "
            "file."
        )
    first = _open(paths[0], files)
    is_part = first.other_files or first.position is not None
    if is_part or scanimage.wrote(paths[0]):  # the files are positions, or pieces of any length
        whole = in_a_row(paths, partial(_open, files=files))
        return replace(whole, path=folder, other_files=())

    def from_each(numbers: Array, read: Callable[[Stack, Array], Any]) -> Iterator[Any]:
        """Open one file at a time, since there may be thousands."""
        file_of, within_file = np.divmod(numbers, first.numbers.size)
        for i in np.unique(file_of):
            with ExitStack() as one_file, reading(paths[i]):
                stack = tiff.stack(paths[i], one_file, None)
                if (stack.sizes, stack.plane) != (first.sizes, first.plane):
                    raise aisid.InputError(
                        f"{paths[i].name} differs in shape from {paths[0].name}. Keep only the "
                        "frames of one movie in the folder."
                    )
                part = read(stack, within_file[file_of == i])
            yield part

    def planes(numbers: Array) -> Array:
        return np.concatenate(list(from_each(numbers, lambda stack, share: stack.planes(share))))

    def stamps_ms(numbers: Array) -> Array | None:
        return all_or_none(from_each(numbers, lambda stack, share: stack.stamps_ms(share)))

    # Within one of a movie's files, a series for each picture is a frame and not a position.
    sizes = [("T", len(paths)), *((axis.replace("P", "Q"), n) for axis, n in first.sizes)]
    return replace(first, path=folder, sizes=sizes, planes=planes, stamps_ms=stamps_ms)
