"""The planes of an image file of any kind, with their axes and scales, read on demand."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

import aisid
from aisid_imaging.estimates import Array

_EXTRA = ("dcimg", "liffile", "nd2", "pylibCZIrw")  # the libraries of the extra "microscopes"
_REQUIRED = ("h5py", "imagecodecs")  # the other libraries that are imported for a kind of file


class Scales(NamedTuple):
    """The scales that a file states. Each is None where it states none."""

    pixel_width_um: float | None = None
    pixel_height_um: float | None = None
    frame_ms: float | None = None

    @property
    def aspect(self) -> float:
        """A pixel's height over its width."""
        if not (self.pixel_width_um and self.pixel_height_um):
            return 1.0
        aspect = self.pixel_height_um / self.pixel_width_um
        return aspect if abs(aspect - 1) > 1e-3 else 1.0


NO_SCALES = Scales()


@dataclass(frozen=True, kw_only=True)
class Stack:
    """`sizes` are those of the axes besides rows and columns: T, Z, C, or Q where it is unknown.

    `planes` takes numbers that count through those axes, the last fastest, and gives that many
    planes of rows × columns.
    """

    path: Path
    sizes: Sequence[tuple[str, int]]
    plane: tuple[int, int]
    planes: Callable[[Array], Array]
    scales: Scales = NO_SCALES

    @property
    def numbers(self) -> Array:
        """The number of each plane, in the shape of the axes."""
        shape = [size for _, size in self.sizes]
        return np.arange(math.prod(shape)).reshape(shape)


def of_array(path: Path, array: Any, axes: str, scales: Scales = NO_SCALES) -> Stack:
    """Wrap anything that can be sliced as an array. `axes` has a letter for each of its axes."""
    if len(axes) != len(array.shape) or (axes.count("Y"), axes.count("X")) != (1, 1):
        raise aisid.InputError(
            f"{path.name} has the shape {' × '.join(map(str, array.shape))}, which is not {axes}. "
            "Give a letter for each axis with --axes, as in TYX or YXT."
        )
    others = [i for i, axis in enumerate(axes) if axis not in "YX"]
    rows = axes.index("Y")
    columns = axes.index("X")

    def planes(numbers: Array) -> Array:
        if not others:
            return np.moveaxis(np.asarray(array[:, :]), (rows, columns), (-2, -1))[None]
        where = np.unravel_index(numbers, [array.shape[i] for i in others])
        box = [slice(None)] * len(axes)
        for i, indices in zip(others, where, strict=True):
            box[i] = slice(int(indices.min()), int(indices.max()) + 1)
        part = np.moveaxis(np.asarray(array[tuple(box)]), (rows, columns), (-2, -1))
        return part[tuple(indices - indices.min() for indices in where)]

    sizes = [(axes[i].replace("S", "C"), array.shape[i]) for i in others]
    plane = array.shape[rows], array.shape[columns]
    return Stack(path=path, sizes=sizes, plane=plane, planes=planes, scales=scales)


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
