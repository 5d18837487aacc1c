"""Spikes that would spoil the average: the cell has run down, or the LFP holds an artefact."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from aisid.analysis.signal import robust_sd
from aisid.data.result import Array

_LEAST_HEIGHT = 0.8  # the usual limit on change in a patch recording is 20%
# Width doubles within a healthy train, as potassium channels inactivate, so only more counts.
_MOST_WIDTH = 2.0
# The largest of a few hundred normal values has a long right tail: 5 robust SD above its median
# is passed by about one clean spike in 300.
_ARTEFACT_SD = 5.0
# Without noise, as in a simulation, the spread is nil; an artefact must also stand out by half.
_ARTEFACT_RATIO = 1.5
_NEIGHBOURS = 15  # spikes, whose median is then a third as noisy as one of them
_TOGETHER_MS = 1.5  # on either side of the trigger, another cell's spike mixes with this one's
_OTHER_CELL_SD = 3.0  # noise passes this in about one row in 70, which the baseline shows too
_OWN_VARIATION = 0.5  # of its size: the site's own field varies less, even within a burst
_CHANCE_SD = 3.0  # of the count that chance alone gives
_FEWEST_TO_COMPARE = 30  # spikes: with fewer, a tenth of them is within chance


def run_down(height_mv: Array, width_ms: Array) -> Array:
    """Mark the spikes that are much smaller or wider than the best quarter of the spikes.

    That quarter is a sound reference even if most of the recording has run down.
    """
    shrunk = height_mv < _LEAST_HEIGHT * np.quantile(height_mv, 0.75)
    return shrunk | (width_ms > _MOST_WIDTH * np.quantile(width_ms, 0.25))


def artefacts(rows: Array, *, changing: bool = False) -> Array:
    """The rows of the LFP that stray unusually far, anywhere, from the median row.

    Where the LFP is `changing`, as under a drug, each is compared with its neighbours instead.
    """
    rows = rows - rows.mean(axis=1, keepdims=True)
    n_parts = max(1, len(rows) // _NEIGHBOURS) if changing else 1
    for part in np.array_split(rows, n_parts):
        part -= np.median(part[:: max(1, len(part) // 200)], axis=0)
    strays = np.abs(rows, out=rows).max(axis=1)
    usual = np.median(strays)
    limit = max(usual + _ARTEFACT_SD * robust_sd(strays), _ARTEFACT_RATIO * usual)
    return strays > limit


class Synchrony(NamedTuple):
    marks: Array  # of the spikes at which the LFP holds another event
    share: float  # of such spikes, beyond the share at which the baseline holds one


def other_cells(rows: Array, time_ms: Array) -> Synchrony:
    """Mark the spikes at which another cell fires too, if that happens more often than by chance.

    The site's own field is in every row, though it may vary in size; another cell's is in some.
    """
    near = np.abs(time_ms) <= _TOGETHER_MS
    width = int(near.sum())
    n_stretches = int((time_ms < -_TOGETHER_MS).sum()) // max(1, width)
    if not n_stretches or len(rows) < _FEWEST_TO_COMPARE:
        return Synchrony(marks=np.zeros(len(rows), bool), share=0.0)
    rows = rows - np.median(rows, axis=1, keepdims=True)
    # Each row is compared with its neighbours, as the site's own field may drift.
    parts = np.array_split(rows, len(rows) // _FEWEST_TO_COMPARE)
    usual = np.array([np.median(part, axis=0) for part in parts])
    strays = rows - np.repeat(usual, [len(part) for part in parts], axis=0)
    quiet = strays[:, : n_stretches * width]
    own_size = np.abs(usual[:, near]).max()
    limit = max(_OTHER_CELL_SD * robust_sd(quiet[:200].ravel()), _OWN_VARIATION * own_size)
    # Another cell's soma is a sink, or a source in an inverted LFP; each sign is counted apart.
    found = []
    for sign in (-1, 1):
        marks = (sign * strays[:, near] > limit).any(axis=1)
        by_chance = (sign * quiet > limit).reshape(len(rows), n_stretches, width).any(axis=2).mean()
        found.append(Synchrony(marks=marks, share=_share_beyond_chance(marks, by_chance)))
    return max(found, key=lambda synchrony: synchrony.share)


def _share_beyond_chance(marks: Array, by_chance: float) -> float:
    # Marks that come in one run show a change in the recording, and not a cell that joins in.
    is_scattered = np.diff(marks).sum() > len(marks) * marks.var()
    if not is_scattered:
        return 0.0
    doubt = _CHANCE_SD * np.sqrt(by_chance * (1 - by_chance) / len(marks))
    return max(0.0, float(marks.mean() - by_chance - doubt))
