"""The planes of an image file of any kind, with their axes and scales, read on demand."""

from __future__ import annotations

import math
import struct
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import IO, Any, NamedTuple

import numpy as np

import aisid
from aisid_imaging.estimates import Array
from aisid_imaging.images.units import positive

_EXTRA = ("liffile", "nd2", "pylibCZIrw")  # the libraries of the extra "microscopes"
_REQUIRED = ("h5py", "imagecodecs")  # the other libraries that are imported for a kind of file


class Scales(NamedTuple):
    """The scales that a file states. Each is None where it states none."""

    pixel_width_um: float | None = None
    pixel_height_um: float | None = None
    frame_ms: float | None = None
    row_us: float | None = None  # that a scanning beam takes from one row to the next
    column_us: float | None = None  # and from one pixel of a row to the next
    depth_um: float | None = None  # from one plane of a z-stack to the next
    n_bits: int | None = None  # of the detector, whose counts may fill only part of their type

    @property
    def aspect(self) -> float:
        """A pixel's height over its width."""
        if not (self.pixel_width_um and self.pixel_height_um):
            return 1.0
        aspect = self.pixel_height_um / self.pixel_width_um
        return aspect if abs(aspect - 1) > 1e-3 else 1.0

    def filled_from(self, other: Scales) -> Scales:
        filled: list[Any] = [scale or spare for scale, spare in zip(self, other, strict=True)]
        return Scales(*filled)

    def reordered(self, *, stated: str, given: str) -> Scales:
        """A scale belongs to an axis of the file, and is lost if that axis is something else."""
        if stated == given:
            return self
        sizes_um = {stated.find("X"): self.pixel_width_um, stated.find("Y"): self.pixel_height_um}
        sizes_um.pop(-1, None)  # an axis that is not there
        frame_ms = self.frame_ms
        time = given.find("T")
        if time in sizes_um or ("T" in stated and stated.find("T") != time):
            frame_ms = None
        return Scales(
            pixel_width_um=sizes_um.get(given.find("X")),
            pixel_height_um=sizes_um.get(given.find("Y")),
            frame_ms=frame_ms,
            depth_um=None if given.find("Z") in sizes_um else self.depth_um,
            n_bits=self.n_bits,
        )


NO_SCALES = Scales()


def bits(stated: Any, dtype: Any = np.uint32) -> int | None:
    """A stated number of bits, unless the values are no longer counts that could fill them."""
    n_bits = int(positive(stated) or 0)
    if np.issubdtype(dtype, np.integer) and 0 < n_bits <= np.iinfo(dtype).bits:
        return n_bits
    return None


def _no_stamps(_numbers: Array) -> None:
    return None


@dataclass(frozen=True, kw_only=True)
class Stack:
    """`sizes` are those of the axes besides rows and columns, each under its letter.

    T is time, Z depth, C channels, P stage positions, M tiles, and V other views of one place, such
    as angles or phases. Q is an axis of which the file says nothing.

    `planes` takes numbers that count through those axes, the last fastest, and gives that many
    planes of rows × columns. `stamps_ms` takes the same numbers, and gives the times at which those
    planes were taken, or None if the file does not record them.
    """

    path: Path
    sizes: Sequence[tuple[str, int]]
    plane: tuple[int, int]
    planes: Callable[[Array], Array]
    scales: Scales = NO_SCALES
    stamps_ms: Callable[[Array], Array | None] = _no_stamps
    other_files: tuple[Path, ...] = ()  # that were read besides `path`
    position: int | None = None  # of the stage, where other files hold the other positions

    @property
    def files(self) -> tuple[Path, ...]:
        return (self.path, *self.other_files)

    @property
    def numbers(self) -> Array:
        """The number of each plane, in the shape of the axes."""
        shape = [size for _, size in self.sizes]
        return np.arange(math.prod(shape)).reshape(shape)


class Mapped:
    """An array in a file. It is mapped anew for each part, so that what was read leaves memory."""

    def __init__(self, mapping: Callable[[], Array]) -> None:
        self._mapping = mapping
        self.shape = mapping().shape

    def __getitem__(self, box: Any) -> Array:
        return self._mapping()[box]


def on_disk(path: Path, *, offset: int, dtype: Any, shape: tuple[int, ...]) -> Mapped:
    return Mapped(lambda: np.memmap(path, dtype, "r", offset, shape))


def usual_axes(shape: tuple[int, ...], given: str | None) -> str:
    """The axes that the user gave; or else rows and columns last, after unknown ones."""
    if given:
        return given.upper()
    return "YX".rjust(len(shape), "Q")


def chosen_name(path: Path, names: Sequence[str], wanted: str | None) -> str:
    """The image that --dataset names, in full or by the last part of its name, or the only one."""
    matches = list(names)
    if wanted is not None:
        if wanted in names:
            return wanted
        matches = [name for name in names if f"/{name}".endswith(f"/{wanted.strip('/')}")]
    if len(matches) == 1:
        return matches[0]
    raise aisid.InputError(
        f"{path.name} holds {len(names)} images. Choose one with --dataset: {', '.join(names)}."
    )


def of_array(path: Path, array: Any, axes: str, scales: Scales = NO_SCALES) -> Stack:
    """Wrap anything that can be sliced as an array. `axes` has a letter for each of its axes.

    A line scan has time and no Y, and its planes have one row.
    """
    _check_axes(path, array.shape, axes)
    others = [i for i, axis in enumerate(axes) if axis not in "YX"]
    in_plane = [axes.index(axis) for axis in "YX" if axis in axes]
    last = range(-len(in_plane), 0)
    plane = (dict(zip(axes, array.shape, strict=True)).get("Y", 1), array.shape[axes.index("X")])

    def planes(numbers: Array) -> Array:
        if not others:
            return np.moveaxis(np.asarray(array[:, :]), in_plane, last)[None]
        where = np.unravel_index(numbers, [array.shape[i] for i in others])
        box = [slice(None)] * len(axes)
        for i, indices in zip(others, where, strict=True):
            box[i] = slice(int(indices.min()), int(indices.max()) + 1)
        part = np.moveaxis(np.asarray(array[tuple(box)]), in_plane, last)
        return part[tuple(indices - indices.min() for indices in where)].reshape(-1, *plane)

    sizes = [(axes[i].replace("S", "C"), array.shape[i]) for i in others]
    return Stack(path=path, sizes=sizes, plane=plane, planes=planes, scales=scales)


def _check_axes(path: Path, shape: Sequence[int], axes: str) -> None:
    is_line_scan = "T" in axes and "Y" not in axes
    has_rows = is_line_scan or axes.count("Y") == 1
    if len(axes) != len(shape) or axes.count("X") != 1 or not has_rows:
        raise aisid.InputError(
            f"{path.name} has the shape {' × '.join(map(str, shape))}, which is not {axes}. "
            "Give a letter for each axis with --axes, as in TYX, or TX for a line scan."
        )


def flat(
    path: Path, *, offset: int, dtype: Any, n: int, plane: Sequence[int]
) -> Callable[[Array], Array]:
    """A reader of `n` planes that lie one after another. It maps nothing, to save memory."""
    n_pixels = math.prod(plane)
    plane_bytes = n_pixels * np.dtype(dtype).itemsize
    needed = offset + n * plane_bytes
    if needed > path.stat().st_size:
        raise truncated(path, f"it has {path.stat().st_size:,} bytes of {needed:,}")

    def planes(numbers: Array) -> Array:
        first = int(numbers.min())
        count = int(np.ptp(numbers)) + 1
        values = np.fromfile(path, dtype, count * n_pixels, offset=offset + first * plane_bytes)
        run = values.reshape(-1, *plane)
        if count == len(numbers) and (np.diff(numbers) == 1).all():
            return run  # all of it is wanted, so no copy is needed
        return run[numbers - first]

    return planes


def unpacked(file: IO[bytes], place: int, layout: str) -> tuple[Any, ...]:
    """The values at a place in a file, in a layout of the `struct` module."""
    file.seek(place)
    return struct.unpack(layout, file.read(struct.calcsize(layout)))


def truncated(path: Path, evidence: str) -> aisid.InputError:
    return aisid.InputError(f"{path.name} is truncated or damaged ({evidence}). Copy it again.")


@contextmanager
def reading(path: Path) -> Iterator[None]:
    """Turn any exception into an `InputError` that names the file.

    The libraries raise anything at all on a file that they cannot read.
    """
    try:
        yield
    except aisid.InputError:
        raise
    except PermissionError as error:
        raise aisid.InputError(
            f"{path.name} is locked. Close the program that holds it."
        ) from error
    except ImportError as error:
        raise aisid.InputError(_import_failure(path, error)) from error
    except Exception as error:
        raise aisid.InputError(
            f"{path.name} could not be read ({str(error) or type(error).__name__}). If it opens in "
            "ImageJ, save it from there as a TIFF; if not, copy it again."
        ) from error


def _import_failure(path: Path, error: ImportError) -> str:
    """Tell a library that is absent from one that is there, but fails on a part that it needs."""
    library = error.name
    if not isinstance(error, ModuleNotFoundError) or library not in (*_EXTRA, *_REQUIRED):
        return (
            f"{path.name} needs a library that is installed, but fails to import "
            f"({type(error).__name__}: {error}). Install it again."
        )
    package = '".[microscopes]" in aisid\'s folder' if library in _EXTRA else library
    return f"{path.name} needs {library}, which is not installed. Run pip install {package}."


def check_size(path: Path, claimed_bytes: int) -> None:
    """Refuse a file as damaged if it claims far more data than it could hold.

    Shot noise keeps a real picture from compressing a hundredfold.
    """
    if claimed_bytes > max(1 << 28, 100 * path.stat().st_size):
        raise truncated(path, f"it claims {claimed_bytes:,} bytes")
