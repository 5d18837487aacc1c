"""Spikes that would spoil the average: the cell has run down, or the LFP holds an artefact."""

from __future__ import annotations

import numpy as np

from aisid.analysis.signal import robust_sd
from aisid.data.result import Array

# The usual limit on change in a patch recording is 20%. Width doubles within a healthy train, as
# potassium channels inactivate, so only more than that counts.
_LEAST_HEIGHT, _MOST_WIDTH = 0.8, 2.0
# The largest of a few hundred normal values has a long right tail: 5 robust SD above its median
# is passed by about one clean spike in 300.
_ARTEFACT_SD = 5.0
# Without noise, as in a simulation, the spread is nil; an artefact must also stand out by half.
_ARTEFACT_RATIO = 1.5
_NEIGHBOURS = 15  # spikes, whose median is then a third as noisy as one of them


def run_down(height_mv: Array, width_ms: Array) -> Array:
    """Mark the spikes that are much smaller or wider than the best quarter of the spikes.

    That quarter is a sound reference even if most of the recording has run down.
    """
    shrunk = height_mv < _LEAST_HEIGHT * np.quantile(height_mv, 0.75)
    return shrunk | (width_ms > _MOST_WIDTH * np.quantile(width_ms, 0.25))


def artefacts(rows: Array, changing: bool = False) -> Array:
    """The rows of the LFP that stray unusually far, anywhere, from the median row.

    Where the LFP is `changing`, as under a drug, each is compared with its neighbours instead.
    """
    rows = rows - rows.mean(axis=1, keepdims=True)
    parts = np.array_split(rows, max(1, len(rows) // _NEIGHBOURS) if changing else 1)
    for part in parts:
        part -= np.median(part[:: max(1, len(part) // 200)], axis=0)
    strays = np.abs(rows, out=rows).max(axis=1)
    usual = np.median(strays)
    limit = max(usual + _ARTEFACT_SD * robust_sd(strays), _ARTEFACT_RATIO * usual)
    return strays > limit
