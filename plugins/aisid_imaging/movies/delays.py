"""The delay of each segment: how much later the spike comes with each µm from the path's start.

It is the inverse of the speed, but has a sign and stays finite. So it has a value where the spike
is too fast to time, and groups can be compared on it without losing their fastest cells.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

import aisid
from aisid_imaging.estimates import Resampled
from aisid_imaging.movies.conduction import Course, Fit
from aisid_imaging.words import Segment

_RUN_BACKWARD = (Segment.AIS_BACK, Segment.DENDRITE)  # towards the path's start


class Delay(NamedTuple):
    ms_per_um: Resampled
    span_um: tuple[float, float]  # over which it was taken


def of_segments(course: Course, fit: Fit, ais_um: tuple[float, float] | None) -> dict[str, Delay]:
    """Give each segment of a fit its delay.

    A segment that begins at the initiation site has no limits if that site is not found, and no
    length if it lies at the far end. It then takes the slope over its half of the AIS, or over all
    that lies on its side of the AIS.
    """
    delays = {}
    for segment, slowness in fit.slowness.items():
        if fit.is_whole or not fit.has_delays or np.isnan(slowness.estimate):
            span_um = _part_of_axon(segment, ais_um)
            delay = Delay(course.slope(course.time_ms, *span_um), span_um)
        elif segment in _RUN_BACKWARD:
            delay = Delay(Resampled(-slowness.draws), fit.spans[segment])
        else:
            delay = Delay(slowness, fit.spans[segment])
        delays[segment.value] = delay
    return delays


def _part_of_axon(segment: Segment, ais_um: tuple[float, float] | None) -> tuple[float, float]:
    if segment is Segment.WHOLE or ais_um is None:
        return 0.0, np.inf
    start, end = ais_um
    middle = (start + end) / 2
    return {
        Segment.DENDRITE: (0.0, start),
        Segment.AIS_BACK: (start, middle),
        Segment.AIS_FORWARD: (middle, end),
        Segment.AXON: (end, np.inf),
    }[segment]


def measure(ms_per_um: Resampled) -> aisid.Measure:
    """Give a delay, or any other change of a time with distance, in µs/µm."""
    why = "this part of the path is too short"
    return Resampled(1e3 * ms_per_um.draws).measure("µs/µm", missing=why)
