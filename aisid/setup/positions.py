"""Where each site lies on the slice: by the sheet's x_um and y_um, or by ImageJ's points."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

from aisid.errors import InputError, listed
from aisid.setup.grouping import PlannedSite
from aisid.setup.sheet import said, said_number

Position = tuple[float, float]


class _Point(NamedTuple):
    """A point that was marked in ImageJ, in pixels. Its name is in lower case."""

    name: str
    x_px: float
    y_px: float


def positions(
    sites: Sequence[PlannedSite], points: Path | None, pixel_um: float | None
) -> dict[str, Position]:
    """The x and y of each site that has them, in µm, by its label.

    A file of points serves all the sites that name it in the column `roi`; `points` serves all.
    """
    found: dict[str, Position] = {}
    labels_by_file: dict[Path, list[str]] = {}
    for site in sites:
        stated = _position_in_sheet(site)
        if file := points or _points_file_in_sheet(site):
            labels_by_file.setdefault(file, []).append(site.label)
        elif stated:
            found[site.label] = stated
    for file, labels in labels_by_file.items():
        if pixel_um is None:
            raise InputError(
                f"{file.name} is in pixels. Give their size with --pixel-um, or give a calibrated "
                "TIFF with --image."
            )
        for label, point in zip(labels, _points_of(labels, file), strict=True):
            found[label] = point.x_px * pixel_um, point.y_px * pixel_um
    return found


def _position_in_sheet(site: PlannedSite) -> Position | None:
    x_um = said_number(site.said, "x_um")
    y_um = said_number(site.said, "y_um")
    if x_um is None and y_um is None:
        return None
    if x_um is None or y_um is None:
        raise InputError(f"The sheet gives {site.label} only one of x_um and y_um. Give both.")
    return x_um, y_um


def _points_file_in_sheet(site: PlannedSite) -> Path | None:
    if name := said(site.said, "roi"):
        return site.folder / str(name).replace("\\", "/")
    return None


def _points_of(labels: list[str], file: Path) -> list[_Point]:
    """Give each site its point: by name if every site has one of its name, and else in order."""
    points = _read_points(file)
    by_name = {point.name: point for point in points}
    if len(by_name) == len(points) and all(label.casefold() in by_name for label in labels):
        return [by_name[label.casefold()] for label in labels]
    if len(points) != len(labels):
        raise InputError(
            f"{file.name} has {len(points)} points for {len(labels)} sites ({listed(labels)}). "
            "Mark one for each site in that order, or name each point after its site."
        )
    return points


def _read_points(file: Path) -> list[_Point]:
    import roifile

    try:
        selections = roifile.roiread(file)
    except Exception as error:  # roifile raises anything at all on another kind of file
        raise InputError(
            f"{file} could not be read as ImageJ's .roi or .zip ({error}). Save it from ImageJ."
        ) from error
    if not isinstance(selections, list):
        selections = [selections]
    points = []
    for selection in selections:
        if selection.roitype == roifile.ROI_TYPE.POINT:
            name = selection.name.casefold()
            points += [_Point(name, float(x), float(y)) for x, y in selection.coordinates()]
    return points
