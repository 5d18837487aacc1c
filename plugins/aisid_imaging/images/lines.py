"""A line along a neurite, on a picture whose pixels need not be square."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import ndimage

from aisid_imaging.estimates import Array

_STEP_PX = 0.1  # between the points of a fine line, which then places any pixel well enough


class Drawn(NamedTuple):
    """What a path's file tells besides x and y. Numbers count from 1, and 0 is not stated."""

    z: Array | None = None  # of each corner, in µm or in planes from 0
    z_in_um: bool | None = None  # None where z is in µm just if x is
    voxel_um: Array | None = None  # the x, y and z of a voxel in the image that was traced
    time: int = 0
    plane: int = 0
    slice: int = 0  # ImageJ's count through all axes, which it records for a plain stack
    is_by_tracer: bool = False  # such a program may step from pixel to pixel


@dataclass(frozen=True, eq=False)
class Line:
    """Its corners are in pixels. Lengths along and across it are in widths of a pixel."""

    name: str
    corners: Array  # points × (x, y)
    in_um: bool | None = None  # None unless its file states the unit
    aspect: float = 1.0  # a pixel's height over its width
    warnings: tuple[str, ...] = ()
    depth_px: Array | None = None  # of each corner below the first plane; None on a flat line
    drawn: Drawn = Drawn()  # noqa: RUF009

    @cached_property
    def along_px(self) -> Array:
        """The distance of each corner from the start."""
        steps = np.diff(self.squared(self.corners), axis=0)
        lengths = np.hypot(*steps.T)
        if self.depth_px is not None:
            lengths = np.hypot(lengths, np.diff(self.depth_px))
        return np.r_[0, np.cumsum(lengths)]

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

    def depth_at(self, along_px: Array) -> Array:
        if self.depth_px is None:
            return np.zeros(len(along_px))
        return np.interp(along_px, self.along_px, self.depth_px)

    def fine(self) -> tuple[Array, Array]:
        """Distances along the line in small steps, and the points there."""
        along = np.linspace(0, self.length_px, int(self.length_px / _STEP_PX) + 2)
        return along, self.at(along)

    def across(self, image: Array, along_px: Array, offsets_px: Array) -> Array:
        """The image on lines at right angles to this one: distances × offsets."""
        x, y = self.beside(along_px, offsets_px).transpose(2, 0, 1)
        return ndimage.map_coordinates(np.asarray(image, float), (y, x), order=1, mode="nearest")

    def beside(self, along_px: Array, offsets_px: Array) -> Array:
        """Points at right angles to the line, at its depth: distances × offsets × (x, y)."""
        bearing, _ = self._angles(along_px)
        normal = np.column_stack([-np.sin(bearing), np.cos(bearing) / self.aspect])
        return self.at(along_px)[:, None] + normal[:, None] * offsets_px[:, None]

    def upward(self, along_px: Array) -> Array:
        """Unit steps (x, y, z) at right angles both to the line and to the points beside it."""
        bearing, dip = self._angles(along_px)
        back = -np.sin(dip)
        return np.column_stack([back * np.cos(bearing), back * np.sin(bearing), np.cos(dip)])

    def _angles(self, along_px: Array) -> tuple[Array, Array]:
        """The line's direction within the plane, and its angle to the plane."""
        x, y = self.squared(self.at(along_px + 2) - self.at(along_px - 2)).T
        z = self.depth_at(along_px + 2) - self.depth_at(along_px - 2)
        return np.arctan2(y, x), np.arctan2(z, np.hypot(x, y))


def smoothed(line: Line, sigma_px: float, *, depth_sigma_px: float = 0.0) -> Line:
    """Smooth a line, since a staircase of pixels is up to 8% longer than what it follows.

    Planes make higher stairs, so a line with depth may be smoothed more widely.
    """
    if line.depth_px is None:
        depth_sigma_px = 0.0
    sigma_px = max(sigma_px, depth_sigma_px)
    along_px = np.linspace(0, line.length_px, int(line.length_px) + 2)
    points = np.column_stack([line.at(along_px), line.depth_at(along_px)])
    pad = int(4 * sigma_px) + 1
    padded = np.pad(points, ((pad, pad), (0, 0)), "reflect", reflect_type="odd")  # ends stay put
    points = ndimage.gaussian_filter1d(padded, sigma_px, axis=0)[pad:-pad]
    if line.depth_px is None:
        return replace(line, corners=points[:, :2])
    return replace(line, corners=points[:, :2], depth_px=points[:, 2])
