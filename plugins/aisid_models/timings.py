"""One simulated spike timed in four ways, so that a model can be set beside a paper or a movie."""

from __future__ import annotations

from dataclasses import replace
from typing import NamedTuple

import numpy as np

import aisid
from aisid_imaging import fit_arrivals
from aisid_models import measuring
from aisid_models.cables import Spike
from aisid_models.filming import Film, Method, film_axon
from aisid_models.kinds import Timing
from aisid_models.rig import Array

_POINTS = 200  # of the arrival times that are kept for the figure


class Timed(NamedTuple):
    """What one timing finds. The measures have the names that `aisid speed` gives them."""

    measures: dict[str, aisid.Measure]
    distance_um: Array
    arrival_ms: Array


def exactly(
    spike: Spike, ais_um: tuple[float, float], arrival: measuring.Arrival, *, reach_um: float
) -> Timed:
    """Time a moment of the spike in the simulated voltage itself."""
    course = measuring.course(spike, "axon", frame_ms=0, arrival=arrival, reach_um=reach_um)
    fit = fit_arrivals(course.distance_um, course.arrival_ms, ais_um, earliest=arrival == "peak")
    return Timed(dict(fit.measures), course.distance_um, course.arrival_ms)


def with_timings(
    result: aisid.Result, spike: Spike, ais_um: tuple[float, float], *, reach_um: float
) -> aisid.Result:
    """Add the measures of every timing to a result, each with the timing's name before its own."""
    half_rise = exactly(spike, ais_um, "half-rise", reach_um=reach_um)
    film = film_axon(spike.along("axon", reach_um))
    timings = {
        Timing.HALF_RISE: half_rise,
        Timing.PEAK: exactly(spike, ais_um, "peak", reach_um=reach_um),
        Timing.PUBLISHED: _filmed(film, ais_um, "published", like=half_rise),
        Timing.CAMERA: _filmed(film, ais_um, "matched", like=half_rise),
    }
    measures = dict(result.measures)
    grid_um = np.linspace(0, half_rise.distance_um[-1], _POINTS)
    along = {"distance_um": grid_um}
    for timing, timed in timings.items():
        for name in half_rise.measures:
            # Without noise, an interval would show only how the spikes differ in their phase.
            measures[f"{timing}_{name}"] = replace(timed.measures[name], interval=None)
        since_first_ms = timed.arrival_ms - timed.arrival_ms.min()
        along[f"{timing}_ms"] = np.interp(grid_um, timed.distance_um, since_first_ms)
    return replace(result, measures=measures, tables={**result.tables, "_timings": along})


def _filmed(film: Film, ais_um: tuple[float, float], method: Method, *, like: Timed) -> Timed:
    """Measure the movie. If `aisid speed` refuses it, the measures of `like` are all missing."""
    try:
        path = film.measure(ais_um, method)
    except aisid.InputError:
        why = "aisid speed cannot time this AIS in a movie"
        measures = {
            name: aisid.Measure(None, measure.unit, missing=why)
            for name, measure in like.measures.items()
        }
        return Timed(measures, like.distance_um, np.full(len(like.distance_um), np.nan))
    along = path.tables["along"]
    return Timed(dict(path.measures), along["distance_um"], along["arrival_ms"])
