"""Where each site lies on the slice: by the sheet's x_um and y_um, or by ImageJ's points."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path

from aisid.errors import InputError, listed
from aisid.setup.grouping import PlannedSite
from aisid.setup.sheet import said, said_number

Position = tuple[float, float]


def positions(
    sites: Sequence[PlannedSite], points: Path | None, pixel_um: float | None
) -> dict[str, Position]:
    """The x and y of each site that has them, in µm, by its label.

    A file of points serves all the sites that name it in the column `roi`; `points` serves all.
    """
    found: dict[str, Position] = {}
    marked: dict[Path, list[str]] = {}
    for site in sites:
        x_um, y_um = (said_number(site.said, name) for name in ("x_um", "y_um"))
        if (x_um is None) != (y_um is None):
            raise InputError(f"The sheet gives {site.label} only one of x_um and y_um. Give both.")
        if roi := points or said(site.said, "roi"):
            file = points or site.folder / str(roi).replace("\\", "/")
            marked.setdefault(file, []).append(site.label)
        elif x_um is not None and y_um is not None:
            found[site.label] = x_um, y_um
    for file, labels in marked.items():
        if pixel_um is None:
            raise InputError(
                f"{file.name} is in pixels. Give their size with --pixel-um, or give a calibrated "
                "TIFF with --image."
            )
        found |= {label: (x * pixel_um, y * pixel_um) for label, (x, y) in _matched(file, labels)}
    return found


def _matched(file: Path, labels: list[str]) -> list[tuple[str, Position]]:
    """Give each site its point: by name if every site has one of its name, and else in order."""
    import roifile

    try:
        read = roifile.roiread(file)
    except Exception as error:  # roifile raises anything at all on another kind of file
        raise InputError(
            f"{file} could not be read as ImageJ's .roi or .zip ({error}). Save it from ImageJ."
        ) from error
    points = [
        (roi.name.casefold(), (float(x), float(y)))
        for roi in (read if isinstance(read, list) else [read])
        if roi.roitype == roifile.ROI_TYPE.POINT
        for x, y in roi.coordinates()
    ]
    by_name = dict(points)
    if len(by_name) == len(points) and all(label.casefold() in by_name for label in labels):
        return [(label, by_name[label.casefold()]) for label in labels]
    if len(points) != len(labels):
        raise InputError(
            f"{file.name} has {len(points)} points for {len(labels)} sites ({listed(labels)}). "
            "Mark one for each site in that order, or name each point after its site."
        )
    return [(label, point) for label, (_, point) in zip(labels, points, strict=True)]
