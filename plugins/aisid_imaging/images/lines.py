"""A line along a neurite, on a picture whose pixels need not be square."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import ndimage

from aisid_imaging.estimates import Array

_STEP_PX = 0.1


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
        return np.r_[0, np.cumsum(np.hypot(*np.diff(self.corners * (1, self.aspect), axis=0).T))]

    def at(self, along_px: Array) -> Array:
        return np.column_stack([np.interp(along_px, self.along_px, c) for c in self.corners.T])

    def fine(self) -> tuple[Array, Array]:
        """Distances along the line in small steps, and the points there."""
        along = np.linspace(0, self.along_px[-1], int(self.along_px[-1] / _STEP_PX) + 2)
        return along, self.at(along)

    def across(self, image: Array, along_px: Array, offsets_px: Array) -> Array:
        """The image on lines at right angles to this one: distances × offsets."""
        heading = (self.at(along_px + 2) - self.at(along_px - 2)) * (1, self.aspect)
        normal = heading[:, ::-1] * (-1, 1) / np.maximum(np.hypot(*heading.T), 1e-9)[:, None]
        normal /= (1, self.aspect)
        x, y = (self.at(along_px)[:, None] + normal[:, None] * offsets_px[:, None]).transpose(
            2, 0, 1
        )
        return ndimage.map_coordinates(image.astype(float), (y, x), order=1, mode="nearest")


def smoothed(line: Line, sigma_px: float) -> Line:
    """Smooth a line, since a staircase of pixels is up to 8% longer than what it follows."""
    points = line.at(np.linspace(0, line.along_px[-1], int(line.along_px[-1]) + 2))
    pad = int(4 * sigma_px) + 1
    padded = np.pad(points, ((pad, pad), (0, 0)), "reflect", reflect_type="odd")  # ends stay put
    return replace(line, corners=ndimage.gaussian_filter1d(padded, sigma_px, axis=0)[pad:-pad])
