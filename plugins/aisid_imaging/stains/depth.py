"""What a line sees of a stack: its own depth, the planes on which it was drawn, or all planes."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import ndimage

import aisid
from aisid_imaging.estimates import Array
from aisid_imaging.images.lines import Line
from aisid_imaging.stains import bands
from aisid_imaging.stains.pictures import Picture
from aisid_imaging.stains.profiles import Profile

_SMOOTH_UM = 1.0  # along the path, which closes the gaps of a beaded stain
_FAINT = 0.2  # of a neurite's peak: with less light than this, it has ended or is out of focus
_LOWER_LIMIT = "so the length is a lower limit"


class View(NamedTuple):
    profile: Profile
    image: Array  # in which to show the line, and to measure its diameter
    warnings: tuple[str, ...] = ()


@dataclass(frozen=True)
class Channel:
    """One channel of a picture. Its planes are read only if a line needs them."""

    picture: Picture
    index: int

    @cached_property
    def planes(self) -> Array:
        return self.picture.planes(self.index)

    def view(self, line: Line) -> View:
        picture = self.picture
        is_stack = picture.n_planes > 1
        if is_stack and line.depth_px is not None and picture.step_um:
            return self._through(line, picture.step_um)
        if is_stack and line.drawn.plane:
            return self._around_its_plane(line)
        warnings: tuple[str, ...] = ()
        if line.depth_px is not None:
            warnings = (
                "Distances include the path's z, but brightness is from the flat image. That is "
                "right only if this is a projection of the stack that was traced.",
            )
        elif is_stack:
            warnings = (self._of_projection(),)
        return View(self._projected(line), picture.channels[self.index], warnings)

    def _projected(self, line: Line) -> Profile:
        picture = self.picture
        image, is_clipped = picture.channels[self.index], picture.is_clipped[self.index]
        return bands.on_image(image, is_clipped, line, pixel_um=picture.pixel_um)

    def _of_projection(self) -> str:
        advice = "use --trace, or a path with z coordinates"
        if not self.picture.step_um:
            advice = f"give --step-um, and {advice}"
        return (
            f"The path was measured on a projection of {self.picture.n_planes} planes, "
            f"{_LOWER_LIMIT}. To measure in depth, {advice}."
        )

    def _through(self, line: Line, step_um: float) -> View:
        picture = self.picture
        depths_um = line.depth_at(line.along_px) * picture.pixel_um
        deepest_um = (picture.n_planes - 1) * step_um
        if depths_um.min() < -step_um or depths_um.max() > deepest_um + step_um:
            raise aisid.InputError(
                f"Path {line.name} runs out of the stack: its z goes from {depths_um.min():.3g} "
                f"to {depths_um.max():.3g} µm, and the planes from 0 to {deepest_um:.3g} µm. "
                "Check the unit of z, and --step-um."
            )
        profile = bands.in_stack(
            self.planes,
            line,
            pixel_um=picture.pixel_um,
            step_um=step_um,
            projection=picture.projection,
            top=picture.ceilings[self.index],
        )
        warnings: tuple[str, ...] = ()
        if np.ptp(profile.values) < _FAINT * np.ptp(self._projected(line).values):
            warnings = (
                "The marker is much brighter above or below the path than on it. Unless that is "
                "another cell, check the path's z, and --step-um.",
            )
        return View(profile, picture.channels[self.index], warnings)

    def _around_its_plane(self, line: Line) -> View:
        picture = self.picture
        first, stop = self._planes_of_neurite(line)
        planes = self.planes[first:stop]
        image = bands.projected(planes, picture.projection)
        is_clipped = planes.max(axis=0) >= picture.ceilings[self.index]
        profile = bands.on_image(image, is_clipped, line, pixel_um=picture.pixel_um)
        if picture.step_um:
            how = (
                f"on a projection of planes {first + 1} to {stop}, {_LOWER_LIMIT}. To measure in "
                "depth, use --trace, or a path with z coordinates."
            )
        else:
            how = (
                f"in that plane alone, {_LOWER_LIMIT} if the axon leaves that plane. If the planes "
                "are depths, give --step-um."
            )
        warning = f"The path was drawn on plane {line.drawn.plane}. It was measured {how}"
        return View(profile, image, (warning,))

    def _planes_of_neurite(self, line: Line) -> tuple[int, int]:
        """The first plane that the neurite in the line's plane reaches, and the one after its last.

        Planes without a known step may be different fields, so the line then keeps to its own.
        """
        n_planes = self.picture.n_planes
        drawn = int(np.clip(line.drawn.plane - 1, 0, n_planes - 1))
        if not self.picture.step_um:
            return drawn, drawn + 1
        x, y = line.at(np.arange(line.length_px)).T
        under = [
            ndimage.map_coordinates(plane, (y, x), float, order=1, mode="nearest")
            for plane in self.planes
        ]
        light = ndimage.gaussian_filter1d(under, _SMOOTH_UM / self.picture.pixel_um, axis=1)
        light -= np.quantile(light, _FAINT)
        peak = light[drawn].argmax()
        if not light[drawn, peak] > _FAINT**2 * light.max():  # that plane only happened to be shown
            return 0, n_planes
        neurites, _ = ndimage.label(light > _FAINT * light[drawn, peak], np.ones((3, 3)))
        reached = np.flatnonzero((neurites == neurites[drawn, peak]).any(axis=1))
        return int(reached[0]), int(reached[-1]) + 1
