"""The comparisons of Tian et al. (2022): along a dendrite, across a fork, and between sisters."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from itertools import combinations
from typing import NamedTuple

import numpy as np

import aisid
from aisid_imaging import estimates
from aisid_imaging.estimates import Array
from aisid_imaging.images.lines import Line
from aisid_imaging.movies.conduction import Course

_JOINED_PX = 3.0  # a path that starts this near another branches from it
_PART_UM = 20.0  # timed on each side of a fork, as in the paper
_START_UM = 5.0  # stands for the soma where none is given


class Fork(NamedTuple):
    parent: int
    along_px: float


def forks(lines: Sequence[Line]) -> list[Fork | None]:
    """Where each path leaves another. Paths that start together both leave the soma."""
    found: list[Fork | None] = []
    for line in lines:
        options = []
        for i, other in enumerate(lines):
            along, points = other.fine()
            away = np.hypot(*(points - line.corners[0]).T)
            if other is not line and away.min() < _JOINED_PX < along[away.argmin()] / 2:
                options.append((away.min(), Fork(i, along[away.argmin()])))
        found.append(min(options)[1] if options else None)
    return found


def initial_amplitude(course: Course) -> Array:
    near = course.distance_um <= max(_START_UM, course.distance_um[2])
    return np.average(course.amplitude[:, near], axis=1, weights=course.weight[near])


def along(course: Course, soma_amplitude: Array, outward: int) -> dict[str, aisid.Measure]:
    middle = course.distance_um[-1] / 2
    proximal, distal = (
        outward * course.slope(course.time_ms, *span) for span in ((0, middle), (middle, np.inf))
    )
    mean = np.average(course.amplitude, axis=1, weights=course.weight)
    measures = {
        "relative_amplitude": estimates.measure(mean / soma_amplitude),
        "initial_relative_amplitude": estimates.measure(initial_amplitude(course) / soma_amplitude),
        "attenuation_percent_per_um": estimates.measure(
            -100 * course.slope(course.amplitude) / soma_amplitude, "%/µm"
        ),
    }
    if np.isfinite(proximal[0] + distal[0]):
        measures["proximal_um_per_ms"] = estimates.speed(proximal)
        measures["distal_um_per_ms"] = estimates.speed(distal)
        measures["distal_over_proximal"] = estimates.ratio(distal, proximal)
    return measures


def across(parent: Course, fork_um: float, branch: Course) -> dict[str, aisid.Measure]:
    before = parent.slope(parent.time_ms, fork_um - _PART_UM, fork_um)
    after = branch.slope(branch.time_ms, 0, _PART_UM)
    if np.isnan(before[0] + after[0]):
        return {}
    return {
        "before_fork_um_per_ms": estimates.speed(before),
        "after_fork_um_per_ms": estimates.speed(after),
        "after_over_before": estimates.ratio(after, before),
    }


def pairs(
    names: Mapping[int, str],
    parents: Sequence[Fork | None],
    slowness: Mapping[int, Array],
    diameters: Mapping[int, float | None],
) -> dict[str, Array]:
    """Tabulate the speed ratio of each pair of sister branches, the thicker over the thinner.

    Cable theory predicts that it equals the square root of the ratio of their diameters.
    """
    rows = []
    sized = {i: size for i in names if (size := diameters[i])}
    for pair in combinations(sized, 2):
        thin, thick = sorted(pair, key=sized.__getitem__)
        if len({fork.parent if (fork := parents[i]) else None for i in pair}) == 1:
            ratio = estimates.ratio(slowness[thick], slowness[thin])
            numbers = [
                np.sqrt(sized[thick] / sized[thin]),
                ratio.value,
                *(ratio.interval or (None, None)),
            ]
            rows.append([names[thick], names[thin], *np.array(numbers, float)])
    columns = ("thicker", "thinner", "root_diameter_ratio", "speed_ratio", "low", "high")
    return {name: np.array([row[i] for row in rows]) for i, name in enumerate(columns)}
