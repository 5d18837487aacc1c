"""Tell whether a baseline has become steady enough to apply a drug."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from aisid.analysis.effect import drift
from aisid.analysis.effect.drift import Course, Interval
from aisid.data.word import Word

SHORTEST_S = 60.0  # a drug takes about as long to arrive, so less says nothing of that time
_RECENT_S = 300.0  # the usual length of a baseline; a run-down that ended before is forgiven
_RECENT_BINS = 10  # or these, if they reach further back: fewer leave a slope too uncertain
_DOUBT = 2.0  # the interval of a steady course's drift stays within this many limits


class State(Word):
    TOO_SHORT = "too short"
    UNCERTAIN = "uncertain"
    DRIFTING = "drifting"
    STEADY = "steady"


class Steadiness(NamedTuple):
    state: State
    over_s: float  # the time at the end of the course that was judged
    moved: float = np.nan  # how far it went in that time


def steadiness(course: Course, limit: float) -> Steadiness:
    """Judge the end of a course, which may move by `limit`. Noise alone never makes it steady."""
    is_recent = course.time_s >= course.time_s[-1] - _RECENT_S
    is_recent[-_RECENT_BINS:] = True
    recent = course.part(is_recent)
    over_s = float(np.ptp(recent.time_s))
    if over_s < SHORTEST_S:
        return Steadiness(State.TOO_SHORT, over_s)
    if not drift.allow_an_interval(recent):
        return Steadiness(State.UNCERTAIN, over_s)
    moved, (low, high) = _movement(recent)
    state = State.UNCERTAIN
    if abs(moved) <= limit and max(-low, high) <= _DOUBT * limit:
        state = State.STEADY
    elif abs(moved) > limit and low * high > 0:
        state = State.DRIFTING
    return Steadiness(state, over_s, moved)


def _movement(course: Course) -> tuple[float, Interval]:
    """How far a course has gone, by the line through the means of its first and last thirds.

    The interval allows for noise alone, since a baseline that wanders is not steady either.
    """
    third = len(course.value) // 3
    first, last = course.part(np.s_[:third]), course.part(np.s_[-third:])
    to_the_ends = np.ptp(course.time_s) / (last.time_s.mean() - first.time_s.mean())
    noisier = np.sqrt(course.weight.sum() * (1 / first.weight.sum() + 1 / last.weight.sum()))
    noise = noisier * course.noise_of_mean(np.random.default_rng(0))
    difference = last.mean - first.mean
    return float(to_the_ends * difference), drift.ends(to_the_ends * (difference + noise))
