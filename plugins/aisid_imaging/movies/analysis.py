"""`aisid speed`, from an open movie to its results."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import asdict, dataclass, replace

import numpy as np

import aisid
from aisid_imaging.estimates import Array, Resampled
from aisid_imaging.images.lines import Line
from aisid_imaging.movies import dendrites, reshaping, sampling, timing
from aisid_imaging.movies.conduction import Course, Fit, fit_as_published, fit_axon, fit_whole
from aisid_imaging.movies.events import Events
from aisid_imaging.movies.footage import read_footage
from aisid_imaging.movies.reading import Movie
from aisid_imaging.movies.results import movie_result, path_result
from aisid_imaging.movies.settings import Settings
from aisid_imaging.movies.timed import TimedMovie, TimedPath
from aisid_imaging.words import Method, Moment


@dataclass(frozen=True, eq=False, kw_only=True)
class Analysis:
    results: list[aisid.Result]  # the movie's, then each path's
    spike_frames: Array
    frames_before: int  # the window around a spike
    frames_after: int


def analyse(
    movie: Movie,
    first_look: sampling.Look,
    lines: Sequence[Line],
    settings: Settings,
    *,
    known_frames: Array | None = None,
    branches: Mapping[str, Mapping[str, float]] | None = None,
    on_progress: Callable[[int, int], object] | None = None,
    vm: aisid.Trace | None = None,
) -> Analysis:
    """Find the movie's spikes, time them along each line, and fit their speeds.

    `branches` has what the user measured of each path, such as `diameter_um`.
    """
    footage = read_footage(
        movie, first_look, lines, settings, known_frames=known_frames, on_progress=on_progress
    )
    stretches = footage.stretches
    events = footage.events
    arrivals = _time_arrivals(events, stretches, settings)
    exposure_ms = stretches.mean_of(settings.exposure_ms(first_look.image.shape))
    time_ms = Resampled(arrivals.time.draws * settings.frame_ms + exposure_ms)
    timed = TimedMovie(
        settings=settings,
        first_look=first_look,
        stretches=stretches,
        events=events,
        arrivals=arrivals,
        time_ms=time_ms,
        checks=footage.checks,
        why_no_amplitudes=footage.why_no_amplitudes,
    )
    paths = _from_earliest_arrival([_fit_path(timed, lines, i) for i in range(len(lines))])

    supplied = branches or {}
    results = [path_result(timed, path, paths, supplied.get(path.line.name, {})) for path in paths]
    pairs = _sister_pairs(paths, results)
    summary = movie_result(timed, label=movie.path.stem, pairs=pairs, vm=vm)
    spikes_from = "patch" if events.are_from_patch else "movie"
    recorded = asdict(settings) | {"spikes_from": spikes_from}
    frames_before = int(np.round(events.time).max())
    return Analysis(
        results=[replace(result, settings=recorded) for result in (summary, *results)],
        spike_frames=events.first + arrivals.spike_times,
        frames_before=frames_before,
        frames_after=events.signal.shape[1] - frames_before,
    )


def _time_arrivals(
    events: Events, stretches: sampling.Stretches, settings: Settings
) -> timing.Arrivals:
    if settings.method == Method.PUBLISHED:
        return timing.published(events, stretches)
    return timing.matched_filter(
        events,
        line=stretches.line,
        quality=stretches.quality,
        frame_ms=settings.frame_ms,
        moment=Moment(settings.arrival),
    )


def _fit_path(timed: TimedMovie, lines: Sequence[Line], index: int) -> TimedPath:
    """Fit the arrivals along one of the lines. Any AIS lies on the first."""
    settings = timed.settings
    line = lines[index]
    stretches = np.flatnonzero(timed.stretches.line == index)
    course = Course(
        distance_um=timed.stretches.along_px[stretches] * settings.pixel_um,
        time_ms=timed.time_ms.at(stretches),
        amplitude=timed.arrivals.amplitude.at(stretches),
        weight=timed.arrivals.weight[stretches] / settings.frame_ms**2,
    )
    shape_doubt = None
    if timed.arrivals.unexplained is not None:
        shape_doubt = reshaping.doubt_of(course, timed.arrivals, stretches, settings.frame_ms)
        course = reshaping.allowed_for(course, shape_doubt)
    if index == 0 and settings.ais_um is not None:
        fit = _fit_with_ais(course, line, settings.ais_um, settings)
    else:
        fit = fit_whole(course)
    return TimedPath(
        line=line,
        stretches=stretches,
        course=course,
        fit=fit,
        fork=dendrites.fork_of(line, lines),
        shape_doubt=shape_doubt,
    )


def _fit_with_ais(
    course: Course, line: Line, ais_um: tuple[float, float], settings: Settings
) -> Fit:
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


def _sister_pairs(paths: Sequence[TimedPath], results: Sequence[aisid.Result]) -> dict[str, Array]:
    """Compare the paths that have one speed and a diameter, be it measured or supplied."""
    branches = []
    for path, result in zip(paths, results, strict=True):
        diameter_um = result.diameter_um.value
        if path.fit.is_whole and path.fit.has_delays and diameter_um:
            branches.append(path.as_branch(diameter_um))
    return dendrites.pairs(branches)


def triggered_average(movie: Movie, analysis: Analysis) -> Array:
    """The mean of the frames around the spikes, each shifted by its fraction of a frame."""
    length = analysis.frames_before + analysis.frames_after
    total = np.zeros((length, *movie.shape[1:]), np.float32)
    n_spikes = 0
    for frame in analysis.spike_frames:
        start = int(frame) - analysis.frames_before
        late = np.float32(frame % 1)
        if start >= 0 and start + length < movie.shape[0]:
            frames = movie.read(start, start + length + 1)
            total += (1 - late) * frames[:-1] + late * frames[1:]
            n_spikes += 1
    return total / max(n_spikes, 1)
