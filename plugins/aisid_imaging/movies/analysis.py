"""`aisid speed`, from an open movie to its results."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import asdict, dataclass, replace

import numpy as np

import aisid
from aisid_imaging.estimates import Array, Resampled
from aisid_imaging.images.lines import Line
from aisid_imaging.movies import dendrites, locking, sampling, timing
from aisid_imaging.movies.events import Events
from aisid_imaging.movies.footage import read_footage
from aisid_imaging.movies.path_fitting import fit_paths
from aisid_imaging.movies.reading import Movie
from aisid_imaging.movies.results import movie_result, path_result
from aisid_imaging.movies.settings import Settings
from aisid_imaging.movies.timed import TimedMovie, TimedPath
from aisid_imaging.movies.timing_checks import ALIKE_SPIKES, SPIKE_HEIGHT, SPIKE_JITTER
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
    checks, scale_errors = _check_spikes(events, arrivals)
    timed = TimedMovie(
        settings=settings,
        first_look=first_look,
        stretches=stretches,
        events=events,
        arrivals=arrivals,
        time_ms=time_ms,
        scale_errors=scale_errors,
        checks=(*footage.checks, *checks),
        why_no_amplitudes=footage.why_no_amplitudes,
    )
    paths = fit_paths(timed, lines)

    supplied = branches or {}
    results = [path_result(timed, path, paths, supplied.get(path.line.name, {})) for path in paths]
    pairs = _sister_pairs(paths, results)
    summary = movie_result(timed, label=movie.label, pairs=pairs, vm=vm)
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
    matched = timing.matched_filter(
        events,
        line=stretches.line,
        quality=stretches.quality,
        frame_ms=settings.frame_ms,
        moment=Moment(settings.arrival),
    )
    if settings.method == Method.PUBLISHED:
        return timing.published(events, stretches, matched)
    return matched


def _check_spikes(
    events: Events, arrivals: timing.Arrivals
) -> tuple[list[aisid.Check], Resampled | None]:
    """Check that spikes which are timed whole are alike, and were seen at all phases of a frame.

    Returns the checks, and the factors by which the delays may be wrong for that reason.
    """
    if arrivals.is_by_rise:
        return [], None
    checks = [aisid.Check.of(ALIKE_SPIKES, 100 * arrivals.match.unlikeness)]
    if arrivals.match.rise > 1:
        return checks, None
    scatter = locking.scatter(events.first + arrivals.spike_times)
    checks.append(aisid.Check.of(SPIKE_JITTER, scatter))
    if not events.are_from_patch:
        checks.append(aisid.Check.of(SPIKE_HEIGHT, events.snr))
    return checks, locking.scale_errors(scatter)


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
