"""Lines along neurites, in pixels: from ImageJ, CSV or SWC, or traced on the picture."""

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
import aisid_morphology
from aisid_imaging.estimates import Array
from aisid_imaging.images.lines import Line, smoothed
from aisid_imaging.images.opening import SUFFIXES as IMAGES
from aisid_imaging.images.tracing import trace

Paths = str | PathLike[str] | Sequence[str | PathLike[str]] | Mapping[str, ArrayLike]

SUFFIXES = (".roi", ".zip", ".swc", ".csv")
_NAMING_WORDS = ("path", "name", "branch", "neurite", "roi", "line", "label")
_NAMING_HEADINGS = [word + end for word, end in product(_NAMING_WORDS, ("", "id", "name"))]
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
    """The lines of `paths`, then those traced between `ends`; all on the image called `name`.

    `in_um` says that coordinates are in µm, where a file does not state their unit.
    """
    lines = []
    for line in _given_lines(paths):
        is_in_um = in_um if line.in_um is None else line.in_um
        corners = line.corners
        if is_in_um:
            corners = corners / np.array([pixel_um, pixel_um * aspect])
        lines.append(Line(line.name, corners, aspect=aspect))
    for i, pair in enumerate(ends, 1):
        points = Line(f"trace {i}", np.reshape(np.asarray(pair, float), (2, 2)), aspect=aspect)
        lines.append(trace(_checked(points, image, name), image, pixel_um))
    if not lines:
        raise aisid.InputError(
            f"{name} needs a path: give --path FILE or --trace X,Y:X,Y. For a stain, an ROI "
            "file of its name beside it serves too."
        )
    return [_checked(line, image, name) for line in _named_apart(lines)]


def _given_lines(paths: Sequence[Path] | Mapping[str, ArrayLike]) -> list[Line]:
    if isinstance(paths, Mapping):
        return [Line(str(label), _points(points, label)) for label, points in paths.items()]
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


def _points(values: ArrayLike, name: str) -> Array:
    points = np.asarray(values, float)
    if points.ndim != 2 or points.shape[1] != 2 or not np.isfinite(points).all():
        raise aisid.UsageError(f"Path {name} should be an array of points × (x, y), all finite.")
    return points


def _checked(line: Line, image: Array, name: str) -> Line:
    rows, columns = image.shape
    off = ((line.corners < -1) | (line.corners > (columns, rows))).any(axis=1)
    if off.any():
        x, y = line.corners[off][0]
        raise aisid.InputError(
            f"Path {line.name} runs off the image: ({x:g}, {y:g}) is outside {name}, which is "
            f"{columns} pixels wide and {rows} high. Draw it on this image, with this binning."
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
        raise aisid.InputError(f"{path.name} is an image, not a path. Draw one on it in ImageJ.")
    read = {".roi": _roi, ".zip": _roi, ".swc": _swc}.get(path.suffix.lower(), _table)
    if not (lines := read(path)):
        raise aisid.InputError(f"{path.name} holds no line. Draw a straight or segmented one.")
    return lines


def _roi(path: Path) -> list[Line]:
    import roifile

    try:
        shapes = roifile.roiread(path)
    except Exception as error:
        raise aisid.InputError(f"{path.name} is not an ImageJ selection ({error}).") from error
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
            lines.append(line)
    return lines


def _spline(line: Line) -> Line:
    from scipy.interpolate import CubicSpline

    # ImageJ spaces the nodes by the square roots of the distances between them.
    along, kept = np.unique(np.r_[0, np.cumsum(np.sqrt(np.diff(line.along_px)))], return_index=True)
    curve = CubicSpline(along, line.corners[kept], bc_type="natural")
    return Line(line.name, curve(np.linspace(0, along[-1], 2 * int(line.length_px) + 2)))


def _swc(path: Path) -> list[Line]:
    """The axon, from the soma to its farthest tip, and then each branch of the dendrites."""
    tree = aisid_morphology.read_tree(path)
    ways = {}
    if (axon := tree.is_axon).any():
        ways["axon"] = tree.way_to(int(np.argmax(tree.distance_um * axon)))
    for run in tree.branches(~axon & ~tree.is_soma):
        ways[f"dendrite {tree.ids[run[-1]]}"] = run
    lines = [Line(name, tree.xyz[way, :2]) for name, way in ways.items()]
    return [line for line in lines if len(line.corners) > 1]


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
    x, y = _coordinate_headings(table, path)
    unit = length_unit(x)
    if unit not in ("µm", "px", None):
        raise aisid.InputError(f"{path.name} is in {unit}. Save it in pixels or in µm.")
    points = np.column_stack([table.numbers(x), table.numbers(y)])
    in_um = None if unit is None else unit == "µm"
    names = _path_of_each_row(table, len(points), unnamed=path.stem)
    lines = [Line(name, points[np.array(names) == name], in_um) for name in dict.fromkeys(names)]
    for line in lines:
        if (corner := _doubles_back(line)) is not None:
            raise aisid.InputError(
                f"{path.name} jumps back after the point ({corner[0]:g}, {corner[1]:g}). If it "
                "holds several paths, name each in a column headed path; else add points there."
            )
    return lines


def _coordinate_headings(table: aisid.plugin.Table, path: Path) -> tuple[str, str]:
    x = table.heading("x", "axis-1")  # napari has rows first
    y = table.heading("y", "axis-0")
    if list(table) == ["1", "2"]:  # a table without headings
        x, y = table
    if x is None or y is None or table.heading("axis-2"):
        raise aisid.InputError(f"{path.name} needs columns x and y; it has {', '.join(table)}.")
    return x, y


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
