"""Movies, read a few frames at a time. Nothing is mapped, so memory stays level."""

from __future__ import annotations

import hashlib
import math
import re
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

import aisid
from aisid_imaging.estimates import Array
from aisid_imaging.images import tiff

_CHUNK_BYTES = 1 << 24
_MOST_PIXELS = 1 << 28  # in a frame: over ten times the largest camera


@dataclass(frozen=True)
class Movie:
    path: Path
    shape: tuple[int, ...]  # frames, rows, columns
    read: Callable[[int, int], Array]  # the frames from a start to a stop
    pixel_um: float | None = None
    frame_ms: float | None = None
    in_memory: bool = False

    def chunks(self) -> Iterator[Array]:
        n = max(1, _CHUNK_BYTES // (2 * math.prod(self.shape[1:])))
        for start in range(0, self.shape[0], n):
            yield self.read(start, min(start + n, self.shape[0]))

    def source(self) -> aisid.Source:
        if self.in_memory:
            digest = hashlib.sha256()
            for frames in self.chunks():
                digest.update(frames.tobytes())
            return aisid.Source(self.path.name, digest.hexdigest())
        if self.path.is_file():
            return aisid.Source.of(self.path)
        digests = "".join(aisid.Source.of(file).sha256 for file in _frames_in(self.path))
        return aisid.Source(str(self.path.absolute()), hashlib.sha256(digests.encode()).hexdigest())


@contextmanager
def open_movie(
    source: Path | Array,
    shape: str | None = None,
    dataset: str | None = None,
    channel: int | None = None,
) -> Iterator[Movie]:
    path = source if isinstance(source, Path) else Path("array")
    suffix = path.suffix.lower()
    with ExitStack() as stack:
        if source is path and not path.exists():
            raise aisid.InputError(f"{path} does not exist. Check the name.")
        with tiff.reading(path):
            if isinstance(source, np.ndarray):
                movie = Movie(path, source.shape, lambda a, b: source[a:b].copy(), in_memory=True)
            elif path.is_dir():
                movie = _folder(path)
            elif suffix in tiff.SUFFIXES:
                movie = _tiff(path, stack.enter_context(tiff.opened(path)), channel)
            elif suffix in (".h5", ".hdf5"):
                movie = _hdf5(path, stack, dataset)
            elif suffix == ".npy":
                movie = _npy(path)
            elif suffix in (".bin", ".raw"):
                movie = _bin(path, shape)
            else:
                raise aisid.InputError(
                    f"{path.name} is not TIFF, .bin, .npy or HDF5, nor a folder."
                )
        if (
            len(movie.shape) != 3
            or movie.shape[0] < 10
            or math.prod(movie.shape[1:]) > _MOST_PIXELS
        ):
            raise aisid.InputError(
                f"{path.name} has the shape {' × '.join(map(str, movie.shape))}, which is not that "
                "of a movie: many frames × rows × columns."
            )
        yield replace(movie, read=tiff.reading(path)(movie.read))


def _flat(path: Path, offset: int, dtype: Any, shape: tuple[int, ...], *scales: Any) -> Movie:
    frame, size = math.prod(shape[1:]), np.dtype(dtype).itemsize
    if (needed := offset + shape[0] * frame * size) > path.stat().st_size:
        raise tiff.truncated(path, f"it has {path.stat().st_size:,} bytes of {needed:,}")

    def read(start: int, stop: int) -> Array:
        at = offset + start * frame * size
        return np.fromfile(path, dtype, (stop - start) * frame, offset=at).reshape(-1, *shape[1:])

    return Movie(path, shape, read, *scales)


def _npy(path: Path) -> Movie:
    mapped = np.load(path, mmap_mode="r")
    if not mapped.flags.c_contiguous:
        raise aisid.InputError(f"{path.name} is in Fortran order. Save np.ascontiguousarray of it.")
    return _flat(path, mapped.offset, mapped.dtype, mapped.shape or (0,))


def _tiff(path: Path, file: Any, channel: int | None) -> Movie:
    series, scales = file.series[0], tiff.scales(file)
    axes, shape = series.axes, series.shape
    step = shape[1] if len(shape) == 4 and axes[1] == "C" else 1
    if step > 1 and not 1 <= (channel or 0) <= step:
        raise aisid.InputError(f"{path.name} has {step} channels. Choose one with --channel.")
    planes = (shape[0] * step, *shape[2:]) if step > 1 else shape

    def by_page(start: int, stop: int) -> Array:
        return file.asarray(key=range(start, stop), series=0).reshape(-1, *planes[1:])

    read: Callable[[int, int], Array] = by_page
    if series.dataoffset is not None:
        dtype = series.dtype.newbyteorder(file.byteorder)
        read = _flat(path, series.dataoffset, dtype, planes).read
    elif len(planes) == 3:
        by_page(planes[0] - 1, planes[0])  # the last page shows whether it is all there
    first = (channel or 1) - 1 if step > 1 else 0
    shape = (planes[0] // step, *planes[1:])
    return Movie(path, shape, lambda a, b: read(a * step, b * step)[first::step], *scales)


def _frames_in(folder: Path) -> list[Path]:
    files = [f for f in folder.iterdir() if f.suffix.lower() in tiff.SUFFIXES and f.name[0] != "."]
    return sorted(files, key=lambda file: ([*map(int, re.findall(r"\d+", file.stem))], file.stem))


def _folder(folder: Path) -> Movie:
    if not (files := _frames_in(folder)):
        raise aisid.InputError(f"{folder} holds no TIFF frames.")
    with tiff.opened(files[0]) as first:
        shape, scales = first.series[0].shape, tiff.scales(first)

    def frame(path: Path) -> Array:
        with tiff.opened(path) as file, tiff.reading(path):
            if file.series[0].shape != shape:
                raise aisid.InputError(f"{path.name} differs in shape from {files[0].name}.")
            return file.pages[0].asarray()

    return Movie(
        folder, (len(files), *shape), lambda a, b: np.array([*map(frame, files[a:b])]), *scales
    )


def _hdf5(path: Path, stack: ExitStack, name: str | None) -> Movie:
    import h5py

    file = stack.enter_context(h5py.File(path, "r", locking=False))
    found: list[str] = []
    file.visititems(lambda key, item: found.append(key) if getattr(item, "ndim", 0) == 3 else None)
    chosen = [key for key in found if name is None or key == name.strip("/")]
    if len(chosen) != 1:
        choices = ", ".join(found) or "it has no dataset of three dimensions"
        raise aisid.InputError(f"{path.name}: name the movie with --dataset ({choices}).")
    data = file[chosen[0]]
    tiff.check_size(path, 0 if data.is_virtual or data.external else data.nbytes)
    about = {**file.attrs, **data.attrs}
    pixel_um = about.get("pixel_um", about.get("element_size_um", [None])[-1])
    return Movie(path, data.shape, lambda a, b: data[a:b], pixel_um, about.get("frame_ms"))


def _bin(path: Path, text: str | None) -> Movie:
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
    movie = _flat(path, 0, "<u2", (frames, rows, columns))
    first = movie.read(0, min(frames, 24)).reshape(-1, rows * columns).astype(float)
    if len(first) < 10:
        return movie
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
