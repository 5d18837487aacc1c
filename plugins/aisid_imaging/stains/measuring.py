"""From a stained picture to the results of its paths and of its soma."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

import aisid
from aisid_imaging.estimates import Array
from aisid_imaging.images import cross_section
from aisid_imaging.images.lines import Line
from aisid_imaging.images.soma import find_soma
from aisid_imaging.stains.depth import Channel, View
from aisid_imaging.stains.limits import Criterion, limits
from aisid_imaging.stains.pictures import Picture
from aisid_imaging.words import DepthUse, Kind

_MARGIN_UM = 15.0  # around a path or a soma, in the part that is kept for the figure
_WIDEST = 500  # pixels of that part, which is all that its panel shows


def along_lines(
    picture: Picture, lines: Sequence[Line], markers: Mapping[int, str], *, criterion: Criterion
) -> list[aisid.Result]:
    """A result for each line and each marker. `markers` has their names by channel."""
    by_line: list[list[aisid.Result]] = [[] for _ in lines]
    for index, marker in markers.items():
        channel = Channel(picture, index)
        for line, results in zip(lines, by_line, strict=True):
            view = channel.view(line)
            results.append(_on_line(picture, line, view, marker=marker, criterion=criterion))
    return [result for results in by_line for result in results]


def _on_line(
    picture: Picture, line: Line, view: View, *, marker: str, criterion: Criterion
) -> aisid.Result:
    """The limits along one line, and the diameter of the AIS between them."""
    image = view.image
    pixel_um = picture.pixel_um
    stain = limits(view.profile._replace(marker=marker), criterion, line.name)
    start_px = (stain.start_um.value or 0) / pixel_um
    end_px = min((stain.end_um.value or np.inf) / pixel_um, line.length_px)
    diameter = cross_section.diameter(image, line, pixel_um=pixel_um, span_px=(start_px, end_px))
    along_px = np.linspace(0, line.length_px, 200)
    around, xy_um = _around(picture, image, line.at(along_px))
    return replace(
        stain,
        findings={**stain.findings, "depth": _depth_use(picture, line).value},
        measures={**stain.measures, "diameter_um": diameter},
        tables={**stain.tables, "_path": {"distance_um": along_px * pixel_um, **xy_um}},
        traces={**stain.traces, "image": around},
        warnings=(*line.warnings, *view.warnings, *stain.warnings),
    )


def _depth_use(picture: Picture, line: Line) -> DepthUse:
    if line.depth_px is not None:
        return DepthUse.FOLLOWED
    if picture.n_planes > 1:
        return DepthUse.PROJECTED
    return DepthUse.FLAT


def of_the_soma(picture: Picture, channel: int, xy: Sequence[float], label: str) -> aisid.Result:
    image = picture.channels[channel]
    area, outline = find_soma(image, xy, pixel_um=picture.pixel_um, aspect=picture.aspect)
    if not len(outline):
        outline = np.array([xy[:2]])
    around, xy_um = _around(picture, image, outline)
    return aisid.Result(
        kind=Kind.SOMA.value,
        label=label,
        measures={"area_um2": area},
        tables={"_path": xy_um},
        traces={"image": around},
        settings={"soma": list(xy), "channel": channel + 1},
    )


def _around(picture: Picture, whole: Array, xy_px: Array) -> tuple[aisid.Trace, dict[str, Array]]:
    """An 8-bit part of the picture around some points, and where those lie on it in µm."""
    sizes_um = np.array([1, picture.aspect]) * picture.pixel_um
    left, top = np.maximum(0, xy_px.min(axis=0) - _MARGIN_UM / sizes_um).astype(int)
    right, bottom = (xy_px.max(axis=0) + _MARGIN_UM / sizes_um).astype(int) + 1
    part = whole[top:bottom, left:right]
    step = -(-max(part.shape) // _WIDEST)
    part = np.nan_to_num(part[::step, ::step])
    low, high = np.quantile(part, [0.01, 0.998])
    shades = (255 * ((part - low) / (high - low or 1)).clip(0, 1)).astype(np.uint8)
    x_um, y_um = ((xy_px - (left, top)) * sizes_um).T
    image = aisid.Trace(shades, "", start=0, step=step * picture.pixel_um, axis_unit="µm")
    return image, {"x_um": x_um, "y_um": y_um}
