"""Brightness along an axon, from a table as ImageJ's Plot Profile saves it."""

from __future__ import annotations

import re
from pathlib import Path
from typing import NamedTuple

import numpy as np

import aisid
from aisid_imaging.estimates import Array
from aisid_imaging.images.opening import SUFFIXES as IMAGES
from aisid_imaging.images.paths import length_unit

_TABLES = (".csv", ".tsv", ".txt", ".xls", ".xlsx")  # ImageJ names its text tables .xls too
_FEWEST_POINTS = 10  # a shorter table cannot show a rise and a fall
# The headings of distances: the first of these that any column has.
_DISTANCES = (r"\W*(dist|position|length|axis|[uµμ]m$|microns?$).*", r"\W*x\d*([\W_].*)?")
_COORDINATE = r"[xyz]([\W_].*)?"  # the heading of a place, which is no marker


class Profile(NamedTuple):
    marker: str
    distance_um: Array  # in even steps
    values: Array
    background: Array | None = None  # beside the path at each distance, where there is an image
    saturated: Array | None = None  # the share of each value's pixels that are at their top
    width_um: float | None = None  # of the band across the path, whose mean each value is


def is_table(path: Path) -> bool:
    """Whether a file holds text or a workbook. Any other is an image, known to aisid or not."""
    if path.suffix.lower() in IMAGES or not path.is_file():
        return path.suffix.lower() in _TABLES
    with path.open("rb") as file:
        return path.suffix.lower() in _TABLES or b"\0" not in file.read(1024)


def read_profiles(path: Path, pixel_um: float | None) -> list[Profile]:
    """Read a profile from each brightness column, with the nearest distance column before it."""
    table = aisid.plugin.read_table(path, spaces=True)
    names = _numeric_headings(table)
    distances = _distance_headings(names)
    markers = _marker_headings(names, distances)
    if not markers or len(table[markers[0]]) < _FEWEST_POINTS:
        raise aisid.InputError(
            f"{path.name} is not a profile: {_lack(table)}. A profile has a column of distances "
            f"and one of brightness, with {_FEWEST_POINTS} rows or more."
        )
    profiles = []
    for name in markers:
        heading = _distance_before(name, names, distances)
        x, values = _pair(path, table, heading=heading, marker=name)
        x = _in_um(path, heading, x, pixel_um=pixel_um)
        even = np.linspace(x[0], x[-1], len(x))
        marker = name if len(markers) > 1 else ""
        profiles.append(Profile(marker, even, np.interp(even, x, values)))
    return profiles


def _lack(table: aisid.plugin.Table) -> str:
    """Say what keeps a table from being a profile."""
    n_rows = len(next(iter(table.values())))
    if n_rows < _FEWEST_POINTS < len(table):
        return "its values run along its rows, so it needs transposing"
    if n_rows < _FEWEST_POINTS:
        return f"it has too few rows of values ({n_rows})"
    if empty := [name for name, cells in table.items() if not any(cells)]:
        return f"its column {empty[0]!r} is empty"
    return "it has fewer than two columns of numbers"


def _numeric_headings(table: aisid.plugin.Table) -> list[str]:
    """The columns of numbers, without one that only counts the rows."""
    names = [name for name in table.numeric() if name.lower() != "index"]
    if names == ["1", "2", "3"] and all(_even(table.numbers(name)) for name in names[:2]):
        return names[1:]
    return names


def _distance_headings(names: list[str]) -> list[str]:
    """The columns that are headed as distances, or else the first."""
    for pattern in _DISTANCES:
        if found := [name for name in names if re.fullmatch(pattern, name, re.IGNORECASE)]:
            return found
    return names[:1]


def _marker_headings(names: list[str], distances: list[str]) -> list[str]:
    """The other columns. One that is headed x, y or z counts only if there is no better."""
    others = [name for name in names if name not in distances]
    markers = [name for name in others if not re.fullmatch(_COORDINATE, name, re.IGNORECASE)]
    return markers or others


def _distance_before(marker: str, names: list[str], distances: list[str]) -> str:
    for name in reversed(names[: names.index(marker)]):
        if name in distances:
            return name
    return distances[0]


def _even(values: Array) -> bool:
    steps = np.diff(values)
    return bool(steps.size and 0 < steps.max() < 1.5 * steps.min())


def _pair(path: Path, table: aisid.plugin.Table, heading: str, marker: str) -> tuple[Array, Array]:
    """Return one profile's distances and brightness. It may end before the table's others do."""
    x, values = (table.numbers(name, gaps=True) for name in (heading, marker))
    n = max(_FEWEST_POINTS, 1 + np.flatnonzero(np.isfinite(values))[-1])
    for name, column in ((heading, x), (marker, values)):
        if np.isnan(column[:n]).any():
            table.numbers(name)  # raises an error that names the line with the gap
    if (back := np.diff(x[:n]) <= 0).any():
        raise aisid.InputError(
            f"{path.name} is not a profile: its distances, column {heading!r}, do not rise after "
            f"{x[back.argmax()]:g}. Give each profile its own column, in order."
        )
    return x[:n], values[:n]


def _in_um(path: Path, heading: str, distance: Array, pixel_um: float | None) -> Array:
    unit = length_unit(heading)
    steps = np.diff(distance)
    if unit == "µm":
        return distance
    if unit not in ("px", None):
        raise aisid.InputError(f"{path.name} is in {unit}. Set the scale in µm in ImageJ.")
    if unit == "px" or (steps == 1).all():
        if pixel_um is None:
            raise aisid.InputError(f"{path.name} counts pixels and has no scale. Give --pixel-um.")
        return distance * pixel_um
    if pixel_um is not None and abs(np.median(steps) / pixel_um - 1) > 0.05:
        raise aisid.InputError(
            f"{path.name} already has a scale, in steps of {np.median(steps):.3g}. If those are "
            "µm, leave --pixel-um out."
        )
    return distance
