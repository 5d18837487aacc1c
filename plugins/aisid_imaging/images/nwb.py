"""The movies of an NWB file. They are read with h5py, which starts much faster than pynwb."""

from __future__ import annotations

import math
from collections.abc import Callable
from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path, PureWindowsPath
from typing import Any

import numpy as np

import aisid
from aisid_imaging.estimates import Array
from aisid_imaging.images import hdf5
from aisid_imaging.images.joining import in_a_row
from aisid_imaging.images.stack import Scales, Stack, chosen_name, of_array
from aisid_imaging.images.units import in_um

_TYPES = ("TwoPhotonSeries", "OnePhotonSeries", "ImageSeries")
_AXES = {2: "TX", 3: "TXY", 4: "TXYZ"}  # by their number, as the standard orders them
# No microscope has larger pixels. A file that says so holds µm under the default unit, metres.
_LARGEST_PIXEL_UM = 1e3


def stack(
    path: Path,
    files: ExitStack,
    *,
    name: str | None,
    axes: str | None,
    open_file: Callable[[Path], Stack],
) -> Stack:
    """`open_file` opens the files of a series that keeps its frames outside the NWB file."""
    file = hdf5.opened(path, files)
    found = [key for key, item in hdf5.contents(file).items() if _is_movie(key, item)]
    if not found:
        raise aisid.InputError(
            f"{path.name} holds no movie: it has no {', '.join(_TYPES[:-1])} or {_TYPES[-1]}."
        )
    series = file[chosen_name(path, found, name)]
    if "external_file" in series and len(series["external_file"]):
        outside = in_a_row(_external_files(path, series), open_file)
        scales = _scales(series, outside.plane[::-1]).filled_from(outside.scales)
        movie = replace(outside, path=path, scales=scales, other_files=outside.files)
    else:
        movie = _inside(path, series, axes)
    if "timestamps" not in series:
        return movie
    return _stamped(movie, 1e3 * np.asarray(series["timestamps"], float))


def _is_movie(key: str, item: Any) -> bool:
    """Pictures that were shown to the animal are none. An extension's series has a plane."""
    if key.startswith("stimulus/") or hasattr(item, "shape"):
        return False
    if _text(item.attrs.get("neurodata_type", "")) in _TYPES:
        return True
    return "imaging_plane" in item and "data" in item


def _inside(path: Path, series: Any, axes: str | None) -> Stack:
    data = series["data"]
    hdf5.check_dataset(data)
    stated = _AXES.get(data.ndim, "TXY")
    given = axes or stated
    scales = _scales(series, data.shape[1:3]).reordered(stated=stated, given=given)
    movie = of_array(path, data, given, scales=scales)
    offset = float(data.attrs.get("offset", 0)) / float(data.attrs.get("conversion", 1))
    if not offset:  # a gain alone changes no ratio of light, so the counts stay as they are
        return movie
    return replace(movie, planes=lambda numbers: movie.planes(numbers) + np.float32(offset))


def _external_files(path: Path, series: Any) -> list[Path]:
    """Each is named relative to the NWB file, or by where it lay on another computer."""
    found = []
    for entry in series["external_file"][:]:
        named = PureWindowsPath(_text(entry))  # which understands both kinds of slash
        places = (path.parent / named.as_posix(), path.parent / named.name)
        place = next((place for place in places if place.is_file()), None)
        if place is None:
            raise aisid.InputError(
                f"{path.name} keeps its frames in {_text(entry)}, which is not there. "
                f"Copy that file into the folder of {path.name}."
            )
        if place.suffix.lower() == ".nwb":
            raise aisid.InputError(
                f"{path.name} keeps its frames in {place.name}. Give that file as the movie "
                "instead."
            )
        found.append(place)
    return found


def _stamped(movie: Stack, stamps_ms: Array) -> Stack:
    """Give each plane the stamp of its frame."""
    axes = [axis for axis, size in movie.sizes]
    shape = [size for axis, size in movie.sizes]
    in_time = [i for i, axis in enumerate(axes) if axis != "C" and shape[i] == len(stamps_ms)]
    if not in_time:
        described = " × ".join(map(str, (*shape, *movie.plane)))
        raise aisid.InputError(
            f"{movie.path.name} has {len(stamps_ms)} time stamps for a movie of {described}, so "
            "the times of its frames are unknown. Write the file again with one for each frame."
        )
    return replace(
        movie, stamps_ms=lambda numbers: stamps_ms[np.unravel_index(numbers, shape)[in_time[0]]]
    )


def _scales(series: Any, pixels: tuple[int, ...]) -> Scales:
    """`pixels` counts them along x and y. A registered movie has the plane of its original."""
    acquired = series.parent.get("original", series)
    plane = series.get("imaging_plane", acquired.get("imaging_plane", {}))
    sizes_um = np.full(2, math.nan)
    if "grid_spacing" in plane:
        spacing = plane["grid_spacing"]
        sizes_um = spacing[:2].astype(float) * in_um(_text(spacing.attrs.get("unit", "meters")))
    elif "field_of_view" in acquired and len(pixels) == 2:
        sizes_um = 1e6 * acquired["field_of_view"][:2].astype(float) / pixels
    width_um, height_um = (_plausible(size_um) for size_um in np.abs(sizes_um))
    rate_hz = plane.get("imaging_rate", np.nan)
    if "starting_time" in series:
        rate_hz = series["starting_time"].attrs.get("rate", np.nan)
    return Scales(
        pixel_width_um=width_um,
        pixel_height_um=height_um,
        frame_ms=_period(rate_hz, per_second=1e3),
        row_us=_period(acquired.attrs.get("scan_line_rate", np.nan), per_second=1e6),
    )


def _plausible(pixel_um: float) -> float | None:
    if 0 < pixel_um < _LARGEST_PIXEL_UM:
        return float(pixel_um)
    return None


def _period(rate_hz: Any, per_second: float) -> float | None:
    rate = float(np.ravel(rate_hz)[0])
    if 0 < rate < math.inf:
        return per_second / rate
    return None


def _text(value: str | bytes) -> str:
    if isinstance(value, bytes):
        return value.decode(errors="replace")
    return str(value)
