"""Follow a neurite between two pixels, and say when the way is in doubt."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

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


def trace(ends: Line, image: Array, pixel_um: float) -> Line:
    """The brightest of three ways between the ends of a line, each found by Dijkstra's method."""
    smooth = ndimage.gaussian_filter(image.astype(float), 1.0)
    light = np.clip(smooth - np.median(smooth), 0, None)
    light /= np.quantile(light, 0.99) or light.max() or 1
    costs = [*((light + _DARK) ** power for power in _POWERS), 1 + _DARK - light.clip(max=1)]
    ways = [smoothed(_cheapest(ends, cost), 2.5) for cost in costs]
    points = [way.fine()[1][::10] for way in ways]
    lit = [ndimage.map_coordinates(light, own.T[::-1], order=1) for own in points]
    best, other = np.argsort([-own.mean() for own in lit[:2]])
    # The last way hardly minds the dark. It wins only by gathering clearly more of the marker.
    if lit[2].sum() > _MORE * lit[best].sum():
        best, other = 2, best
    pair = points[best], points[other]
    apart_um = max(cKDTree(a).query(b)[0].max() for a, b in (pair, pair[::-1])) * pixel_um
    doubts = {
        f"another way runs up to {apart_um:.0f} µm from it": apart_um > _APART_UM,
        "it makes a long detour": ways[best].along_px[-1] > _WINDING * ends.along_px[-1],
        "it crosses a long dark stretch": np.mean(lit[best] < 2 * _DARK) > 0.2,
    }
    why = " and ".join(doubt for doubt, holds in doubts.items() if holds)
    warning = f"The route of --trace is doubtful: {why}. Check it with --figure, or draw the path."
    return replace(ways[best], warnings=(warning,) * bool(why))


def _cheapest(ends: Line, cost: Array) -> Line:
    index = np.arange(cost.size).reshape(cost.shape)
    pairs: list[tuple[Any, ...]] = [
        (index[:, :-1], index[:, 1:], 1.0),
        (index[:-1], index[1:], ends.aspect),
        (index[:-1, :-1], index[1:, 1:], np.hypot(1, ends.aspect)),
        (index[:-1, 1:], index[1:, :-1], np.hypot(1, ends.aspect)),
    ]
    a, b = (np.concatenate([pair[i].ravel() for pair in pairs]) for i in (0, 1))
    steps = np.concatenate([np.full(pair[0].size, pair[2]) for pair in pairs])
    graph = sparse.csr_array((steps * (cost.flat[a] + cost.flat[b]), (a, b)), (cost.size,) * 2)
    x, y = ends.corners.round().astype(int).T
    start, node = index[y.clip(0, len(cost) - 1), x.clip(0, cost.shape[1] - 1)]
    _, previous = sparse.csgraph.dijkstra(graph, False, start, return_predecessors=True)
    way = [node]
    while way[-1] != start:
        way.append(previous[way[-1]])
    return replace(ends, corners=np.column_stack(np.unravel_index(way[::-1], cost.shape))[:, ::-1])
