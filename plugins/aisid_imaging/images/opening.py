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
from aisid_imaging.images import microscopes, redshirt, tiff
from aisid_imaging.images.stack import Stack, check_size, flat, of_array, reading

_PICTURES = (".png", ".jpg", ".jpeg")
_OPENERS = {**dict.fromkeys(tiff.SUFFIXES, tiff.stack), **microscopes.OPENERS, **redshirt.OPENERS}
STILLS = (*tiff.SUFFIXES, ".nd2", ".czi", ".lif", *_PICTURES)  # what a folder of stains may hold
SUFFIXES = (*_OPENERS, *_PICTURES, ".npy", ".h5", ".hdf5", ".bin", ".raw")


@contextmanager
def open_stack(
    path: Path, *, axes: str | None = None, shape: str | None = None, dataset: str | None = None
) -> Iterator[Stack]:
    """`dataset` names one of the images in a file that holds several."""
    suffix, axes = path.suffix.lower(), axes and axes.upper()
    if not path.exists():
        raise aisid.InputError(f"{path} does not exist. Check the name.")
    with ExitStack() as files:
        with reading(path):
            if path.is_dir():
                stack = _folder(path)
            elif suffix in tiff.SUFFIXES and axes:
                whole = files.enter_context(tiff.opened(path)).series[0]
                check_size(path, whole.nbytes)
                stack = of_array(path, whole.asarray(out="memmap"), axes)
            elif suffix in _OPENERS:
                stack = _OPENERS[suffix](path, files, dataset)
            elif suffix in _PICTURES:
                stack = _picture(path)
            elif suffix == ".npy":
                stack = _npy(path, axes)
            elif suffix in (".h5", ".hdf5"):
                stack = _hdf5(path, files, dataset, axes)
            elif suffix in (".bin", ".raw"):
                stack = _bin(path, shape)
            else:
                raise aisid.InputError(
                    f"{path.name} is not in a format of images that aisid reads "
                    f"({', '.join(SUFFIXES)}). Open it in ImageJ, and save it as a TIFF."
                )
        yield replace(stack, planes=reading(path)(stack.planes))


def usual_axes(shape: tuple[int, ...], given: str | None) -> str:
    return given or "YX".rjust(len(shape), "Q")


def _picture(path: Path) -> Stack:
    import imagecodecs

    decode = imagecodecs.png_decode if path.suffix.lower() == ".png" else imagecodecs.jpeg_decode
    image = decode(path.read_bytes())
    if image.ndim == 3:  # without its transparency, and as one channel if it is grey
        image = image[..., : 3 if image.shape[2] > 2 else 1]
        image = image[..., :1] if (image == image[..., :1]).all() else image
    return of_array(path, image, "YXC"[: image.ndim])


def _npy(path: Path, axes: str | None) -> Stack:
    mapped = np.load(path, mmap_mode="r")
    stack = of_array(path, mapped, usual_axes(mapped.shape, axes))
    if not (mapped.flags.c_contiguous and usual_axes(mapped.shape, axes).endswith("YX")):
        return stack
    planes = flat(path, mapped.offset, mapped.dtype, stack.numbers.size, stack.plane)
    return replace(stack, planes=planes)


def frames_in(folder: Path) -> list[Path]:
    files = [f for f in folder.iterdir() if f.suffix.lower() in tiff.SUFFIXES and f.name[0] != "."]
    return sorted(files, key=lambda file: ([*map(int, re.findall(r"\d+", file.stem))], file.stem))


def _folder(folder: Path) -> Stack:
    if not (files := frames_in(folder)):
        raise aisid.InputError(f"{folder} holds no TIFF frames.")
    with open_stack(files[0]) as first:
        sizes = [("T", len(files)), *first.sizes]

    def planes(numbers: Array) -> Array:
        read, (own, within) = [], np.divmod(numbers, first.numbers.size)
        for i in np.unique(own):
            with open_stack(files[i]) as stack:
                if (stack.sizes, stack.plane) != (first.sizes, first.plane):
                    raise aisid.InputError(
                        f"{files[i].name} differs in shape from {files[0].name}."
                    )
                read.append(stack.planes(within[own == i]))
        return np.concatenate(read)

    return replace(first, path=folder, sizes=sizes, planes=planes)


def _hdf5(path: Path, files: ExitStack, name: str | None, axes: str | None) -> Stack:
    import h5py

    file, n = files.enter_context(h5py.File(path, "r", locking=False)), len(axes or "TYX")
    found: list[str] = []
    file.visititems(lambda key, item: found.append(key) if getattr(item, "ndim", 0) == n else None)
    chosen = [key for key in found if name is None or key == name.strip("/")]
    if len(chosen) != 1:
        choices = ", ".join(found) or f"it has no dataset of {n} dimensions"
        raise aisid.InputError(f"{path.name}: name the movie with --dataset ({choices}).")
    data = file[chosen[0]]
    check_size(path, 0 if data.is_virtual or data.external else data.nbytes)
    about = {**file.attrs, **data.attrs}
    height, width = about.get("element_size_um", [None, None])[-2:]
    pixel_um = about.get("pixel_um", width), about.get("pixel_um", height)
    return of_array(path, data, usual_axes(data.shape, axes), pixel_um, about.get("frame_ms"))


def _bin(path: Path, text: str | None) -> Stack:
    """Open a movie of little-endian uint16 with no header, in the shape given as `text`.

    The file cannot confirm that shape, so a wrong one has to be detected from the picture.
    """
    sizes = [int(size) for size in re.findall(r"\d+", text or "")]
    if len(sizes) not in (2, 3) or not all(sizes):
        raise aisid.InputError(f"{path.name} does not say its shape. Give --shape ROWSxCOLUMNS.")
    rows, columns = sizes[-2:]
    frames, spare = divmod(path.stat().st_size, 2 * rows * columns)
    if spare or sizes[:-2] not in ([], [frames]):
        raise aisid.InputError(
            f"{path.name} holds {frames + spare / (2 * rows * columns):.2f} frames of {rows} × "
            f"{columns}: the shape is wrong, or the file is truncated."
        )
    movie = Stack(
        path, [("T", frames)], (rows, columns), flat(path, 0, "<u2", frames, (rows, columns))
    )
    if frames < 10:
        return movie
    first = movie.planes(np.arange(min(frames, 24))).reshape(-1, rows * columns).astype(float)
    # In a true picture a pixel is most like the one below it, and like itself in the next frame.
    picture = first.mean(axis=0)
    widths = [n for n in range(8, len(picture) // 4) if len(picture) % n == 0 or n == columns]
    rough = {n: np.abs(picture[n:] - picture[:-n]).mean() for n in widths}
    best = min(rough, key=rough.__getitem__, default=columns)
    change = [np.abs(first[n:] - first[:-n]).mean() for n in range(1, 9)]
    if change[0] > 1.5 * min(change) or (columns in rough and rough[best] < rough[columns] / 1.5):
        hint = f" Its rows seem to have {best} pixels." if best != columns else ""
        raise aisid.InputError(
            f"{path.name} is not a picture in the shape {rows} × {columns}.{hint}"
        )
    return movie
