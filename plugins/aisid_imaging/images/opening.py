"""From a file or a folder to the `Stack` of its format."""

from __future__ import annotations

import re
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from pathlib import Path

import numpy as np

import aisid
from aisid_imaging.estimates import Array
from aisid_imaging.images import headerless, microscopes, redshirt, tiff
from aisid_imaging.images.stack import Scales, Stack, check_size, flat, of_array, reading

_PICTURES = (".png", ".jpg", ".jpeg")
_OPENERS = {**dict.fromkeys(tiff.SUFFIXES, tiff.stack), **microscopes.OPENERS, **redshirt.OPENERS}
STILLS = (*tiff.SUFFIXES, ".nd2", ".czi", ".lif", *_PICTURES)  # what a folder of stains may hold
SUFFIXES = (*_OPENERS, *_PICTURES, ".npy", ".h5", ".hdf5", ".bin", ".raw")


@contextmanager
def open_stack(
    path: Path, *, axes: str | None = None, shape: str | None = None, dataset: str | None = None
) -> Iterator[Stack]:
    """`dataset` names one of the images in a file that holds several."""
    if not path.exists():
        raise aisid.InputError(f"{path} does not exist. Check the name.")
    with ExitStack() as files:
        with reading(path):
            stack = _open(path, files, axes=axes, shape=shape, dataset=dataset)
        yield replace(stack, planes=reading(path)(stack.planes))


def _open(
    path: Path, files: ExitStack, *, axes: str | None, shape: str | None, dataset: str | None
) -> Stack:
    suffix = path.suffix.lower()
    if path.is_dir():
        return _folder(path)
    if suffix in tiff.SUFFIXES and axes:
        return tiff.with_axes(path, files, axes.upper())
    if suffix in _OPENERS:
        return _OPENERS[suffix](path, files, dataset)
    if suffix in _PICTURES:
        return _picture(path)
    if suffix == ".npy":
        return _npy(path, axes)
    if suffix in (".h5", ".hdf5"):
        return _hdf5(path, files, name=dataset, axes=axes)
    if suffix in (".bin", ".raw"):
        return headerless.stack(path, shape)
    raise aisid.InputError(
        f"{path.name} is not in a format of images that aisid reads "
        f"({', '.join(SUFFIXES)}). Open it in ImageJ, and save it as a TIFF."
    )


def usual_axes(shape: tuple[int, ...], given: str | None) -> str:
    """The axes that the user gave; or else rows and columns last, after unknown ones."""
    if given:
        return given.upper()
    return "YX".rjust(len(shape), "Q")


def _picture(path: Path) -> Stack:
    """Read a PNG or JPEG without its transparency, and as one channel if it is grey."""
    import imagecodecs

    if path.suffix.lower() == ".png":
        image = imagecodecs.png_decode(path.read_bytes())
    else:
        image = imagecodecs.jpeg_decode(path.read_bytes())
    if image.ndim == 3:
        is_grey = image.shape[2] <= 2 or (image[..., :3] == image[..., :1]).all()
        n_channels = 1 if is_grey else 3
        image = image[..., :n_channels]
    return of_array(path, image, "YXC"[: image.ndim])


def _npy(path: Path, axes: str | None) -> Stack:
    mapped = np.load(path, mmap_mode="r")
    axes = usual_axes(mapped.shape, axes)
    stack = of_array(path, mapped, axes)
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


def _folder(folder: Path) -> Stack:
    if not (files := frames_in(folder)):
        raise aisid.InputError(f"{folder} holds no TIFF frames.")
    with open_stack(files[0]) as first:
        sizes = [("T", len(files)), *first.sizes]

    def planes(numbers: Array) -> Array:
        file_of, within_file = np.divmod(numbers, first.numbers.size)
        parts = []
        for i in np.unique(file_of):
            with open_stack(files[i]) as stack:
                if (stack.sizes, stack.plane) != (first.sizes, first.plane):
                    raise aisid.InputError(
                        f"{files[i].name} differs in shape from {files[0].name}."
                    )
                parts.append(stack.planes(within_file[file_of == i]))
        return np.concatenate(parts)

    return replace(first, path=folder, sizes=sizes, planes=planes)


def _hdf5(path: Path, files: ExitStack, *, name: str | None, axes: str | None) -> Stack:
    import h5py

    file = files.enter_context(h5py.File(path, "r", locking=False))
    n_axes = len(axes or "TYX")
    found: list[str] = []

    def note_if_movie(key: str, item: object) -> None:
        if getattr(item, "ndim", 0) == n_axes:
            found.append(key)

    file.visititems(note_if_movie)
    chosen = [key for key in found if name is None or key == name.strip("/")]
    if len(chosen) != 1:
        choices = ", ".join(found) or f"it has no dataset of {n_axes} dimensions"
        raise aisid.InputError(f"{path.name}: name the movie with --dataset ({choices}).")
    data = file[chosen[0]]
    if not (data.is_virtual or data.external):  # those keep their data in other files
        check_size(path, data.nbytes)
    about = {**file.attrs, **data.attrs}
    height_um, width_um = about.get("element_size_um", [None, None])[-2:]
    scales = Scales(
        pixel_width_um=about.get("pixel_um", width_um),
        pixel_height_um=about.get("pixel_um", height_um),
        frame_ms=about.get("frame_ms"),
    )
    return of_array(path, data, usual_axes(data.shape, axes), scales=scales)
