"""From the arrivals at a movie's stretches to the fit of each path, with all its doubts."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

import aisid
from aisid_imaging.estimates import Resampled
from aisid_imaging.images.lines import Line
from aisid_imaging.movies import delays, dendrites, reshaping
from aisid_imaging.movies.conduction import Course, Fit, fit_as_published, fit_axon, fit_whole
from aisid_imaging.movies.settings import Settings
from aisid_imaging.movies.timed import TimedMovie, TimedPath
from aisid_imaging.words import Method


def fit_paths(timed: TimedMovie, lines: Sequence[Line]) -> list[TimedPath]:
    return _from_earliest_arrival([_fit_path(timed, lines, i) for i in range(len(lines))])


def _fit_path(timed: TimedMovie, lines: Sequence[Line], index: int) -> TimedPath:
    """Fit the arrivals along one of the lines. Any AIS lies on the first.

    Delays are those that the camera saw. Speeds and the initiation site speak of the spike's rise,
    so their intervals take in what a change of its width could do.
    """
    settings = timed.settings
    arrivals = timed.arrivals
    line = lines[index]
    ais_um = settings.ais_um if index == 0 else None
    stretches = np.flatnonzero(timed.stretches.line == index)
    course = Course(
        distance_um=timed.stretches.along_px[stretches] * settings.pixel_um,
        time_ms=timed.time_ms.at(stretches),
        amplitude=arrivals.amplitude.at(stretches),
        weight=arrivals.weight[stretches] / settings.frame_ms**2,
    )
    width_ms = Resampled(arrivals.width.at(stretches).draws * settings.frame_ms)
    doubt = None
    if not (arrivals.is_by_rise or timed.is_locked):
        doubt = reshaping.doubt_of(
            course, width_ms, arrivals, stretches, frame_ms=settings.frame_ms
        )
        width_ms = reshaping.with_hidden_width(width_ms, course, doubt)

    def fitted(course: Course) -> tuple[Course, Fit]:
        fit = _fit(course, line, ais_um, settings)
        return _with_scale_errors(course, timed.scale_errors), _scaled(fit, timed.scale_errors)

    if doubt and doubt.ms and settings.method == Method.MATCHED:
        seen, fit_as_seen = fitted(reshaping.allowed_for(course, doubt.of_the_middle_ms))
        course, fit = fitted(reshaping.allowed_for(course, doubt.ms))
    else:
        course, fit = fitted(course)
        seen, fit_as_seen = course, fit
    return TimedPath(
        line=line,
        stretches=stretches,
        course=course,
        course_as_seen=seen,
        width_ms=width_ms,
        fit=fit,
        delays=delays.of_segments(seen, fit_as_seen, ais_um),
        fork=dendrites.fork_of(line, lines),
        shape_doubt=doubt,
    )


def _with_scale_errors(course: Course, factors: Resampled | None) -> Course:
    if factors is None:
        return course
    mean_ms = course.mean(course.time_ms).draws[:, None]
    time_ms = mean_ms + (course.time_ms.draws - mean_ms) * factors.draws[:, None]
    return replace(course, time_ms=Resampled(time_ms))


def _scaled(fit: Fit, factors: Resampled | None) -> Fit:
    """Put in a doubt of scale after the fit, as it leaves the start and the direction alone."""
    if factors is None:
        return fit
    slowness = dict(fit.slowness)
    for segment, unscaled in fit.slowness.items():
        if np.isfinite(unscaled.estimate):
            slowness[segment] = Resampled(unscaled.draws * factors.draws)
    return replace(fit, slowness=slowness)


def _fit(course: Course, line: Line, ais_um: tuple[float, float] | None, settings: Settings) -> Fit:
    if ais_um is None:
        return fit_whole(course)
    start, end = ais_um
    if not course.can_time(start, end):
        raise aisid.InputError(
            f"The AIS, {start:g} to {end:g} µm, is not on path {line.name}, which is "
            f"{line.length_px * settings.pixel_um:.3g} µm long. Check --ais and --pixel-um."
        )
    if settings.method == Method.PUBLISHED:
        return fit_as_published(course, ais_um)
    return fit_axon(course, ais_um)


def _from_earliest_arrival(paths: Sequence[TimedPath]) -> list[TimedPath]:
    """Count all times from the earliest fitted arrival on any path."""
    zero_ms = min(path.fit.fitted_ms.min() for path in paths)
    shifted = []
    for path in paths:
        course = replace(path.course, time_ms=Resampled(path.course.time_ms.draws - zero_ms))
        fit = replace(path.fit, fitted_ms=path.fit.fitted_ms - zero_ms)
        shifted.append(replace(path, course=course, fit=fit))
    return shifted
