"""The light beside the neurites: its level, where to watch it, and any flashes in it."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.spatial import cKDTree

from aisid_imaging.estimates import Array
from aisid_imaging.movies.noise import spread

_FEWEST_ROWS = 7  # a narrower picture lies wholly in the blur of the neurite
_FLOOR = 0.25  # the quantile of the picture that is background even where it has few rows
_DARKEST = 0.02  # the quantile that shows how uneven the background is, past any dead pixels
_STANDS_OUT = 5.0  # times that unevenness: the brightest pixels of mere noise reach 2
_BRIGHTER = 1.3  # than most of the picture: such a path stands out, however uneven that is
_UNLIT = 0.05  # of the neurite's light: a pixel with less counts as background
_PIXELS_EACH = 24  # nearest to a stretch are watched, which reaches both sides of the neurite
_SPOT_PX = 6  # the side of the squares in which they are averaged, to save memory
_REACH_PX = 5.0  # the SD of the weights by which a stretch blends the spots around it
_LEAST_SPREAD_PX = 0.7  # spots with a smaller SD in a direction lie in a row, and tell no slope
_EDGE_FRAMES = 2  # a flash that starts within a frame has its full size in the next
_CLEAR_SD = 7.0  # noise passes this in no movie, even where counts are few
_MOST_SEEN = 0.25  # of a spike: the background sees no more of it, through the microscope's blur


class Background(NamedTuple):
    """The background's level, and the spots beside the paths in which it is watched."""

    level: float
    spots: sparse.csr_array  # spots × pixels: the weights that average each spot
    shares: Array  # stretches × spots: how much each spot tells of the light on each stretch


def find_background(image: Array, pixels: list[Array], rows_late: Array) -> Background | None:
    """The background, if the paths stand out from one. `pixels` are those of each stretch.

    The camera's offset is part of the background, and is taken off with it. `rows_late` is the
    number of rows that a rolling shutter exposes before each pixel.
    """
    if min(image.shape) < _FEWEST_ROWS:
        return None
    light = image.ravel()
    darkest, level, typical = np.quantile(light, [_DARKEST, _FLOOR, 0.5])
    height = np.median([light[stretch].max() for stretch in pixels]) - level
    is_brighter = light[np.concatenate(pixels)].mean() > _BRIGHTER * typical
    if height <= 0 or not (is_brighter or height > _STANDS_OUT * (level - darkest)):
        return None
    rows, columns = np.indices(image.shape)
    places = np.column_stack([columns.ravel(), rows.ravel(), rows_late.ravel()])
    own_light = np.maximum(light - level, _UNLIT * height)
    centres = np.array([np.average(places[each], 0, own_light[each]) for each in pixels])
    unlit = np.flatnonzero(light < level + _UNLIT * height)
    tree = cKDTree(places[unlit, :2], balanced_tree=False)
    _, nearest = tree.query(centres[:, :2], k=min(_PIXELS_EACH, len(unlit)))
    watched = unlit[np.unique(nearest)]
    _, spot, sizes = np.unique(
        places[watched, :2] // _SPOT_PX, axis=0, return_inverse=True, return_counts=True
    )
    spot = spot.ravel()
    spots = sparse.csr_array((1 / sizes[spot], (spot, watched)), (len(sizes), image.size))
    spot_places = spots @ places
    shares = np.array([_shares(centre, spot_places, sizes) for centre in centres])
    return Background(float(level), spots, shares)


def _shares(place: Array, spot_places: Array, sizes: Array) -> Array:
    """The weights that fit a plane to the spots near a place, which is x, y and the rows late.

    A flash is seldom even, and under a rolling shutter each row sees it at another time.
    """
    squares = ((spot_places - place)[:, :2] ** 2).sum(axis=1)
    nearness = sizes * np.exp((squares.min() - squares) / (2 * _REACH_PX**2))
    nearness /= nearness.sum()
    centre = nearness @ spot_places
    apart = spot_places - centre
    variances, directions = np.linalg.eigh((nearness * apart.T) @ apart)
    has_slope = variances > _LEAST_SPREAD_PX**2
    along = directions[:, has_slope] / np.sqrt(variances[has_slope])
    return nearness * (1 + (apart @ along) @ ((place - centre) @ along))


def flash_size(on_paths: Array, beside: Array) -> float:
    """The background's sudden changes over the neurite's light, from both in counts a pixel."""
    neurite = on_paths - beside
    steps = beside[_EDGE_FRAMES:] - beside[:-_EDGE_FRAMES]
    neurite_steps = neurite[_EDGE_FRAMES:] - neurite[:-_EDGE_FRAMES]
    least = _CLEAR_SD * spread(steps) + _MOST_SEEN * np.abs(neurite_steps)
    is_edge = np.abs(steps) > least
    if not is_edge.any():
        return 0.0
    return np.median(np.abs(steps[is_edge])) / np.median(neurite)
