"""A line along a neurite, on a picture whose pixels need not be square."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import ndimage

from aisid_imaging.estimates import Array

_STEP_PX = 0.1  # between the points of a fine line, which then places any pixel well enough


@dataclass(frozen=True, eq=False)
class Line:
    """Its corners are in pixels. Lengths along and across it are in widths of a pixel."""

    name: str
    corners: Array  # points × (x, y)
    in_um: bool | None = None  # None unless its file states the unit
    aspect: float = 1.0  # a pixel's height over its width
    warnings: tuple[str, ...] = ()

    @cached_property
    def along_px(self) -> Array:
        """The distance of each corner from the start."""
        steps = np.diff(self.squared(self.corners), axis=0)
        return np.r_[0, np.cumsum(np.hypot(*steps.T))]

    @property
    def length_px(self) -> float:
        return self.along_px[-1]

    def squared(self, xy: Array) -> Array:
        """Convert points or steps to square pixels, in which lengths and angles are true."""
        return xy * np.array([1, self.aspect])

    def at(self, along_px: Array) -> Array:
        """The points at these distances from the start."""
        return np.column_stack(
            [np.interp(along_px, self.along_px, axis) for axis in self.corners.T]
        )

    def fine(self) -> tuple[Array, Array]:
        """Distances along the line in small steps, and the points there."""
        along = np.linspace(0, self.length_px, int(self.length_px / _STEP_PX) + 2)
        return along, self.at(along)

    def across(self, image: Array, along_px: Array, offsets_px: Array) -> Array:
        """The image on lines at right angles to this one: distances × offsets."""
        heading = self.squared(self.at(along_px + 2) - self.at(along_px - 2))
        length = np.maximum(np.hypot(*heading.T), 1e-9)
        normal = np.column_stack([-heading[:, 1], heading[:, 0]]) / length[:, None]
        normal /= (1, self.aspect)
        points = self.at(along_px)[:, None] + normal[:, None] * offsets_px[:, None]
        x, y = points.transpose(2, 0, 1)
        return ndimage.map_coordinates(image.astype(float), (y, x), order=1, mode="nearest")


def smoothed(line: Line, sigma_px: float) -> Line:
    """Smooth a line, since a staircase of pixels is up to 8% longer than what it follows."""
    points = line.at(np.linspace(0, line.length_px, int(line.length_px) + 2))
    pad = int(4 * sigma_px) + 1
    padded = np.pad(points, ((pad, pad), (0, 0)), "reflect", reflect_type="odd")  # ends stay put
    return replace(line, corners=ndimage.gaussian_filter1d(padded, sigma_px, axis=0)[pad:-pad])
