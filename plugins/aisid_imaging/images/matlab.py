"""Movies in MATLAB's .mat files.

Every version stores an array with its axes in the reverse of the order that MATLAB shows, and
--axes names them as they are stored. Nothing in the file says which one is time.
"""

from __future__ import annotations

import math
from collections.abc import Mapping
from contextlib import ExitStack
from pathlib import Path
from typing import Any

import numpy as np

import aisid
from aisid_imaging.images import hdf5, matlab5
from aisid_imaging.images.stack import Mapped, Scales, Stack, chosen_name, of_array

_SHORTEST_LINE = 6  # pixels or frames. A smaller array is a table or a list of settings
# Letters that make one side of a frame this much longer than both the other side and the movie
# were given in MATLAB's order.
_LOPSIDED = 4


def stack(path: Path, files: ExitStack, *, name: str | None, axes: str | None) -> Stack:
    arrays = _arrays(path, files)
    key = _chosen(path, arrays, name, axes)
    data = arrays[key]
    if not isinstance(data, Mapped):
        hdf5.check_dataset(data)
    pixel_um = _number(arrays, "pixel_um", beside=key)
    scales = Scales(pixel_um, pixel_um, _number(arrays, "frame_ms", beside=key))
    return of_array(path, data, _checked_axes(path, key, data.shape, axes), scales=scales)


def _arrays(path: Path, files: ExitStack) -> Mapping[str, Any]:
    """The numeric arrays, with the fields of a struct as in a.b. Version 7.3 is HDF5."""
    import h5py

    if not h5py.is_hdf5(path):
        return matlab5.arrays(path, files)
    return {
        key.replace("/", "."): item
        for key, item in hdf5.contents(hdf5.opened(path, files)).items()
        if hasattr(item, "dtype")
        and item.dtype.kind in "iuf"
        and item.attrs.get("MATLAB_class") not in (b"char", b"logical")
        and not key.startswith("#")  # the contents of cells and objects
    }


def _chosen(path: Path, arrays: Mapping[str, Any], name: str | None, axes: str | None) -> str:
    """Without a name, the movie is the array that has as many axes as were given, or three."""
    large = [key for key, data in arrays.items() if _is_large(data.shape)]
    if not large:
        raise aisid.InputError(
            f"{path.name} holds no array that could be a movie. Save the movie as a variable of "
            "its own, or as a field of a struct."
        )
    if name:
        return chosen_name(path, large, name.strip("/").replace("/", "."))
    likely = [key for key in large if len(arrays[key].shape) == len(axes or "TXY")]
    return chosen_name(path, likely or large, None)


def _is_large(shape: tuple[int, ...]) -> bool:
    return sum(size >= _SHORTEST_LINE for size in shape) >= 2


def _checked_axes(path: Path, key: str, shape: tuple[int, ...], axes: str | None) -> str:
    in_matlab = " × ".join(map(str, shape[::-1]))
    stored = " × ".join(map(str, shape))
    seen = f"In {path.name}, {key} is {in_matlab} in MATLAB, and is stored in reverse, as {stored}."
    if axes is None:
        advice = {
            2: "XT if MATLAB's rows are the time points of a line scan, or TX if its columns are",
            3: "TXY if MATLAB has rows × columns × frames",
        }.get(len(shape), "TCXY if MATLAB has rows × columns × channels × frames")
        raise aisid.InputError(
            f"{seen} The file does not say which axis is time. Name the stored axes with "
            f"--axes: {advice}."
        )
    if len(axes) == len(shape) and "T" in axes:
        others = list(shape)
        mirrored = others.pop(axes[::-1].index("T"))
        if mirrored > _LOPSIDED * max(others) and mirrored != shape[axes.index("T")]:
            raise aisid.InputError(
                f"{seen} --axes names the stored axes, so {axes} would make a movie of "
                f"{shape[axes.index('T')]} frames. For {mirrored} frames, give --axes "
                f"{axes[::-1]}."
            )
    return axes


def _number(arrays: Mapping[str, Any], name: str, beside: str) -> float | None:
    """A single number of this name, in the movie's own struct or else as a variable."""
    struct, dot, _field = beside.rpartition(".")
    for key in (struct + dot + name, name):
        if key in arrays and math.prod(arrays[key].shape) == 1:
            return float(np.ravel(arrays[key][...])[0])
    return None
