"""Follow the spikes of a patch recording through a movie that loses frames or runs off its rate."""

from __future__ import annotations

import numpy as np
from scipy import ndimage

from aisid_imaging.estimates import Array
from aisid_imaging.movies.noise import spread

_STEP = 0.25  # frames, between the lags that are tried
_FARTHEST = 200  # frames, by which a movie may slip
_BLUR = 0.7  # frames: enough to make a spike as high at any phase of the frame
_UNEVEN = 0.3  # of their height: spikes differ by as much, beside the noise
_SLIP_COST = 15.0  # in log likelihood: a slip must be millions of times likelier than none
_MET = 0.5  # of their height: what the spikes before the first slip must reach


def slips(trace: Array, known: Array, *, reach: int, height: float) -> Array:
    """How many frames each spike lies later in `trace` than the first one does, against `known`.

    The first lies within `reach` frames of its time. `height` is that of the spikes that show in
    the trace by themselves, or 0.
    """
    smooth = ndimage.gaussian_filter1d(trace, _BLUR)
    lags = np.arange(-max(_FARTHEST, reach), max(_FARTHEST, reach) + _STEP, _STEP)
    is_near = np.abs(lags) <= reach
    light = np.interp(known[:, None] + lags, np.arange(len(smooth)), smooth, left=0, right=0)
    height = max(height / 2, light[:, is_near].mean(axis=0).max())  # the blur may halve a spike
    if height <= 0:
        return np.zeros(len(known))
    variance = spread(smooth) ** 2 + (_UNEVEN * height) ** 2
    scores = height * light.clip(max=2 * height) / variance
    scores[0, ~is_near] = -np.inf
    course = _likeliest(scores)
    at_first = light[course == course[0], course[0]]
    if at_first.mean() < _MET * height:
        return np.zeros(len(known))  # the recordings were never in step
    return lags[course] - lags[course[0]]


def _likeliest(scores: Array) -> Array:
    """Viterbi's course through spikes × lags, in which each change of lag has one cost."""
    totals = scores.copy()
    for spike in range(1, len(totals)):
        before = totals[spike - 1]
        totals[spike] += np.maximum(before, before.max() - _SLIP_COST)
    course = np.full(len(totals), totals[-1].argmax())
    for spike in reversed(range(len(totals) - 1)):
        course[spike] = course[spike + 1]
        if totals[spike].max() - _SLIP_COST > totals[spike, course[spike]]:
            course[spike] = totals[spike].argmax()
    return course
