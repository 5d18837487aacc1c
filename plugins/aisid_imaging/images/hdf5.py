"""Movies in plain HDF5, and what the formats that are built on it share."""

from __future__ import annotations

from contextlib import ExitStack
from pathlib import Path
from typing import Any

import aisid
from aisid_imaging.images.stack import Scales, Stack, check_size, of_array, usual_axes
from aisid_imaging.images.units import positive

# Chunks may span many frames. HDF5's own cache of a few MB would unpack them again and again.
_CACHE_BYTES = 1 << 25
_CACHE_SLOTS = 10007  # a prime well above the number of chunks that fit, as HDF5 advises


def opened(path: Path, files: ExitStack) -> Any:
    import h5py

    return files.enter_context(
        h5py.File(path, "r", locking=False, rdcc_nbytes=_CACHE_BYTES, rdcc_nslots=_CACHE_SLOTS)
    )


def contents(file: Any) -> dict[str, Any]:
    """Every group and dataset, by its full name."""
    found: dict[str, Any] = {}
    file.visititems(found.__setitem__)
    return found


def check_dataset(data: Any) -> None:
    if not (data.is_virtual or data.external):  # those keep their data in other files
        check_size(Path(data.file.filename), data.nbytes)


def _chosen(path: Path, file: Any, name: str | None, axes: str | None) -> Any:
    """The dataset of this name, or the only one that has the axes of a movie."""
    if name and not axes and getattr(file.get(name), "ndim", 0) >= 2:  # a picture, or channels
        return file[name]
    n_axes = len(axes or "TYX")
    found = [key for key, item in contents(file).items() if getattr(item, "ndim", 0) == n_axes]
    chosen = [key for key in found if name is None or key == name.strip("/")]
    if len(chosen) != 1:
        raise _no_choice(path, found, n_axes)
    return file[chosen[0]]


def _no_choice(path: Path, found: list[str], n_axes: int) -> aisid.InputError:
    choices = ", ".join(found) or (
        f"it has no dataset of {n_axes} dimensions; a line scan needs --axes TX or XT"
    )
    return aisid.InputError(
        f"aisid cannot tell which dataset in {path.name} is the movie. Name it with --dataset "
        f"({choices})."
    )


def stack(path: Path, files: ExitStack, *, name: str | None, axes: str | None) -> Stack:
    file = opened(path, files)
    data = _chosen(path, file, name, axes)
    check_dataset(data)
    about = {**file.attrs, **data.attrs}
    depth_um, height_um, width_um = [None, None, None, *about.get("element_size_um", ())][-3:]
    scales = Scales(
        pixel_width_um=about.get("pixel_um", width_um),
        pixel_height_um=about.get("pixel_um", height_um),
        frame_ms=about.get("frame_ms"),
        depth_um=positive(depth_um),
    )
    return of_array(path, data, usual_axes(data.shape, axes), scales=scales)
