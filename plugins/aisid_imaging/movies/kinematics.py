"""Instantaneous speed and acceleration, from the monotonic fit of Chen et al. (2021)."""

from __future__ import annotations

import numpy as np
from scipy import ndimage, optimize

import aisid
from aisid_imaging import estimates
from aisid_imaging.estimates import Array
from aisid_imaging.movies.conduction import Course

_LEAST_RISE_MS = 0.001  # from one point to the next, away from the initiation site
_SMOOTH_UM = 2.0  # about the papers' sliding window of 7 µm


def kinematics(
    course: Course, origin_um: float
) -> tuple[dict[str, Array], dict[str, aisid.Measure]]:
    """Columns for each stretch, and where the spike speeds up and slows down most each way."""
    x = course.distance_um
    monotonic, speed, acceleration = np.full((3, *course.time_ms.shape), np.nan)
    sides = {"back": np.flatnonzero(x < origin_um)[::-1], "forward": np.flatnonzero(x >= origin_um)}
    points = {}
    for side, own in sides.items():
        if len(own) < 5:
            continue
        ramp = _LEAST_RISE_MS * np.arange(len(own))
        fits = [
            optimize.isotonic_regression(t[own] - ramp, weights=course.weight[own]).x
            for t in course.time_ms
        ]
        monotonic[:, own] = np.array(fits) + ramp
        step_um = np.abs(np.gradient(x[own]))
        sigma = _SMOOTH_UM / step_um.mean()
        rise, run = (
            ndimage.gaussian_filter1d(v, sigma, mode="reflect")
            for v in (np.gradient(monotonic[:, own], axis=1), step_um)
        )
        speed[:, own] = run / rise
        acceleration[:, own] = np.gradient(speed[:, own], axis=1) / rise
        for name, pick in (("speeds_up", np.argmax), ("slows_down", np.argmin)):
            places = x[own][pick(acceleration[:, own], axis=1)]
            points[f"{side}_{name}_most_um"] = estimates.measure(places, "µm")
    columns = {"monotonic_ms": monotonic[0]}
    for name, unit, draws in (
        ("speed", "um_per_ms", speed),
        ("acceleration", "um_per_ms2", acceleration),
    ):
        low, high = np.quantile(draws[1:], [0.025, 0.975], axis=0)
        columns |= {
            f"{name}_{unit}": draws[0],
            f"{name}_low_{unit}": low,
            f"{name}_high_{unit}": high,
        }
    return columns, points
