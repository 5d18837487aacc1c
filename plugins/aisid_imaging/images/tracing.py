"""Follow a neurite between two pixels, and say when the way is in doubt."""

from __future__ import annotations

from dataclasses import replace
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


class _Way(NamedTuple):
    line: Line
    points: Array  # about one in each pixel
    light: Array  # at each point


def trace(ends: Line, image: Array, pixel_um: float) -> Line:
    """The brightest of three ways between the ends of a line, each found by Dijkstra's method."""
    smooth = ndimage.gaussian_filter(image.astype(float), 1.0)
    light = np.clip(smooth - np.median(smooth), 0, None)
    light /= np.quantile(light, 0.99) or light.max() or 1
    ways = [_way(ends, light, cost=(light + _DARK) ** power) for power in _POWERS]
    best, other = sorted(ways, key=lambda way: -way.light.mean())
    # The third way hardly minds the dark. It wins only by gathering clearly more of the marker.
    direct = _way(ends, light, cost=1 + _DARK - light.clip(max=1))
    if direct.light.sum() > _MORE * best.light.sum():
        best, other = direct, best
    doubts = _doubts(best, ends, apart_um=_apart_px(best, other) * pixel_um)
    if not doubts:
        return best.line
    why = " and ".join(doubts)
    warning = f"The route of --trace is doubtful: {why}. Check it with --figure, or draw the path."
    return replace(best.line, warnings=(warning,))


def _way(ends: Line, light: Array, cost: Array) -> _Way:
    line = smoothed(_cheapest(ends, cost), 2.5)
    _, fine_points = line.fine()
    points = fine_points[::10]
    return _Way(line, points, ndimage.map_coordinates(light, points.T[::-1], order=1))


def _apart_px(one: _Way, other: _Way) -> float:
    """The farthest that either way strays from the other."""
    from_one, _ = cKDTree(one.points).query(other.points)
    from_other, _ = cKDTree(other.points).query(one.points)
    return max(from_one.max(), from_other.max())


def _doubts(way: _Way, ends: Line, apart_um: float) -> list[str]:
    doubts = []
    if apart_um > _APART_UM:
        doubts.append(f"another way runs up to {apart_um:.0f} µm from it")
    if way.line.length_px > _WINDING * ends.length_px:
        doubts.append("it makes a long detour")
    if np.mean(way.light < 2 * _DARK) > _DARK_SHARE:
        doubts.append("it crosses a long dark stretch")
    return doubts


def _cheapest(ends: Line, cost: Array) -> Line:
    x, y = ends.corners.round().astype(int).T
    rows, columns = cost.shape
    start, end = y.clip(0, rows - 1) * columns + x.clip(0, columns - 1)
    _, previous = sparse.csgraph.dijkstra(
        _graph(cost, ends.aspect), directed=False, indices=start, return_predecessors=True
    )
    backwards = [end]
    while backwards[-1] != start:
        backwards.append(previous[backwards[-1]])
    way_y, way_x = np.unravel_index(backwards[::-1], cost.shape)
    return replace(ends, corners=np.column_stack([way_x, way_y]))


def _graph(cost: Array, aspect: float) -> sparse.csr_array:
    """Join each pixel to its eight neighbours, at the cost of both times the step's length."""
    index = np.arange(cost.size).reshape(cost.shape)
    diagonal = np.hypot(1, aspect)
    neighbours = [
        (index[:, :-1], index[:, 1:], 1.0),
        (index[:-1], index[1:], aspect),
        (index[:-1, :-1], index[1:, 1:], diagonal),
        (index[:-1, 1:], index[1:, :-1], diagonal),
    ]
    starts = np.concatenate([start.ravel() for start, _, _ in neighbours])
    ends = np.concatenate([end.ravel() for _, end, _ in neighbours])
    lengths = np.concatenate([np.full(start.size, length) for start, _, length in neighbours])
    costs = lengths * (cost.flat[starts] + cost.flat[ends])
    return sparse.csr_array((costs, (starts, ends)), (cost.size, cost.size))
