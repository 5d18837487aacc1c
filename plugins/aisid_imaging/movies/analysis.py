"""`aisid speed`, from an open movie to its results."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import asdict, dataclass, replace

import numpy as np

import aisid
from aisid_imaging.estimates import Array
from aisid_imaging.images import cross_section
from aisid_imaging.images.lines import Line
from aisid_imaging.movies import dendrites, reshaping, sampling, timing
from aisid_imaging.movies.conduction import Course, Fit, fit_as_published, fit_axon, fit_whole
from aisid_imaging.movies.events import find_events
from aisid_imaging.movies.folding import half_width
from aisid_imaging.movies.reading import Movie
from aisid_imaging.movies.results import movie_result, path_result, waveforms
from aisid_imaging.movies.settings import Settings


@dataclass(frozen=True, eq=False)
class Analysis:
    results: list[aisid.Result]  # the movie's, then each path's
    spike_frames: Array
    window: tuple[int, int]  # frames before and after a spike


def analyse(
    movie: Movie,
    first_look: sampling.Look,
    lines: Sequence[Line],
    s: Settings,
    *,
    known_frames: Array | None = None,
    branches: Mapping[str, Mapping[str, float]] | None = None,
    on_progress: Callable[[int, int], object] = max,
    vm: aisid.Trace | None = None,
) -> Analysis:
    """Find the movie's spikes, time them along each line, and fit their speeds.

    `branches` has what the user measured of each path, such as `diameter_um`.
    """
    image, matched = first_look.image, s.method == "matched"
    stretches = sampling.divide(
        image, lines, s.soma, width_px=s.width_px, filter_px=s.filter_px, weighted=matched
    )
    light = sampling.sample(movie, stretches, s.offset, first_look.reference, on_progress)
    events = find_events(
        light, stretches, s.frame_ms, movie.path.name, sign=s.sign, known=known_frames
    )
    del light
    seen = (
        timing.matched_filter(
            events, stretches, known_frames is None, s.frame_ms, s.arrival == "peak"
        )
        if matched
        else timing.published(events, stretches)
    )
    time_ms = seen.time * s.frame_ms + stretches.mean_of(s.exposure_ms(image.shape))
    owns = [np.flatnonzero(stretches.line == i) for i in range(len(lines))]
    courses = [
        Course(
            stretches.along_px[own] * s.pixel_um,
            time_ms[:, own],
            seen.amplitude[:, own],
            seen.weight[own] / s.frame_ms**2,
        )
        for own in owns
    ]
    doubts = [""] * len(courses)
    for i, own in enumerate(owns if seen.unexplained is not None else ()):
        courses[i], doubts[i] = reshaping.allowed_for(courses[i], seen, own, s.frame_ms)
    fits = [
        _fit(course, s, line) if i == 0 else fit_whole(course)
        for i, (course, line) in enumerate(zip(courses, lines, strict=True))
    ]
    zero_ms = min(fit.fitted_ms.min() for fit in fits)
    courses = [replace(course, time_ms=course.time_ms - zero_ms) for course in courses]
    fits = [replace(fit, fitted_ms=fit.fitted_ms - zero_ms) for fit in fits]
    forks, soma = dendrites.forks(lines), seen.amplitude[:, -1] if s.soma else None

    results, drawn = [], timing.resampling(len(events.first))
    for i, (line, own) in enumerate(zip(lines, owns, strict=True)):
        result = path_result(line.name, courses[i], fits[i], stretches.xy[own], s)
        span = (0.1 * line.along_px[-1], 0.9 * line.along_px[-1])  # clear of the soma and of forks
        diameter = cross_section.diameter(image, line, s.pixel_um, span)
        supplied = (branches or {}).get(line.name, {})
        measures = {
            **result.measures,
            **_as_dendrite(i, courses, fits[i], forks, soma, s.pixel_um),
            "half_width_ms": half_width(
                events.signal[:, :, own],
                seen.zero[:, own],
                events.rest[:, own],
                seen.weight[own],
                drawn,
                s.frame_ms,
            ),
            "diameter_um": cross_section.as_measure(diameter),
            **{k: aisid.Measure(v, "µm" * k.endswith("diameter_um")) for k, v in supplied.items()},
        }
        measures = reshaping.withheld(measures) if doubts[i] and not fits[i].real else measures
        parent = {"parent": lines[fork.parent].name} if (fork := forks[i]) else {}
        shapes = {"waveforms": waveforms(events, own, stretches.rest[own], s.frame_ms)}
        findings, traces = {**result.findings, **parent}, {**result.traces, **shapes}
        warnings = (*line.warnings, *result.warnings, *filter(None, [doubts[i]]))
        results.append(
            replace(result, findings=findings, measures=measures, traces=traces, warnings=warnings)
        )

    whole = {
        i: fit.slowness["whole"]
        for i, fit in enumerate(fits)
        if "whole" in fit.slowness and fit.real
    }
    pairs = dendrites.pairs(
        {i: lines[i].name for i in whole},
        forks,
        whole,
        {i: results[i].diameter_um.value for i in whole},
    )
    summary = movie_result(movie, first_look, events, seen.spike_times, pairs, s, vm)
    settings = asdict(s) | {"spikes_from": "movie" if known_frames is None else "patch"}
    before = int(np.round(events.time).max())
    return Analysis(
        [replace(result, settings=settings) for result in (summary, *results)],
        events.first + seen.spike_times,
        (before, events.signal.shape[1] - before),
    )


def _as_dendrite(
    i: int,
    courses: Sequence[Course],
    fit: Fit,
    forks: Sequence[dendrites.Fork | None],
    soma_amplitude: Array | None,
    pixel_um: float,
) -> dict[str, aisid.Measure]:
    """Return the dendritic measures of path `i`, if the spike runs only one way along it."""
    if "whole" not in fit.slowness or fit.initiation_um is not None:
        return {}
    if soma_amplitude is None:
        root = i
        for _ in courses:  # up to the path that leaves the soma
            root = fork.parent if (fork := forks[root]) else root
        soma_amplitude = dendrites.initial_amplitude(courses[root])
    measures = dendrites.along(courses[i], soma_amplitude, 1 if fit.outward else -1)
    if fork := forks[i]:
        measures |= dendrites.across(courses[fork.parent], fork.along_px * pixel_um, courses[i])
    return {k: m for k, m in measures.items() if fit.real or "amplitude" in k or "attenuation" in k}


def _fit(course: Course, s: Settings, line: Line) -> Fit:
    if s.ais_um is None:
        return fit_whole(course)
    start, end = s.ais_um
    if ((course.distance_um >= start) & (course.distance_um <= end)).sum() < 3:
        raise aisid.InputError(
            f"The AIS, {start:g} to {end:g} µm, is not on path {line.name}, which is "
            f"{line.along_px[-1] * s.pixel_um:.3g} µm long. Check --ais and --pixel-um."
        )
    return (fit_as_published if s.method == "published" else fit_axon)(course, s.ais_um)


def triggered_average(movie: Movie, analysis: Analysis) -> Array:
    """The mean of the frames around the spikes, each shifted by its fraction of a frame."""
    before, after = analysis.window
    total, n = np.zeros((before + after, *movie.shape[1:]), np.float32), 0
    for frame in analysis.spike_frames:
        start, late = int(frame) - before, np.float32(frame % 1)
        if start >= 0 and start + len(total) < movie.shape[0]:
            frames = movie.read(start, start + len(total) + 1)
            total += (1 - late) * frames[:-1] + late * frames[1:]
            n += 1
    return total / max(n, 1)
