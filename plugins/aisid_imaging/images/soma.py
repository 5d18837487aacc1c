"""The area of a soma in a picture of the filled cell."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy import ndimage

import aisid
from aisid_imaging.estimates import Array

_REACH_UM = 30.0  # from the point that the user gives: beyond the edge of any soma
_NEURITE_UM = 2.5  # the radius of the thickest dendrite; what is no thicker is cut off
_CORE_UM = 6.0  # around that point, where a dark nucleus still leaves some bright cytoplasm
# Shares of the way from the background to the soma's brightness. A blurred edge lies at the first;
# the others show how much the area depends on that choice.
_LEVELS = (1 / 2, 1 / 3, 2 / 3)


class Soma(NamedTuple):
    area_um2: aisid.Measure
    outline: Array  # the x and y of the pixels on its edge


def find_soma(image: Array, xy: Sequence[float], *, pixel_um: float, aspect: float) -> Soma:
    """Find the bright body around a pixel."""
    sizes_um = np.array([pixel_um * aspect, pixel_um])
    centre = np.round([xy[1], xy[0]]).astype(int)
    if not ((centre >= 0) & (centre < image.shape)).all():
        raise aisid.InputError(
            f"--soma ({xy[0]:g}, {xy[1]:g}) is off the image. Give X and Y in pixels, counted from "
            "the top left corner."
        )
    first = np.maximum(0, centre - _REACH_UM / sizes_um).astype(int)
    last = (centre + _REACH_UM / sizes_um).astype(int) + 1
    part = ndimage.gaussian_filter(image[first[0] : last[0], first[1] : last[1]].astype(float), 1)
    seed = tuple(centre - first)
    away_um = np.hypot(*((np.indices(part.shape).T - seed) * sizes_um).T)
    dark = np.quantile(part, 0.2)
    contrast = np.quantile(part[away_um <= _CORE_UM], 0.75) - dark

    bodies = [_body(part > dark + level * contrast, seed, sizes_um) for level in _LEVELS]
    areas = [body.sum() * sizes_um.prod() for body in bodies]
    edge = np.argwhere(bodies[0] & ~ndimage.binary_erosion(bodies[0]))
    outline = (edge + first)[:, ::-1]
    if not areas[0] or contrast < 5 * np.median(np.abs(np.diff(part))):
        why = "no bright soma lies at that point"
        return Soma(aisid.Measure(None, "µm²", missing=why), outline[:0])
    if (edge <= 1).any() or (edge >= np.array(part.shape) - 2).any():
        why = "the soma has no edge on one side"
        return Soma(aisid.Measure(None, "µm²", interval=(areas[0], None), missing=why), outline)
    return Soma(aisid.Measure(areas[0], "µm²", (min(areas), max(areas))), outline)


def _body(is_bright: Array, seed: tuple[int, ...], sizes_um: Array) -> Array:
    """The bright region around `seed`, with its holes filled and its neurites cut off."""
    filled = ndimage.binary_fill_holes(is_bright)
    depth_um = ndimage.distance_transform_edt(np.pad(filled, 1), sizes_um)[1:-1, 1:-1]
    labels, _ = ndimage.label(depth_um > _NEURITE_UM)
    if not labels[seed]:
        return np.zeros_like(filled)
    from_core_um = ndimage.distance_transform_edt(labels != labels[seed], sizes_um)
    return filled & (from_core_um <= _NEURITE_UM)
