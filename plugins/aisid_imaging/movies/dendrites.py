"""The comparisons of Tian et al. (2022): along a dendrite, across a fork, and between sisters."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import combinations
from typing import NamedTuple

import numpy as np

import aisid
from aisid_imaging import estimates
from aisid_imaging.estimates import Array, Resampled
from aisid_imaging.images.lines import Line
from aisid_imaging.movies.conduction import Course, Fit

_JOINED_PX = 3.0  # a path that starts this near another branches from it
_PART_UM = 20.0  # timed on each side of a fork, as in the paper
_START_UM = 5.0  # stands for the soma where none is given
_PAIR_COLUMNS = ("thicker", "thinner", "root_diameter_ratio", "speed_ratio", "low", "high")


class Fork(NamedTuple):
    """Where a path leaves another: the index of that one, and the distance along it."""

    parent: int
    along_px: float


class Branch(NamedTuple):
    """A path with one speed and a known diameter."""

    name: str
    parent: int | None  # None for a path that leaves the soma
    slowness: Resampled
    diameter_um: float


def fork_of(line: Line, lines: Sequence[Line]) -> Fork | None:
    """Where a path leaves the nearest other. Paths that start together both leave the soma."""
    candidates = []
    for index, other in enumerate(lines):
        along_px, points = other.fine()
        away_px = np.hypot(*(points - line.corners[0]).T)
        fork = Fork(index, along_px[away_px.argmin()])
        if other is not line and away_px.min() < _JOINED_PX < fork.along_px / 2:
            candidates.append((away_px.min(), fork))
    if not candidates:
        return None
    _, nearest = min(candidates)
    return nearest


def initial_amplitude(course: Course) -> Resampled:
    is_near = course.distance_um <= max(_START_UM, course.distance_um[2])
    return course.mean(course.amplitude, is_near)


def amplitudes(course: Course, soma_amplitude: Resampled) -> dict[str, aisid.Measure]:
    """The spike's size on a path and its decline along it, relative to its size at the soma."""

    def relative(draws: Array, unit: str = "") -> aisid.Measure:
        return Resampled(draws / soma_amplitude.draws).measure(unit)

    return {
        "relative_amplitude": relative(course.mean(course.amplitude).draws),
        "initial_relative_amplitude": relative(initial_amplitude(course).draws),
        "attenuation_percent_per_um": relative(-100 * course.slope(course.amplitude).draws, "%/µm"),
    }


def halves(course: Course) -> dict[str, tuple[float, float]]:
    """The spans of a path's two halves, if both can be timed."""
    middle_um = course.distance_um[-1] / 2
    spans = {"proximal": (0.0, middle_um), "distal": (middle_um, np.inf)}
    if all(course.can_time(*span) for span in spans.values()):
        return spans
    return {}


def speeds_of_halves(course: Course, fit: Fit) -> dict[str, aisid.Measure]:
    if not (spans := halves(course)):
        return {}
    sign = 1 if fit.is_outward else -1
    proximal, distal = (
        Resampled(sign * course.slope(course.time_ms, *span).draws) for span in spans.values()
    )
    return {
        "proximal_um_per_ms": estimates.speed(proximal, has_delays=fit.has_delays),
        "distal_um_per_ms": estimates.speed(distal, has_delays=fit.has_delays),
        "distal_over_proximal": estimates.ratio(distal, proximal),
    }


def slopes_at_fork(parent: Course, fork_um: float, branch: Course) -> dict[str, Resampled]:
    """The delays on the two sides of a fork, if both can be timed."""
    before = parent.slope(parent.time_ms, fork_um - _PART_UM, fork_um)
    after = branch.slope(branch.time_ms, 0, _PART_UM)
    if np.isnan(before.estimate + after.estimate):
        return {}
    return {"before_fork": before, "after_fork": after}


def speeds_at_fork(parent: Course, fork_um: float, branch: Course) -> dict[str, aisid.Measure]:
    if not (slopes := slopes_at_fork(parent, fork_um, branch)):
        return {}
    speeds = {f"{side}_um_per_ms": estimates.speed(slope) for side, slope in slopes.items()}
    ratio = estimates.ratio(slopes["after_fork"], slopes["before_fork"])
    return speeds | {"after_over_before": ratio}


def pairs(branches: Sequence[Branch]) -> dict[str, Array]:
    """Tabulate the speed ratio of each pair of sister branches, the thicker over the thinner.

    Cable theory predicts that it equals the square root of the ratio of their diameters.
    """
    rows = []
    for pair in combinations(branches, 2):
        thin, thick = sorted(pair, key=lambda branch: branch.diameter_um)
        if thin.parent != thick.parent:
            continue
        predicted = np.sqrt(thick.diameter_um / thin.diameter_um)
        ratio = estimates.ratio(thick.slowness, thin.slowness)
        low, high = ratio.interval or (None, None)
        rows.append([thick.name, thin.name, *np.array([predicted, ratio.value, low, high], float)])
    return {name: np.array([row[i] for row in rows]) for i, name in enumerate(_PAIR_COLUMNS)}
