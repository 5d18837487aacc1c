"""The brightness in a band along a line and beside it, on a flat image or through a stack."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial

import numpy as np
from scipy import ndimage

from aisid_imaging.estimates import Array
from aisid_imaging.images.lines import Line
from aisid_imaging.stains.profiles import Profile
from aisid_imaging.words import Projection

_WIDTH_UM = 1.0  # of the band that is averaged across the path: about an axon's
_THICKNESS_UM = 2.0  # that is projected around a path with depth, which is seldom surer than that
_BESIDE = (-4.5, -3.5, -2.5, 2.5, 3.5, 4.5)  # widths from the path to the bands of background
_BACKGROUND_UM = 5.0  # along the path: over twice the width of a neurite that crosses those bands
_PILE = 10  # pixels at the very brightest value; noise leaves one or two there
_PILE_RATIO = 3  # and that many times those at the next value, as no tail of a histogram has


def projected(planes: Array, projection: str) -> Array:
    if projection == Projection.MEAN:
        return planes.mean(axis=0, dtype=float)
    return planes.max(axis=0).astype(float)


def ceiling(brightest: Array, n_bits: int | None) -> float:
    """The value at which a channel is clipped, or infinity. `brightest` has the file's type."""
    top = brightest.max()
    if brightest.dtype.kind in "iu" and top == np.iinfo(brightest.dtype).max:
        return float(top)
    if n_bits and top == 2**n_bits - 1:
        return float(top)
    lower = brightest[brightest < top]
    if lower.size:
        n_next = np.count_nonzero(lower == lower.max())
        if brightest.size - lower.size >= max(_PILE, _PILE_RATIO * n_next):
            return float(top)
    return np.inf


def on_image(image: Array, is_clipped: Array, line: Line, *, pixel_um: float) -> Profile:
    along_px = _along_px(line)
    return _profile(
        line,
        pixel_um,
        image.shape,
        values=partial(line.across, image, along_px),
        clipped=lambda offsets_px: line.across(is_clipped, along_px, offsets_px) > 0.5,
    )


def in_stack(
    planes: Array, line: Line, *, pixel_um: float, step_um: float, projection: str, top: float
) -> Profile:
    """Project only a thin layer around the line, at right angles to it however it dives."""
    along_px = _along_px(line)
    n_layers = 2 * int(np.ceil(_THICKNESS_UM / min(step_um, _WIDTH_UM / 2) / 2)) + 1
    layers_px = np.linspace(-0.5, 0.5, n_layers) * _THICKNESS_UM / pixel_um
    voxel_px = np.array([1, line.aspect, step_um / pixel_um])
    upward = layers_px[:, None, None, None] * line.upward(along_px)[:, None] / voxel_px

    def layers(offsets_px: Array, order: int) -> Array:
        x, y = line.beside(along_px, offsets_px).transpose(2, 0, 1)
        z = np.broadcast_to(line.depth_at(along_px)[:, None] / voxel_px[2], x.shape)
        points = np.stack([x, y, z], axis=-1) + upward
        along_axes = np.moveaxis(points, -1, 0)[::-1]
        return ndimage.map_coordinates(planes, along_axes, float, order=order, mode="nearest")

    return _profile(
        line,
        pixel_um,
        planes.shape[1:],
        values=lambda offsets_px: projected(layers(offsets_px, order=1), projection),
        clipped=lambda offsets_px: layers(offsets_px, order=0).max(axis=0) >= top,
    )


def _along_px(line: Line) -> Array:
    return np.arange(0, line.length_px + 1e-9)


def _profile(
    line: Line,
    pixel_um: float,
    shape: tuple[int, ...],
    *,
    values: Callable[[Array], Array],
    clipped: Callable[[Array], Array],
) -> Profile:
    """Both functions take offsets from the line, and give distances × offsets."""
    along_px = _along_px(line)
    reach = max(1.0, _WIDTH_UM / 2 / pixel_um)
    offsets_px = np.linspace(-reach, reach, 2 * int(reach) + 1)
    sides = []
    for widths in _BESIDE:
        middle_px = 2 * reach * widths
        middle = line.beside(along_px, np.array([middle_px]))[:, 0]
        is_on_image = ((middle > -0.5) & (middle < np.array(shape[::-1]) - 0.5)).all(axis=1)
        band = ndimage.uniform_filter1d(
            values(middle_px + offsets_px).mean(axis=1), len(offsets_px)
        )
        sides.append(np.where(is_on_image, band, np.nan))
    return Profile(
        marker="",
        distance_um=along_px * pixel_um,
        values=values(offsets_px).mean(axis=1),
        background=_sliding_median(np.array(sides), reach=int(_BACKGROUND_UM / 2 / pixel_um)),
        saturated=clipped(offsets_px).mean(axis=1),
        width_um=2 * reach * pixel_um,
    )


def _sliding_median(sides: Array, reach: int) -> Array | None:
    """The median of the sides, and then along the path; None if the image has no room for any."""
    n = sides.shape[1]
    known = np.flatnonzero(np.isfinite(sides).any(axis=0))
    if not known.size:
        return None
    level = np.interp(np.arange(n), known, np.nanmedian(sides[:, known], axis=0))
    return ndimage.median_filter(level, 2 * reach + 1, mode="mirror")
