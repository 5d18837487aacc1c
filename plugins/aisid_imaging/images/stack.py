"""The planes of an image file of any kind, with their axes and scales, read on demand."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

import aisid
from aisid_imaging.estimates import Array

_EXTRA = ("dcimg", "liffile", "nd2", "pylibCZIrw")  # the libraries of the extra "microscopes"


@dataclass(frozen=True)
class Stack:
    """`sizes` are those of the axes besides rows and columns: T, Z, C, or Q where it is unknown.

    `planes` takes numbers that count through those axes, the last fastest, and gives that many
    planes of rows × columns.
    """

    path: Path
    sizes: Sequence[tuple[str, int]]
    plane: tuple[int, int]
    planes: Callable[[Array], Array]
    pixel_um: tuple[float | None, float | None] = (None, None)  # width and height
    frame_ms: float | None = None

    @property
    def numbers(self) -> Array:
        """The number of each plane, in the shape of the axes."""
        shape = [size for _, size in self.sizes]
        return np.arange(math.prod(shape)).reshape(shape)

    @property
    def aspect(self) -> float:
        """A pixel's height over its width."""
        width, height = self.pixel_um
        return height / width if width and height and abs(height / width - 1) > 1e-3 else 1.0


def of_array(path: Path, array: Any, axes: str, *scales: Any) -> Stack:
    """Wrap anything that can be sliced as an array. `axes` has a letter for each of its axes."""
    if len(axes) != len(array.shape) or (axes.count("Y"), axes.count("X")) != (1, 1):
        raise aisid.InputError(
            f"{path.name} has the shape {' × '.join(map(str, array.shape))}, which is not {axes}. "
            "Give a letter for each axis with --axes, as in TYX or YXT."
        )
    others = [i for i, axis in enumerate(axes) if axis not in "YX"]
    rows, columns = axes.index("Y"), axes.index("X")

    def planes(numbers: Array) -> Array:
        where = np.unravel_index(numbers, [array.shape[i] for i in others]) if others else ()
        box = [slice(None)] * len(axes)
        for i, indices in zip(others, where, strict=True):
            box[i] = slice(int(indices.min()), int(indices.max()) + 1)
        part = np.moveaxis(np.asarray(array[tuple(box)]), (rows, columns), (-2, -1))
        return part[tuple(indices - indices.min() for indices in where) or None]

    sizes = [(axes[i].replace("S", "C"), array.shape[i]) for i in others]
    return Stack(path, sizes, (array.shape[rows], array.shape[columns]), planes, *scales)


def flat(
    path: Path, offset: int, dtype: Any, n: int, plane: Sequence[int]
) -> Callable[[Array], Array]:
    """A reader of `n` planes that lie one after another. It maps nothing, to save memory."""
    pixels, size = math.prod(plane), np.dtype(dtype).itemsize
    if (needed := offset + n * pixels * size) > path.stat().st_size:
        raise truncated(path, f"it has {path.stat().st_size:,} bytes of {needed:,}")

    def planes(numbers: Array) -> Array:
        first, count = int(numbers.min()), int(np.ptp(numbers)) + 1
        at = offset + first * pixels * size
        read = np.fromfile(path, dtype, count * pixels, offset=at).reshape(-1, *plane)
        return (
            read
            if count == len(numbers) and (np.diff(numbers) == 1).all()
            else read[numbers - first]
        )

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
        library = (error.name or "").partition(".")[0]
        package = '".[microscopes]" in aisid\'s folder' if library in _EXTRA else library
        raise aisid.InputError(
            f"{path.name} needs {library}, which is not installed. Run pip install {package}."
        ) from error
    except Exception as error:
        raise aisid.InputError(
            f"{path.name} could not be read ({str(error) or type(error).__name__}). If it opens in "
            "ImageJ, save it from there as a TIFF; if not, copy it again."
        ) from error


def check_size(path: Path, claimed_bytes: int) -> None:
    """Refuse a file as damaged if it claims far more data than it could hold.

    Shot noise keeps a real picture from compressing a hundredfold.
    """
    if claimed_bytes > max(1 << 28, 100 * path.stat().st_size):
        raise truncated(path, f"it claims {claimed_bytes:,} bytes")
