"""Instantaneous speed and acceleration, from the monotonic fit of Chen et al. (2021)."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy import ndimage, optimize

import aisid
from aisid_imaging.estimates import INTERVAL, Array, Resampled
from aisid_imaging.movies.conduction import Course

_LEAST_RISE_MS = 0.001  # from one point to the next, away from the initiation site
_SMOOTH_UM = 2.0  # about the papers' sliding window of 7 µm
_FEWEST = 5  # stretches on one side of the initiation site, for an acceleration


class Kinematics(NamedTuple):
    columns: dict[str, Array]  # with a value for each stretch
    extremes: dict[str, aisid.Measure]  # where the spike speeds up and slows down most, each way


def kinematics(course: Course, origin_um: float) -> Kinematics:
    """Follow the spike away from `origin_um` in both directions."""
    x = course.distance_um
    monotonic, speed, acceleration = np.full((3, *course.time_ms.draws.shape), np.nan)
    sides = {"back": np.flatnonzero(x < origin_um)[::-1], "forward": np.flatnonzero(x >= origin_um)}
    extremes = {}
    for side, stretches in sides.items():
        if len(stretches) < _FEWEST:
            continue
        monotonic[:, stretches] = _rising_fit(course, stretches)
        step_um = np.abs(np.gradient(x[stretches]))
        sigma = _SMOOTH_UM / step_um.mean()
        step_ms = np.gradient(monotonic[:, stretches], axis=1)
        rise_ms = ndimage.gaussian_filter1d(step_ms, sigma, mode="reflect")
        run_um = ndimage.gaussian_filter1d(step_um, sigma, mode="reflect")
        speed[:, stretches] = run_um / rise_ms
        acceleration[:, stretches] = np.gradient(speed[:, stretches], axis=1) / rise_ms
        for name, pick in (("speeds_up", np.argmax), ("slows_down", np.argmin)):
            place_um = Resampled(x[stretches][pick(acceleration[:, stretches], axis=1)])
            extremes[f"{side}_{name}_most_um"] = place_um.measure("µm")
    columns = {
        "monotonic_ms": Resampled(monotonic).estimate,
        **_with_interval("speed", "um_per_ms", Resampled(speed)),
        **_with_interval("acceleration", "um_per_ms2", Resampled(acceleration)),
    }
    return Kinematics(columns, extremes)


def _rising_fit(course: Course, stretches: Array) -> Array:
    """For each draw, the nearest times that rise through `stretches` in their order."""
    ramp = _LEAST_RISE_MS * np.arange(len(stretches))
    fits = [
        optimize.isotonic_regression(time_ms[stretches] - ramp, weights=course.weight[stretches]).x
        for time_ms in course.time_ms.draws
    ]
    return np.array(fits) + ramp


def _with_interval(name: str, unit: str, values: Resampled) -> dict[str, Array]:
    low, high = np.quantile(values.resamples, INTERVAL, axis=0)
    return {
        f"{name}_{unit}": values.estimate,
        f"{name}_low_{unit}": low,
        f"{name}_high_{unit}": high,
    }
