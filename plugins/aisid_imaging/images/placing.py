"""From a path as its file has it to a line in the pixels of an image."""

from __future__ import annotations

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from aisid_imaging.images.lines import Line, smoothed

_STAIRS_PX = 1.5  # points no farther apart go from each pixel to a neighbour
_WIDEST_STEP_UM = 2.0  # between the planes of a stack that shows an axon
_SAME_SCALE = 0.02  # scales that differ by less were only rounded differently


class Voxel(NamedTuple):
    pixel_um: float
    aspect: float = 1.0
    step_um: float | None = None  # from plane to plane, where it is known


def in_pixels(line: Line, voxel: Voxel, *, in_um: bool, with_depth: bool) -> Line:
    """`in_um` says that coordinates are in µm, where the line's file does not state their unit."""
    if line.in_um is not None:
        in_um = line.in_um
    corners = line.corners
    if in_um:
        corners = corners / np.array([voxel.pixel_um, voxel.pixel_um * voxel.aspect])
    warnings = _of_scale(line, voxel)
    line = replace(line, corners=corners, in_um=None, aspect=voxel.aspect, warnings=warnings)
    if with_depth:
        return _with_depth(line, voxel, in_um=in_um)
    return line


def without_stairs(line: Line, voxel: Voxel) -> Line:
    """Smooth a line that goes from pixel to pixel, or from plane to plane in small steps."""
    step_px = np.median(np.hypot(*np.diff(line.corners, axis=0).T))
    plane_px = 0.0
    has_stairs = line.drawn.is_by_tracer and step_px <= _STAIRS_PX
    if line.depth_px is not None:
        rises_px = np.abs(np.diff(line.depth_px))
        plane_px = min(rises_px[rises_px > 0].min(), _WIDEST_STEP_UM / voxel.pixel_um)
        has_stairs |= not rises_px.all() and step_px < _STAIRS_PX * plane_px
    if not has_stairs:
        return line
    return smoothed(line, _STAIRS_PX, depth_sigma_px=plane_px)


def _with_depth(line: Line, voxel: Voxel, *, in_um: bool) -> Line:
    """A path with one z throughout is flat. Unless that is 0, it tells the path's plane."""
    z = line.drawn.z
    if z is None or not z.any():
        return line
    if line.drawn.z_in_um is not None:
        in_um = line.drawn.z_in_um
    z_per_plane = voxel.step_um if in_um else 1.0
    if not np.ptp(z):
        if z_per_plane:
            return replace(line, drawn=line.drawn._replace(plane=1 + round(z[0] / z_per_plane)))
        return line
    um_per_z = 1.0 if in_um else voxel.step_um
    if not um_per_z:
        return line
    return replace(line, depth_px=z * um_per_z / voxel.pixel_um)


def _of_scale(line: Line, voxel: Voxel) -> tuple[str, ...]:
    if line.drawn.voxel_um is None:
        return ()
    traced_um = line.drawn.voxel_um[0]
    if abs(traced_um / voxel.pixel_um - 1) < _SAME_SCALE:
        return ()
    return (
        f"The path was traced on pixels of {traced_um:.3g} µm, but these are "
        f"{voxel.pixel_um:.3g} µm. Check with --figure that it lies on the neurite.",
    )
