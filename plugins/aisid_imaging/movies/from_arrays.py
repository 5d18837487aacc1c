"""The public functions that time and fit a spike which no camera filmed, such as a model's."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

import aisid
from aisid_imaging.estimates import Array, Resampled
from aisid_imaging.movies import delays, timing
from aisid_imaging.movies.conduction import Course, along_curves, fit_as_published
from aisid_imaging.words import Kind


def time_arrivals(brightness: ArrayLike, spike_ms: ArrayLike, frame_ms: float) -> Array:
    """Find when a spike reaches each place along a neurite, as `measure_speed` times it.

    Parameters
    ----------
    brightness
        Spikes × frames × places, in any unit that rises with the spike. The places are evenly
        spaced along one neurite, and have little noise.
    spike_ms
        Roughly when each spike peaks, in ms from its first frame.
    frame_ms
        The time from one frame to the next, in ms.

    Returns
    -------
    ndarray
        The arrival at each place, in ms from a common zero.

    Examples
    --------
    Ten spikes each take 0.4 ms to pass 41 places.

    >>> import numpy as np
    >>> from aisid_imaging import time_arrivals
    >>> spike_ms = np.linspace(1.9, 2.0, 10)
    >>> time_ms = 0.1 * np.arange(50)[:, None] - np.linspace(0, 0.4, 41)
    >>> brightness = [np.exp(-((time_ms - peak_ms) ** 2) / 0.2) for peak_ms in spike_ms]
    >>> arrival_ms = time_arrivals(brightness, spike_ms, frame_ms=0.1)
    >>> print(f"{arrival_ms[-1] - arrival_ms[0]:.1f} ms")
    0.4 ms
    """
    frames = np.asarray(spike_ms, float) / frame_ms
    return timing.of_traces(np.asarray(brightness, float), frames, frame_ms) * frame_ms


def fit_arrivals(
    distance_um: ArrayLike,
    arrival_ms: ArrayLike,
    ais_um: tuple[float, float],
    *,
    earliest: bool = False,
) -> aisid.Result:
    """Find the initiation site and speeds of an axon from exact arrival times, such as a model's.

    The spike starts where it is earliest, and a speed is a segment's length over the time that it
    takes.

    Parameters
    ----------
    distance_um
        The distance of each place along the axon, in µm.
    arrival_ms
        When the spike arrives at each place, in ms.
    ais_um
        Where the AIS starts and ends, in µm.
    earliest
        Whether to fit straight lines from the earliest arrival in the AIS instead, as in the
        papers.

    Returns
    -------
    Result
        The measures `initiation_um`, `ais_back_um_per_ms`, `ais_forward_um_per_ms` and
        `axon_um_per_ms`; and `dendrite_um_per_ms` if the AIS starts at 10 µm or more. Each speed
        has its delay beside it, as in `axon_delay_us_per_um`.

    Raises
    ------
    UsageError
        If the two arrays differ in shape, or the AIS holds fewer than three places.

    Examples
    --------
    >>> import numpy as np
    >>> from aisid_imaging import fit_arrivals
    >>> distance_um = np.arange(100)
    >>> fit = fit_arrivals(distance_um, abs(distance_um - 30) / 200, ais_um=(10, 50))
    >>> round(fit.initiation_um.value), round(fit.axon_um_per_ms.value)
    (30, 200)
    """
    x = np.asarray(distance_um, float)
    times_ms = np.asarray(arrival_ms, float)
    if x.shape != times_ms.shape or np.count_nonzero((x >= ais_um[0]) & (x <= ais_um[1])) < 3:
        raise aisid.UsageError(
            "Give one arrival time for each distance, and at least three of them within the AIS."
        )
    ones = np.ones_like(x)
    course = Course(
        distance_um=x,
        time_ms=Resampled.exact(times_ms),
        amplitude=Resampled.exact(ones),
        weight=ones,
    )
    if earliest:
        fit = fit_as_published(course, ais_um)
    else:
        grid = np.linspace(x.min(), x.max(), 2000)
        order = x.argsort()
        curve = Resampled.exact(np.interp(grid, x[order], times_ms[order]))
        fit = along_curves(grid, curve, ais_um)
    origin_um = fit.initiation_um or Resampled.unknown()
    measures = {"initiation_um": aisid.Measure(origin_um.estimate, "µm")}
    for segment in fit.slowness:
        measures[f"{segment}_um_per_ms"] = replace(fit.speed(segment), interval=None)
    for name, delay in delays.of_segments(course, fit, ais_um).items():
        measure = delays.measure(delay.ms_per_um)
        measures[f"{name}_delay_us_per_um"] = replace(measure, interval=None)
    return aisid.Result(kind=Kind.ARRIVALS.value, label="arrivals", measures=measures)
