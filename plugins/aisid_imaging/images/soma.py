"""The area of a soma in a picture of the filled cell."""

from __future__ import annotations

from collections.abc import Sequence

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


def soma_area(
    image: Array, xy: Sequence[float], pixel_um: float, aspect: float
) -> tuple[aisid.Measure, Array]:
    """The area of the bright body around a pixel, and the x and y of the pixels on its edge."""
    sizes = np.array([pixel_um * aspect, pixel_um])
    centre = np.round([xy[1], xy[0]]).astype(int)
    if not ((centre >= 0) & (centre < image.shape)).all():
        raise aisid.InputError(f"--soma ({xy[0]:g}, {xy[1]:g}) is off the image.")
    first = np.maximum(0, centre - _REACH_UM / sizes).astype(int)
    last = (centre + _REACH_UM / sizes).astype(int) + 1
    part = ndimage.gaussian_filter(image[first[0] : last[0], first[1] : last[1]].astype(float), 1)
    at = tuple(centre - first)
    away_um = np.hypot(*((np.indices(part.shape).T - at) * sizes).T)
    dark, bright = np.quantile(part, 0.2), np.quantile(part[away_um <= _CORE_UM], 0.75)

    def body(level: float) -> Array:
        filled = ndimage.binary_fill_holes(part > dark + level * (bright - dark))
        core = ndimage.distance_transform_edt(np.pad(filled, 1), sizes)[1:-1, 1:-1] > _NEURITE_UM
        labels = ndimage.label(core)[0]
        own = (labels == labels[at]) & core
        return filled & (ndimage.distance_transform_edt(~own, sizes) <= _NEURITE_UM) & own.any()

    bodies = [body(level) for level in _LEVELS]
    areas = [own.sum() * sizes.prod() for own in bodies]
    edge = np.argwhere(bodies[0] & ~ndimage.binary_erosion(bodies[0]))
    outline = (edge + first)[:, ::-1]
    if not areas[0] or bright - dark < 5 * np.median(np.abs(np.diff(part))):
        return aisid.Measure(None, "µm²", missing="no bright soma lies at that point"), outline[:0]
    if (edge <= 1).any() or (edge >= np.array(part.shape) - 2).any():
        return aisid.Measure(
            None, "µm²", (areas[0], None), "the soma has no edge on one side"
        ), outline
    return aisid.Measure(areas[0], "µm²", (min(areas), max(areas))), outline
