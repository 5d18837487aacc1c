"""From a stained picture to the results of its paths and of its soma."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np

import aisid
from aisid_imaging.estimates import Array
from aisid_imaging.images import cross_section
from aisid_imaging.images.lines import Line
from aisid_imaging.images.opening import open_stack
from aisid_imaging.images.soma import soma_area
from aisid_imaging.images.stack import check_size
from aisid_imaging.stains.limits import limits
from aisid_imaging.stains.profiles import Profile

_WIDTH_UM = 1.0  # of the band that is averaged across the path: about an axon's
_MARGIN_UM, _WIDEST = 15.0, 500  # of the part that is kept for the figure: around it, and in pixels


class Picture(NamedTuple):
    channels: Array  # channels × rows × columns
    pixel_um: float  # 0 while it is unknown
    aspect: float = 1.0
    warnings: tuple[str, ...] = ()


def read_picture(source: Path | Array, projection: str, dataset: str | None) -> Picture:
    """Read an image, and project it over depth. Of several time points, the first is taken."""
    if isinstance(source, np.ndarray):
        if source.ndim != 2 and (source.ndim != 3 or len(source) > min(source.shape[1:])):
            raise aisid.UsageError("Give the image as rows × columns, with any channels first.")
        return Picture(source.reshape(-1, *source.shape[-2:]).astype(float), 0)
    with open_stack(source, dataset=dataset) as stack:
        numbers, axes = stack.numbers, [axis for axis, _ in stack.sizes]
        check_size(source, numbers.size * stack.plane[0] * stack.plane[1])
        warnings = []
        for axis, what in (("T", "time points"), ("P", "positions"), ("M", "tiles")):
            # With no other stack, ImageJ's users may well have saved depth as time.
            if dict(stack.sizes).get(axis, 1) > 1 and (
                axis != "T" or dict(stack.sizes).get("Z", 1) > 1
            ):
                warnings.append(
                    f"{source.name} has {dict(stack.sizes)[axis]} {what}. The first is used."
                )
                numbers = numbers.take([0], axes.index(axis))
        colours = [i for i, axis in enumerate(axes) if axis == "C"]
        numbers = np.moveaxis(numbers, colours, range(len(colours)))
        each = numbers.reshape(int(np.prod(numbers.shape[: len(colours)])), -1)
        channels = np.array([getattr(stack.planes(own), projection)(axis=0) for own in each], float)
    return Picture(channels, stack.pixel_um[0] or 0, stack.aspect, tuple(warnings))


def _along(image: Array, line: Line, pixel_um: float, marker: str) -> Profile:
    along_px = np.arange(0, line.along_px[-1] + 1e-9)
    reach = max(1.0, _WIDTH_UM / 2 / pixel_um)
    band = line.across(image, along_px, np.linspace(-reach, reach, 2 * int(reach) + 1))
    return Profile(marker, along_px * pixel_um, band.mean(axis=1))


def on_image(
    picture: Picture, channel: int, line: Line, marker: str, level: float, smooth_um: float
) -> aisid.Result:
    """The limits along one line, and the diameter of the AIS between them."""
    image, pixel_um = picture.channels[channel], picture.pixel_um
    stain = limits(_along(image, line, pixel_um, marker), level, smooth_um, line.name)
    start, end = (stain.start_um.value or 0) / pixel_um, (stain.end_um.value or np.inf) / pixel_um
    draws = cross_section.diameter(image, line, pixel_um, (start, min(end, line.along_px[-1])))
    along_px = np.linspace(0, line.along_px[-1], 200)
    around, xy_um = _around(picture, channel, line.at(along_px))
    return replace(
        stain,
        measures={**stain.measures, "diameter_um": cross_section.as_measure(draws)},
        tables={**stain.tables, "_path": {"distance_um": along_px * pixel_um, **xy_um}},
        traces={**stain.traces, "image": around},
        warnings=(*picture.warnings, *line.warnings, *stain.warnings),
    )


def of_the_soma(picture: Picture, channel: int, xy: Sequence[float]) -> aisid.Result:
    area, outline = soma_area(picture.channels[channel], xy, picture.pixel_um, picture.aspect)
    around, xy_um = _around(picture, channel, outline if len(outline) else np.array([xy[:2]]))
    return aisid.Result(
        kind="soma",
        label="soma",
        measures={"area_um2": area},
        tables={"_path": xy_um},
        traces={"image": around},
        warnings=picture.warnings,
        settings={"soma": list(xy), "channel": channel + 1},
    )


def _around(picture: Picture, channel: int, xy_px: Array) -> tuple[aisid.Trace, dict[str, Array]]:
    """An 8-bit part of the picture around some points, and where those lie on it in µm."""
    sizes_um = np.array([1, picture.aspect]) * picture.pixel_um
    left, top = np.maximum(0, xy_px.min(axis=0) - _MARGIN_UM / sizes_um).astype(int)
    right, bottom = (xy_px.max(axis=0) + _MARGIN_UM / sizes_um).astype(int) + 1
    part = picture.channels[channel, top:bottom, left:right]
    part = part[:: (step := -(-max(part.shape) // _WIDEST)), ::step]
    low, high = np.quantile(part, [0.01, 0.998])
    shades = (255 * ((part - low) / (high - low or 1)).clip(0, 1)).astype(np.uint8)
    x_um, y_um = ((xy_px - (left, top)) * sizes_um).T
    return aisid.Trace(shades, "", 0, step * picture.pixel_um, "µm"), {"x_um": x_um, "y_um": y_um}


def choose_channels(asked: Mapping[int, str], n: int, name: str) -> dict[int, str]:
    """The marker of each channel, by its index. The user counts them from 1, as ImageJ does."""
    for number in asked:
        if not 1 <= number <= n:
            raise aisid.InputError(f"{name} has no channel '{number}'. Choose from 1 to {n}.")
    chosen = {number - 1: marker or f"channel {number}" for number, marker in asked.items()}
    return chosen or {i: f"channel {i + 1}" if n > 1 else "" for i in range(n)}
