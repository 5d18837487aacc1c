"""Lines along neurites, in pixels: from a file of paths, or traced on the picture."""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from itertools import product
from os import PathLike
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

import aisid
from aisid_imaging.estimates import Array
from aisid_imaging.images import tracers
from aisid_imaging.images.lines import Drawn, Line, smoothed
from aisid_imaging.images.opening import SUFFIXES as IMAGES
from aisid_imaging.images.placing import Voxel, in_pixels, without_stairs
from aisid_imaging.images.tracing import Depth, trace

Paths = str | PathLike[str] | Sequence[str | PathLike[str]] | Mapping[str, ArrayLike]

SUFFIXES = (".roi", ".zip", ".swc", ".csv", ".traces", ".ndf")
_NAMING_WORDS = ("path", "name", "branch", "neurite", "roi", "line", "label")
_NAMING_HEADINGS = [word + end for word, end in product(_NAMING_WORDS, ("", "id", "name"))]
_STEEPEST = 10  # times an image's width: no stack is that deep
_SHORTEST_PX = 6  # three stretches, the fewest that have a speed


def path_files(paths: Paths) -> list[Path] | Mapping[str, ArrayLike]:
    """Expand folders and wildcards. Paths that are given as points stay as they are."""
    if isinstance(paths, Mapping):
        return paths
    if isinstance(paths, str | PathLike):
        paths = [paths]
    files: list[Path] = []
    for path in paths:
        files += aisid.plugin.find_files(path, SUFFIXES)
    return files


def beside(image: Path) -> list[Path]:
    """The file of paths that lies beside an image and has its name, if there is one."""
    if not image.is_file():
        return []
    stem = image.stem.casefold().removesuffix(".ome")
    names = (stem, f"{stem}.ome", image.name.casefold(), f"{stem}_roiset", f"roiset_{stem}")
    near = [file for file in image.parent.iterdir() if file.stem.casefold() in names]
    for suffix in SUFFIXES:
        for file in near:
            if file.suffix.lower() == suffix:
                return [file]
    return []


def gather_lines(
    paths: Sequence[Path] | Mapping[str, ArrayLike],
    ends: Sequence[ArrayLike],
    image: Array,
    *,
    name: str,
    pixel_um: float,
    in_um: bool,
    aspect: float = 1.0,
) -> list[Line]:
    """The lines of `paths`, then those traced between `ends`; all flat on the image called `name`.

    `in_um` says that coordinates are in µm, where a file does not state their unit.
    """
    voxel = Voxel(pixel_um, aspect)
    given = [in_pixels(line, voxel, in_um=in_um, with_depth=False) for line in given_lines(paths)]
    return with_traced(given, ends, image, name=name, voxel=voxel)


def with_traced(
    given: Sequence[Line],
    ends: Sequence[ArrayLike],
    image: Array,
    *,
    name: str,
    voxel: Voxel,
    depth: Depth | None = None,
) -> list[Line]:
    """Check lines that are in pixels, and add those traced between `ends`."""
    lines = [without_stairs(_checked(line, image, name), voxel) for line in given]
    for i, pair in enumerate(ends, 1):
        corners = np.reshape(np.asarray(pair, float), (2, 2))
        points = _checked(Line(f"trace {i}", corners, aspect=voxel.aspect), image, name)
        lines.append(trace(points, image, voxel.pixel_um, depth))
    if not lines:
        raise aisid.InputError(
            f"{name} needs a path along the neurite. Give --path FILE, or --trace X,Y:X,Y to trace "
            "one between two pixels. For a stain, you can also save an ROI file beside the image, "
            "under the same name."
        )
    return [_checked(line, image, name) for line in _named_apart(lines)]


def given_lines(paths: Sequence[Path] | Mapping[str, ArrayLike]) -> list[Line]:
    if isinstance(paths, Mapping):
        return [_of_points(str(label), points) for label, points in paths.items()]
    lines = []
    for file in paths:
        lines += read_lines(file)
    return lines


def _named_apart(lines: list[Line]) -> list[Line]:
    """Add its number to the name of each line that shares that with another."""
    names = [line.name for line in lines]
    named = []
    for number, line in enumerate(lines, 1):
        if names.count(line.name) > 1:
            line = replace(line, name=f"{line.name} ({number})")
        named.append(line)
    return named


def _of_points(name: str, values: ArrayLike) -> Line:
    points = np.asarray(values, float)
    if points.ndim != 2 or points.shape[1] not in (2, 3) or not np.isfinite(points).all():
        raise aisid.UsageError(
            f"Path {name} should be an array of points × (x, y) or (x, y, z), all finite."
        )
    return _line(name, points)


def _line(name: str, points: Array, in_um: bool | None = None, z_in_um: bool | None = None) -> Line:
    if points.shape[1] == 2:
        return Line(name, points, in_um)
    return Line(name, points[:, :2], in_um, drawn=Drawn(z=points[:, 2], z_in_um=z_in_um))


def _checked(line: Line, image: Array, name: str) -> Line:
    rows, columns = image.shape
    off = ((line.corners < -1) | (line.corners > (columns, rows))).any(axis=1)
    if off.any():
        x, y = line.corners[off][0]
        raise aisid.InputError(
            f"Path {line.name} runs off the image: ({x:g}, {y:g}) is outside {name}, which is "
            f"{columns} pixels wide and {rows} high. Draw it on this image, with this binning."
        )
    if line.depth_px is not None and np.ptp(line.depth_px) > _STEEPEST * max(image.shape):
        raise aisid.InputError(
            f"Path {line.name} is far deeper than {name} is wide. Check the unit of its z."
        )
    if line.length_px < _SHORTEST_PX:
        raise aisid.InputError(
            f"Path {line.name} is under {_SHORTEST_PX} pixels long. Draw a longer one."
        )
    return line


def read_lines(path: Path) -> list[Line]:
    if not path.is_file():
        raise aisid.InputError(f"{path} is not a file. Check the name.")
    if path.suffix.lower() in IMAGES:
        raise aisid.InputError(
            f"{path.name} is an image, not a path. Draw a line on it in ImageJ, save that as an "
            "ROI file, and give it as --path."
        )
    readers = {
        ".roi": _roi,
        ".zip": _roi,
        ".swc": tracers.swc,
        ".traces": tracers.snt,
        ".ndf": tracers.neuronj,
    }
    read = readers.get(path.suffix.lower(), _table)
    if not (lines := read(path)):
        raise aisid.InputError(
            f"{path.name} holds no line. Draw a straight or segmented line in ImageJ, and save it "
            "again."
        )
    return lines


def _roi(path: Path) -> list[Line]:
    import roifile

    try:
        shapes = roifile.roiread(path)
    except Exception as error:
        raise aisid.InputError(
            f"{path.name} is not an ImageJ selection ({error}). Save the ROI again from ImageJ."
        ) from error
    if not isinstance(shapes, list):
        shapes = [shapes]
    lines = []
    for shape in shapes:
        if shape.roitype.name in ("LINE", "POLYLINE", "FREELINE"):
            line = Line(shape.name or path.stem, np.array(shape.coordinates(), float))
            if shape.options & roifile.ROI_OPTIONS.SPLINE_FIT:
                line = _spline(line)
            if shape.roitype.name == "FREELINE":
                line = smoothed(line, 1.5)
            drawn = Drawn(time=shape.t_position, plane=shape.z_position, slice=shape.position)
            lines.append(replace(line, drawn=drawn))
    return lines


def _spline(line: Line) -> Line:
    from scipy.interpolate import CubicSpline

    # ImageJ spaces the nodes by the square roots of the distances between them.
    along, kept = np.unique(np.r_[0, np.cumsum(np.sqrt(np.diff(line.along_px)))], return_index=True)
    curve = CubicSpline(along, line.corners[kept], bc_type="natural")
    return Line(line.name, curve(np.linspace(0, along[-1], 2 * int(line.length_px) + 2)))


def length_unit(heading: str) -> str | None:
    """Return the unit of length that a heading states, such as µm, px or mm, or else None."""
    words = re.findall(r"[a-zµμ]+", heading.lower())
    if any(word in ("um", "µm", "μm") or word.startswith("micro") for word in words):
        return "µm"
    for word in words:
        if word in ("inch", "inches", "m", "cm", "mm", "nm"):
            return word
    if {"pixel", "pixels", "px"} & set(words):
        return "px"
    return None


def _table(path: Path) -> list[Line]:
    table = aisid.plugin.read_table(path, spaces=True)
    headings = _coordinate_headings(table, path)
    if not table[headings[0]]:
        raise aisid.InputError(f"{path.name} has headings, but no points. Save the path again.")
    in_um = _is_in_um(headings[0], path)
    z_in_um = _is_in_um(headings[-1], path)
    points = np.column_stack([table.numbers(heading) for heading in headings])
    names = np.array(_path_of_each_row(table, len(points), unnamed=path.stem))
    lines = [
        _line(name, points[names == name], in_um, z_in_um) for name in dict.fromkeys(names.tolist())
    ]
    for line in lines:
        if (corner := _doubles_back(line)) is not None:
            raise aisid.InputError(
                f"{path.name} jumps back after the point ({corner[0]:g}, {corner[1]:g}). If it "
                "holds several paths, name each in a column headed 'path'. If it is one path, add "
                "more points there."
            )
    return lines


def _is_in_um(heading: str, path: Path) -> bool | None:
    if re.search("slice|plane", heading, re.IGNORECASE):
        return False
    unit = length_unit(heading)
    if unit not in ("µm", "px", None):
        raise aisid.InputError(f"{path.name} is in {unit}. Save it in pixels or in µm.")
    return None if unit is None else unit == "µm"


def _coordinate_headings(table: aisid.plugin.Table, path: Path) -> list[str]:
    """The headings of x and y, and of z if there is one."""
    if list(table) == ["1", "2"]:  # a table without headings
        return list(table)
    x, y, z = (table.heading(axis) for axis in "xyz")
    if x and y:
        return [x, y, z] if z else [x, y]
    if x and [cell.lower() for cell in table[x][:1]] == ["y"]:
        raise aisid.InputError(f"{path.name} has x and y as rows. Transpose it into two columns.")
    of_napari = [heading for heading in table if re.fullmatch(r"axis-\d", heading)]
    if len(of_napari) in (2, 3):
        return of_napari[::-1]  # it has planes first, and then rows
    if len(of_napari) > 3:
        raise aisid.InputError(
            f"{path.name} has {len(of_napari)} axes, and does not say which is depth. Head its "
            "columns x, y and z."
        )
    raise aisid.InputError(
        f"{path.name} needs columns x and y; it has {', '.join(table)}. Head its columns x and y."
    )


def _path_of_each_row(table: aisid.plugin.Table, n_rows: int, unnamed: str) -> list[str]:
    """A path need be named only on its first row, and keeps the spelling that it has there."""
    headings = list(_NAMING_HEADINGS)
    if "shape-type" in table:  # napari numbers its shapes
        headings.append("index")
    cells = table.get(table.heading(*headings) or "", [""] * n_rows)
    spellings: dict[str, str] = {}
    names = []
    name = unnamed
    for cell in cells:
        name = spellings.setdefault(cell.casefold(), cell) or name
        names.append(name)
    return names


def _doubles_back(line: Line) -> Array | None:
    """The corner from which a long step runs back the way it came, as no neurite does."""
    steps = np.diff(line.corners, axis=0) @ [1, 1j]
    is_sharp = np.abs(np.angle(steps[1:] * steps[:-1].conj())) > np.radians(135)
    is_long = np.abs(steps[1:]) > np.hypot(*np.ptp(line.corners, axis=0)) / 3
    turns = np.flatnonzero(is_sharp & is_long)
    if not turns.size:
        return None
    return line.corners[turns[0] + 1]
