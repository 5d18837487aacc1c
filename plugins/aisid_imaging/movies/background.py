"""The light beside the neurites: its level, where to watch it, and any flashes in it."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy import ndimage
from scipy.spatial import cKDTree

from aisid_imaging.estimates import Array
from aisid_imaging.movies.noise import spread

_FEWEST_ROWS = 7  # a narrower picture lies wholly in the blur of the neurite
_FLOOR = 0.25  # the quantile of the picture that is background even where it has few rows
_DARKEST = 0.02  # the quantile that shows how uneven the background is, past any dead pixels
_STANDS_OUT = 5.0  # times that unevenness: the brightest pixels of mere noise reach 2
_BRIGHTER = 1.3  # than most of the picture: such a path stands out, however uneven that is
_UNLIT = 0.1  # of the neurite's light: a pixel with less counts as background
_STRETCHES_EACH = 6  # share a spot: a flash or a rolling shutter changes little over 12 pixels
_PIXELS_EACH = 32  # in a spot, which is then less noisy than a stretch
_REACH_PX = 8.0  # the SD of the weights by which a stretch blends the spots around it
_LEAST_SPREAD_PX = 2.0  # spots that lie closer together than this in a direction tell no slope
_EDGE_FRAMES = 2  # a flash that starts within a frame has its full size in the next
_CLEAR_SD = 7.0  # noise passes this in no movie, even where counts are few
_MOST_SEEN = 0.25  # of a spike: the background sees no more of it, through the microscope's blur


class Background(NamedTuple):
    """The background's level, and the spots beside the paths in which it is watched."""

    level: float
    spots: Array  # spots × indices into the flattened image
    shares: Array  # stretches × spots: how much each spot tells of the light on each stretch


class Flashes(NamedTuple):
    size: float  # over the neurite's light; 0 if there are none
    seen: float  # the share of the neurite's changes that reaches the background


def find_background(image: Array, pixels: list[Array], xy: Array) -> Background | None:
    """The background, if the paths stand out from one. Each stretch has `pixels` and an `xy`.

    The camera's offset is part of the background, and is taken off with it.
    """
    if min(image.shape) < _FEWEST_ROWS:
        return None
    light = image.ravel()
    darkest, level, typical = np.quantile(light, [_DARKEST, _FLOOR, 0.5])
    height = np.median([light[stretch].max() for stretch in pixels]) - level
    is_brighter = light[np.concatenate(pixels)].mean() > _BRIGHTER * typical
    if height <= 0 or not (is_brighter or height > _STANDS_OUT * (level - darkest)):
        return None
    unlit = np.flatnonzero(light < level + _UNLIT * height)
    rows, columns = np.unravel_index(unlit, image.shape)
    places = np.column_stack([columns, rows])
    centres = xy[::_STRETCHES_EACH]
    n_each = min(_PIXELS_EACH, len(unlit))
    _, nearest = cKDTree(places, balanced_tree=False).query(centres, k=n_each)
    nearest = nearest.reshape(len(centres), n_each)
    return Background(float(level), unlit[nearest], _shares(xy, places[nearest].mean(axis=1)))


def _shares(xy: Array, spots_xy: Array) -> Array:
    """The weights that fit a plane to the spots near each place, so that a slope is followed."""
    shares = []
    for place in xy:
        squares = ((spots_xy - place) ** 2).sum(axis=1)
        nearness = np.exp((squares.min() - squares) / (2 * _REACH_PX**2))
        nearness /= nearness.sum()
        centre = nearness @ spots_xy
        apart = spots_xy - centre
        scatter = (nearness * apart.T) @ apart + _LEAST_SPREAD_PX**2 * np.eye(2)
        shares.append(nearness * (1 + apart @ np.linalg.solve(scatter, place - centre)))
    return np.array(shares)


def find_flashes(on_paths: Array, beside: Array) -> Flashes:
    """Find sudden changes that the background shares. Both traces are in counts a pixel."""
    neurite = on_paths - beside
    steps = beside[_EDGE_FRAMES:] - beside[:-_EDGE_FRAMES]
    neurite_steps = neurite[_EDGE_FRAMES:] - neurite[:-_EDGE_FRAMES]
    least = _CLEAR_SD * spread(steps) + _MOST_SEEN * np.abs(neurite_steps)
    is_edge = np.abs(steps) > least
    if not is_edge.any():
        return Flashes(size=0.0, seen=0.0)
    is_spike = np.abs(neurite_steps) > _CLEAR_SD * spread(neurite_steps)
    is_spike &= ~ndimage.binary_dilation(is_edge, iterations=_EDGE_FRAMES)
    seen = 0.0
    if is_spike.any():
        seen = np.clip(np.median(steps[is_spike] / neurite_steps[is_spike]), 0, _MOST_SEEN)
    return Flashes(size=np.median(np.abs(steps[is_edge])) / np.median(neurite), seen=float(seen))
