"""Follow a neurite between two pixels, through any depth, and say when the way is in doubt."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import replace
from itertools import product
from typing import NamedTuple

import numpy as np
from scipy import ndimage, sparse
from scipy.spatial import cKDTree

from aisid_imaging.estimates import Array
from aisid_imaging.images.lines import Line, smoothed

# The cost of a step is its light to one of these powers. The first keeps to whatever is lit,
# however far round; the second crosses a dark stretch sooner than follow another neurite.
_POWERS = (-2, -1)
_DARK = 0.02  # of the brightest neurites: less light than this is none
_MORE = 1.25  # two ways along one neurite differ in their light by less
_APART_UM = 3.0  # two ways that part by more are on different neurites
_WINDING = 1.6  # a way this much longer than the straight one has turned more than a half circle
_DARK_SHARE = 0.2  # a way that is dark for more of its length may have left its neurite
_BLUR_UM = 0.5  # an axon's radius, which merges its rings and its two walls into one ridge
_CELL_UM = _BLUR_UM / 2  # finer pixels add nothing after that blur, and are binned
_RESOLVING_UM = 0.1  # larger pixels show no rings, and the blur would only dim a thin axon
_MOST_CELLS = 400_000  # which are searched in a second or two
_ASIDE_UM = 15.0  # the least room that a way is given to either side
_SMOOTH_CELLS = 2.5  # takes the stairs out of a way

Box = tuple[slice, slice]  # rows and columns


class Depth(NamedTuple):
    """The stack of which an image is the projection."""

    within: Callable[[Box], Array]  # gives planes × rows × columns
    step_um: float


class _Grid(NamedTuple):
    """Part of an image, in cells of one or more pixels. Its axes are planes, rows and columns."""

    light: Array  # 0 is the background, and 1 a bright neurite
    first: Array  # the centre of the first cell, in widths of a pixel from that of the image
    sizes: Array  # of a cell, in widths of a pixel

    def cells(self, places: Array) -> Array:
        return (places - self.first) / self.sizes

    def light_at(self, cells: Array) -> Array:
        along_axes = np.moveaxis(cells, -1, 0)
        return ndimage.map_coordinates(self.light, along_axes, order=1, mode="nearest")


class _Way(NamedTuple):
    line: Line
    places: Array  # about one in each pixel
    light: Array  # at each place


def trace(ends: Line, image: Array, pixel_um: float, depth: Depth | None = None) -> Line:
    """The brightest of three ways between the ends of a line, each found by Dijkstra's method."""
    aside_px = max(_ASIDE_UM / pixel_um, ends.length_px)
    box = _box(ends, aside_px)
    grid = _grid(image[box][None], box, np.array([1, ends.aspect, 1]), pixel_um)
    if depth:
        # The stack is searched only around the way that its projection shows.
        flat = _way(ends, grid, cost=(grid.light + _DARK) ** _POWERS[0])
        box = _box(flat.line, max(_ASIDE_UM / pixel_um, ends.length_px / 3))
        voxel_px = np.array([depth.step_um / pixel_um, ends.aspect, 1])
        grid = _grid(depth.within(box), box, voxel_px, pixel_um)
    ways = [_way(ends, grid, cost=(grid.light + _DARK) ** power) for power in _POWERS]
    best, other = sorted(ways, key=lambda way: -way.light.mean())
    # The third way hardly minds the dark. It wins only by clearly more of the marker, in all or
    # for its length.
    direct = _way(ends, grid, cost=1 + _DARK - grid.light.clip(max=1))
    is_brighter = direct.light.mean() > _MORE * best.light.mean()
    if is_brighter or direct.light.sum() > _MORE * best.light.sum():
        best, other = direct, best
    doubts = _doubts(best, apart_um=_apart_px(best, other) * pixel_um)
    if not doubts:
        return best.line
    why = " and ".join(doubts)
    warning = f"The route of --trace is doubtful: {why}. Check it with --figure, or draw the path."
    return replace(best.line, warnings=(warning,))


def _box(line: Line, aside_px: float) -> Box:
    aside = aside_px / np.array([1, line.aspect])
    left, top = np.maximum(0, line.corners.min(axis=0) - aside).astype(int)
    right, bottom = (line.corners.max(axis=0) + aside).astype(int) + 1
    return slice(top, bottom), slice(left, right)


def _grid(planes: Array, box: Box, voxel_px: Array, pixel_um: float) -> _Grid:
    bins = _bins(np.array(planes.shape), voxel_px * pixel_um)
    for axis, n in enumerate(bins):
        starts = np.arange(0, planes.shape[axis], n)
        counts = np.diff(starts, append=planes.shape[axis]).astype(np.float32)
        sums = np.add.reduceat(planes, starts, axis, dtype=np.float32)
        planes = np.moveaxis(np.moveaxis(sums, axis, -1) / counts, -1, axis)
    sizes = bins * voxel_px
    blur = np.array([0, 1, 1]) / bins  # one pixel
    if pixel_um < _RESOLVING_UM or len(planes) > 1:  # one plane is noisier than a projection
        blur = np.maximum(blur, _BLUR_UM / pixel_um / sizes)
    smooth = ndimage.gaussian_filter(np.nan_to_num(planes).astype(float), blur)
    light = np.clip(smooth - np.median(smooth), 0, None)
    light /= np.quantile(light.max(axis=0), 0.99) or light.max() or 1
    corner = np.array([0, box[0].start, box[1].start])
    return _Grid(light, first=(corner + (bins - 1) / 2) * voxel_px, sizes=sizes)


def _bins(shape: Array, voxel_um: Array) -> Array:
    """How many voxels make a cell along each axis. A stack keeps two planes at least."""
    most = np.maximum(1, shape // 2)
    bins = (_CELL_UM / voxel_um).astype(int).clip(1, most)
    while np.prod(shape / bins) > _MOST_CELLS:
        bins[np.where(bins < most, bins * voxel_um, np.inf).argmin()] += 1
    return bins


def _way(ends: Line, grid: _Grid, cost: Array) -> _Way:
    cells = _cheapest(grid.cells(_places(ends, ends.along_px)), cost, grid.sizes)
    is_deep = len(cost) > 1
    if is_deep:
        cells = _centred(cells, grid)
    depth_px, y, x = (grid.first + cells * grid.sizes).T
    corners = np.column_stack([x, y / ends.aspect])
    corners[[0, -1]] = ends.corners
    line = replace(ends, corners=corners, depth_px=depth_px if is_deep else None)
    line = smoothed(line, _SMOOTH_CELLS * grid.sizes[2], depth_sigma_px=grid.sizes[0])
    places = _places(line, line.fine()[0][::10])
    return _Way(line, places, grid.light_at(grid.cells(places)))


def _places(line: Line, along_px: Array) -> Array:
    """Points of a line as depth, y and x, all in widths of a pixel."""
    return np.column_stack([line.depth_at(along_px), line.squared(line.at(along_px))[:, ::-1]])


def _centred(cells: Array, grid: _Grid) -> Array:
    """Move each point to the middle of the light around it, since a stack's cells are coarse."""
    around = cells[:, None] + np.array(list(product((-1, 0, 1), repeat=3)))
    around = around.clip(0, np.array(grid.light.shape) - 1)
    weights = (grid.light_at(around) + _DARK)[..., None] ** 2
    return (around * weights).sum(axis=1) / weights.sum(axis=1)


def _apart_px(one: _Way, other: _Way) -> float:
    """The farthest that either way strays from the other."""
    from_one, _ = cKDTree(one.places).query(other.places)
    from_other, _ = cKDTree(other.places).query(one.places)
    return max(from_one.max(), from_other.max())


def _doubts(way: _Way, apart_um: float) -> list[str]:
    doubts = []
    if apart_um > _APART_UM:
        doubts.append(f"another possible route runs up to {apart_um:.0f} µm from it")
    if way.line.length_px > _WINDING * math.dist(way.places[0], way.places[-1]):
        doubts.append("it makes a long detour")
    if np.mean(way.light < 2 * _DARK) > _DARK_SHARE:
        doubts.append("it crosses a long dark stretch")
    if way.line.depth_px is not None and way.light[0] < 2 * _DARK:
        doubts.append("it starts in the dark, where its depth is a guess")
    return doubts


def _cheapest(ends: Array, cost: Array, sizes: Array) -> Array:
    """The cells of the cheapest way. Each end lies at the peak of light in depth that suits it."""
    (_, *start), (_, *end) = ends.round().astype(int).clip(0, np.array(cost.shape) - 1)
    index = np.arange(cost.size, dtype=np.int32).reshape(cost.shape)
    totals, previous, _ = sparse.csgraph.dijkstra(
        _graph(index, cost, sizes),
        directed=False,
        indices=index[:, *start][_is_least(cost[:, *start])],
        return_predecessors=True,
        min_only=True,
    )
    under_end = index[:, *end][_is_least(cost[:, *end])]
    backwards = [under_end[totals[under_end].argmin()]]
    while len(backwards) < 2 or previous[backwards[-1]] >= 0:
        before = previous[backwards[-1]]
        backwards.append(before if before >= 0 else backwards[-1])  # both ends may share a cell
    return np.column_stack(np.unravel_index(backwards[::-1], cost.shape))


def _is_least(costs: Array) -> Array:
    """Where a cost is no higher than in the planes above and below."""
    return costs == ndimage.minimum_filter1d(costs, 3)


def _graph(index: Array, cost: Array, sizes: Array) -> sparse.csr_array:
    """Join each cell to all that touch it, at the cost of both times the step's length."""
    leaving = {-1: slice(1, None), 0: slice(None), 1: slice(None, -1)}
    starts, ends, costs = [], [], []
    for step in product((-1, 0, 1), repeat=3):
        if step > (0, 0, 0):  # the others are the same steps backwards
            here = tuple(leaving[each] for each in step)
            there = tuple(leaving[-each] for each in step)
            starts.append(index[here].ravel())
            ends.append(index[there].ravel())
            costs.append(np.linalg.norm(sizes * step) * (cost[here] + cost[there]).ravel())
    joined = np.concatenate(starts), np.concatenate(ends)
    return sparse.csr_array((np.concatenate(costs), joined), (cost.size, cost.size))
