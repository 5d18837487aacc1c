"""When each frame was taken, by the time stamps in a movie's file."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

import aisid
from aisid_imaging.estimates import Array
from aisid_imaging.movies import camera_checks
from aisid_imaging.movies.noise import spread
from aisid_imaging.movies.reading import Movie

_GAP = 1.6  # intervals: a lost frame makes 2, and stamps of 2 ms that are rounded to 1 make 1.5
_BUNCHED = 0.5  # intervals: no camera is that early, so these are the computer's times of receipt
_MOST_GAPS = 0.1  # of the intervals: more come from a coarse clock
_SPAN = 100  # frames, over which the errors of uneven stamps are small
_ALIKE = 0.05  # spans this near the median one hold no pause
_ALIKE_SD = 4.0  # nor do those within this many times their scatter


class Clock(NamedTuple):
    """The frame interval by the stamps, if there are any, and each frame's place in time."""

    interval_ms: float | None
    ticks: Array  # the number of each frame, counting those that were lost


def clock_of(movie: Movie) -> Clock:
    """Read the stamps. Uneven ones give the interval, but cannot show single lost frames."""
    in_a_row = np.arange(movie.shape[0])
    stamps = movie.stamps_ms
    if stamps is None or len(stamps) != len(in_a_row) or not np.isfinite(stamps).all():
        return Clock(None, in_a_row)
    steps = np.diff(stamps)
    usual = np.median(steps)
    is_gap = steps > _GAP * usual
    if steps.min() <= _BUNCHED * usual or is_gap.mean() > _MOST_GAPS:
        return Clock(_mean_interval(stamps), in_a_row)
    interval_ms = float(steps[~is_gap].mean())
    ticks = np.where(is_gap, np.round(steps / interval_ms), 1)
    return Clock(interval_ms, np.r_[0, np.cumsum(ticks)].astype(int))


def _mean_interval(stamps: Array) -> float | None:
    span = min(_SPAN, len(stamps) // 4)
    intervals = (stamps[span:] - stamps[:-span]) / span
    usual = np.quantile(intervals, 0.5, method="lower")
    if usual <= 0:
        return None
    reach = max(_ALIKE * usual, _ALIKE_SD * spread(intervals))
    return float(intervals[np.abs(intervals - usual) < reach].mean())


def clock_checks(movie: Movie, clock: Clock, frame_ms: float) -> list[aisid.Check]:
    """Hold the stamps against the interval in use, and against the one that the file states."""
    stamped = clock.interval_ms
    if stamped is None:
        return []
    given = aisid.Check.of(
        camera_checks.GIVEN_INTERVAL,
        100 * abs(frame_ms / stamped - 1),
        given=frame_ms,
        stamped=stamped,
    )
    n_lost = clock.ticks[-1] + 1 - len(clock.ticks)
    checks = [given, aisid.Check.of(camera_checks.LOST_FRAMES, n_lost)]
    if given.passed and movie.frame_ms:
        percent = 100 * abs(movie.frame_ms / stamped - 1)
        checks.append(
            aisid.Check.of(
                camera_checks.STATED_INTERVAL, percent, stated=movie.frame_ms, stamped=stamped
            )
        )
    return checks
