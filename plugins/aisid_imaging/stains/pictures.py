"""From a stained picture to the results of its paths and of its soma."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace
from itertools import product
from pathlib import Path
from typing import NamedTuple

import numpy as np

import aisid
from aisid_imaging.estimates import Array
from aisid_imaging.images import cross_section
from aisid_imaging.images.lines import Line
from aisid_imaging.images.opening import open_stack
from aisid_imaging.images.soma import find_soma
from aisid_imaging.images.stack import Stack, check_size
from aisid_imaging.stains.limits import Criterion, limits
from aisid_imaging.stains.profiles import Profile
from aisid_imaging.words import Kind, Projection

_WIDTH_UM = 1.0  # of the band that is averaged across the path: about an axon's
_MARGIN_UM = 15.0  # around a path or a soma, in the part that is kept for the figure
_WIDEST = 500  # pixels of that part, which is all that its panel shows
_REPEATS = {"T": "time points", "P": "positions", "M": "tiles"}  # axes that are not projected


class Picture(NamedTuple):
    channels: Array  # channels × rows × columns
    pixel_um: float  # 0 while it is unknown
    aspect: float = 1.0
    warnings: tuple[str, ...] = ()


def read_picture(source: Path | Array, projection: str, dataset: str | None) -> Picture:
    """Read an image, and project it over depth. Of several time points, the first is taken."""
    if isinstance(source, np.ndarray):
        return _of_array(source)
    with open_stack(source, dataset=dataset) as stack:
        check_size(source, stack.numbers.size * stack.plane[0] * stack.plane[1])
        repeats = _repeats(stack)
        channels = [
            _projected(stack.planes(numbers), projection)
            for numbers in _planes_by_channel(stack, repeats)
        ]
    warnings = tuple(
        f"{source.name} has {n} {_REPEATS[axis]}. The first is used." for axis, n in repeats.items()
    )
    return Picture(
        channels=np.array(channels, float),
        pixel_um=stack.scales.pixel_width_um or 0,
        aspect=stack.scales.aspect,
        warnings=warnings,
    )


def _of_array(image: Array) -> Picture:
    has_channels_first = image.ndim == 3 and len(image) <= min(image.shape[1:])
    if not (image.ndim == 2 or has_channels_first):
        raise aisid.UsageError("Give the image as rows × columns, with any channels first.")
    return Picture(image.reshape(-1, *image.shape[-2:]).astype(float), pixel_um=0)


def _repeats(stack: Stack) -> dict[str, int]:
    """The size of each axis along which a file holds several pictures."""
    sizes = dict(stack.sizes)
    if sizes.get("Z", 1) <= 1:
        # With no other stack, ImageJ's users may well have saved depth as time.
        sizes.pop("T", None)
    return {axis: sizes[axis] for axis in _REPEATS if sizes.get(axis, 1) > 1}


def _planes_by_channel(stack: Stack, repeats: Mapping[str, int]) -> Array:
    """The numbers of the planes of the first picture, in a row for each channel."""
    axes = [axis for axis, _ in stack.sizes]
    numbers = stack.numbers
    for axis in repeats:
        numbers = numbers.take([0], axes.index(axis))
    colours = [i for i, axis in enumerate(axes) if axis == "C"]
    numbers = np.moveaxis(numbers, colours, range(len(colours)))
    return numbers.reshape(int(np.prod(numbers.shape[: len(colours)])), -1)


def _projected(planes: Array, projection: str) -> Array:
    if projection == Projection.MEAN:
        return planes.mean(axis=0)
    return planes.max(axis=0)


def _along(image: Array, line: Line, pixel_um: float, marker: str) -> Profile:
    along_px = np.arange(0, line.length_px + 1e-9)
    reach = max(1.0, _WIDTH_UM / 2 / pixel_um)
    band = line.across(image, along_px, np.linspace(-reach, reach, 2 * int(reach) + 1))
    return Profile(marker, along_px * pixel_um, band.mean(axis=1))


def along_lines(
    picture: Picture, lines: Sequence[Line], markers: Mapping[int, str], *, criterion: Criterion
) -> list[aisid.Result]:
    """A result for each line and each marker. `markers` has their names by channel."""
    return [
        _on_line(picture, line, channel=channel, marker=marker, criterion=criterion)
        for line, (channel, marker) in product(lines, markers.items())
    ]


def _on_line(
    picture: Picture, line: Line, *, channel: int, marker: str, criterion: Criterion
) -> aisid.Result:
    """The limits along one line, and the diameter of the AIS between them."""
    image = picture.channels[channel]
    pixel_um = picture.pixel_um
    stain = limits(_along(image, line, pixel_um=pixel_um, marker=marker), criterion, line.name)
    start_px = (stain.start_um.value or 0) / pixel_um
    end_px = min((stain.end_um.value or np.inf) / pixel_um, line.length_px)
    diameter = cross_section.diameter(image, line, pixel_um=pixel_um, span_px=(start_px, end_px))
    along_px = np.linspace(0, line.length_px, 200)
    around, xy_um = _around(picture, channel, line.at(along_px))
    return replace(
        stain,
        measures={**stain.measures, "diameter_um": diameter},
        tables={**stain.tables, "_path": {"distance_um": along_px * pixel_um, **xy_um}},
        traces={**stain.traces, "image": around},
        warnings=(*picture.warnings, *line.warnings, *stain.warnings),
    )


def of_the_soma(picture: Picture, channel: int, xy: Sequence[float]) -> aisid.Result:
    image = picture.channels[channel]
    area, outline = find_soma(image, xy, pixel_um=picture.pixel_um, aspect=picture.aspect)
    if not len(outline):
        outline = np.array([xy[:2]])
    around, xy_um = _around(picture, channel, outline)
    return aisid.Result(
        kind=Kind.SOMA.value,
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
    step = -(-max(part.shape) // _WIDEST)
    part = part[::step, ::step]
    low, high = np.quantile(part, [0.01, 0.998])
    shades = (255 * ((part - low) / (high - low or 1)).clip(0, 1)).astype(np.uint8)
    x_um, y_um = ((xy_px - (left, top)) * sizes_um).T
    image = aisid.Trace(shades, "", start=0, step=step * picture.pixel_um, axis_unit="µm")
    return image, {"x_um": x_um, "y_um": y_um}


def choose_channels(asked: Mapping[int, str], n: int, name: str) -> dict[int, str]:
    """The marker of each channel, by its index. The user counts them from 1, as ImageJ does."""
    for number in asked:
        if not 1 <= number <= n:
            raise aisid.InputError(f"{name} has no channel '{number}'. Choose from 1 to {n}.")
    if asked:
        return {number - 1: marker or f"channel {number}" for number, marker in asked.items()}
    if n == 1:
        return {0: ""}
    return {i: f"channel {i + 1}" for i in range(n)}
