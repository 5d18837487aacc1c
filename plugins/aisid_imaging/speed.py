"""`aisid speed`, from an open movie to its results."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import asdict, dataclass, replace

import numpy as np

import aisid
from aisid_imaging import cross_section, dendrites, estimates, sampling, timing
from aisid_imaging.conduction import Course, Fit, earliest_um, fit_axon, fit_whole
from aisid_imaging.events import Events, find_events
from aisid_imaging.kinematics import kinematics
from aisid_imaging.movie import Array, Movie
from aisid_imaging.paths import Line

_SHORTEST_AIS_UM = 20.0  # the papers' own limit
_PAPERS_ROW_US = 19.49  # their ORCA-Flash 4.0, binned twice
_LOCKED = 0.8  # mean resultant of the spikes' phases: a scatter of a tenth of a frame


@dataclass(frozen=True, kw_only=True)
class Settings:
    pixel_um: float
    frame_ms: float
    offset: float = 0.0
    shutter: str | None = None
    row_us: float | None = None
    middle_row: float | None = None
    ais_um: tuple[float, float] | None = None  # on the first path
    soma: tuple[float, ...] | None = None  # x, y and radius, in pixels
    sign: int | None = None
    method: str = "matched"
    width_px: float = 7.0
    filter_px: float = 0.0

    def exposure_ms(self, shape: tuple[int, ...]) -> Array:
        """How much later than the first row each pixel is exposed."""
        rows = np.indices(shape)[0]
        if self.shutter == "centre-out":
            rows = np.abs(
                rows - ((shape[0] - 1) / 2 if self.middle_row is None else self.middle_row)
            )
        return rows * (self.row_us or 0) / 1e3 * (self.shutter not in (None, "global"))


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
    advance: Callable[[int], object] = int,
) -> Analysis:
    """`branches` has what the user measured of each path, such as `diameter_um`."""
    image, matched = first_look.image, s.method == "matched"
    stretches = sampling.divide(
        image, lines, s.soma, width_px=s.width_px, filter_px=s.filter_px, weighted=matched
    )
    light = sampling.sample(movie, stretches, s.offset, advance)
    events = find_events(
        light, stretches, s.frame_ms, movie.path.name, sign=s.sign, known=known_frames
    )
    del light
    seen = (
        timing.matched_filter(events, stretches, known_frames is None)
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
    fits = [
        _fit(course, s, line) if i == 0 else fit_whole(course)
        for i, (course, line) in enumerate(zip(courses, lines, strict=True))
    ]
    zero_ms = min(fit.fitted_ms.min() for fit in fits)
    forks = dendrites.forks(lines)

    def soma_amplitude(i: int) -> Array:
        for _ in lines:  # up to the path that leaves the soma
            i = fork.parent if (fork := forks[i]) else i
        return seen.amplitude[:, -1] if s.soma else dendrites.initial_amplitude(courses[i])

    results = []
    for i, (line, own, course, fit) in enumerate(zip(lines, owns, courses, fits, strict=True)):
        result = _path_result(
            line, replace(course, time_ms=course.time_ms - zero_ms), fit, fit.fitted_ms - zero_ms, s
        )
        more: dict[str, aisid.Measure] = {}
        if "whole" in fit.slowness and fit.initiation_um is None:
            more |= dendrites.along(course, soma_amplitude(i), 1 if fit.outward else -1)
            if fork := forks[i]:
                more |= dendrites.across(courses[fork.parent], fork.along_px * s.pixel_um, course)
            if not fit.real:
                more = {k: m for k, m in more.items() if "amplitude" in k or "attenuation" in k}
        span = (0.1 * line.along_px[-1], 0.9 * line.along_px[-1])  # clear of the soma and of forks
        more["diameter_um"] = cross_section.as_measure(
            cross_section.diameter(image, line, s.pixel_um, span)
        )
        more |= {
            k: aisid.Measure(v, "µm" * k.endswith("diameter_um"))
            for k, v in (branches or {}).get(line.name, {}).items()
        }
        x_px, y_px = stretches.xy[own].T
        parent = {"parent": lines[fork.parent].name} if (fork := forks[i]) else {}
        results.append(
            replace(
                result,
                findings={**result.findings, **parent},
                measures={**result.measures, **more},
                tables={
                    **result.tables,
                    "along": {**result.tables["along"], "x_px": x_px, "y_px": y_px},
                },
                traces={
                    **result.traces,
                    "waveforms": _waveforms(events, own, stretches.rest[own], s.frame_ms),
                },
                warnings=result.warnings + _shutter_warning(s, y_px, fit),
            )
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
    summary = _movie_result(movie, first_look, events, seen.spike_times, pairs, s)
    settings = asdict(s) | {"spikes_from": "movie" if known_frames is None else "patch"}
    before = int(np.round(events.time).max())
    return Analysis(
        [replace(result, settings=settings) for result in (summary, *results)],
        events.first + seen.spike_times,
        (before, events.signal.shape[1] - before),
    )


def _fit(course: Course, s: Settings, line: Line) -> Fit:
    if s.ais_um is None:
        return fit_whole(course)
    start, end = s.ais_um
    if ((course.distance_um >= start) & (course.distance_um <= end)).sum() < 3:
        raise aisid.InputError(
            f"The AIS, {start:g} to {end:g} µm, is not on path {line.name}, which is "
            f"{line.along_px[-1] * s.pixel_um:.3g} µm long. Check --ais and --pixel-um."
        )
    return fit_axon(course, s.ais_um, earliest=s.method == "published")


def _path_result(
    line: Line, course: Course, fit: Fit, fitted_ms: Array, s: Settings
) -> aisid.Result:
    x, warnings = course.distance_um, []
    no_site = (
        "the spike does not start on this path" if fit.real else "no delay shows along the path"
    )
    origin = np.array([np.nan]) if fit.initiation_um is None else fit.initiation_um
    if (earliest := earliest_um(course, replace(fit, fitted_ms=fitted_ms))) is not None:
        origin = np.r_[origin, np.full(len(origin), earliest)]
        warnings.append(
            f"Arrival times do not follow straight lines, and are earliest at {earliest:.3g} µm. "
            "The initiation site's interval takes that in; the speeds are averages."
        )
    measures = {"initiation_um": estimates.measure(origin, "µm", no_site)}
    if s.ais_um and "whole" not in fit.slowness:
        start, end = s.ais_um
        measures["initiation_share_of_ais"] = estimates.measure(
            (origin - start) / (end - start), "", no_site
        )
        if end - start < _SHORTEST_AIS_UM:
            warnings.append(
                f"The AIS is under {_SHORTEST_AIS_UM:g} µm long: too short to time well."
            )
        if end > x[-1] + 2 * s.pixel_um:
            warnings.append(f"The path ends at {x[-1]:.3g} µm, before the AIS does.")
    elif fit.initiation_um is not None:
        warnings.append("The spike runs both ways along this path. Give --ais to time each apart.")
    measures |= {f"{name}_um_per_ms": fit.speed(name) for name in fit.slowness}
    along = {
        "distance_um": x,
        "arrival_ms": course.time_ms[0],
        "arrival_sd_ms": course.time_ms[1:].std(axis=0),
        "fitted_ms": fitted_ms,
        "amplitude": course.amplitude[0],
    }
    if fit.real:
        start_um = origin[0] if fit.initiation_um is not None else 0 if fit.outward else np.inf
        columns, points = kinematics(course, start_um)
        along |= columns
        measures |= points if fit.initiation_um is not None else {}
    starts, ends = np.array(list(fit.spans.values())).T
    even = np.linspace(x[0], x[-1], len(x))
    direction = (
        "both ways" if fit.initiation_um is not None else "outward" if fit.outward else "inward"
    )
    return aisid.Result(
        kind="speed",
        label=line.name,
        place=aisid.Place(line.name, measures["initiation_um"].value),
        findings={"direction": direction if fit.real else None},
        measures=measures,
        tables={
            "along": along,
            "segments": {"name": np.array(list(fit.spans)), "start_um": starts, "end_um": ends},
        },
        traces={
            "time": aisid.Trace(
                np.interp(even, x, course.time_ms[0]), "ms", x[0], even[1] - x[0], "µm"
            )
        },
        warnings=tuple(warnings),
    )


def _waveforms(events: Events, own: Array, rest: Array, frame_ms: float) -> aisid.Trace:
    """The mean spike in each third of the path."""
    mean = events.signal[:, :, own].mean(axis=0)
    thirds = np.array_split(np.arange(len(own)), 3)
    values = np.column_stack([np.average(mean[:, i], axis=1, weights=rest[i]) for i in thirds])
    return aisid.Trace(
        100 * (values - values[:2].mean(axis=0)), "%", -events.time.mean() * frame_ms, frame_ms
    )


def _shutter_warning(s: Settings, rows: Array, fit: Fit) -> tuple[str, ...]:
    if s.shutter is not None:
        return ()
    error_ms = np.ptp(rows) * (s.row_us or _PAPERS_ROW_US) / 1e3
    return (
        f"No --shutter was given. A rolling one at {s.row_us or _PAPERS_ROW_US:g} µs a row would "
        f"shift times along this path by up to {error_ms:.2g} ms, beside the "
        f"{np.ptp(fit.fitted_ms):.2g} ms that the spike seems to take.",
    )


def _movie_result(
    movie: Movie,
    first_look: sampling.Look,
    events: Events,
    spike_times: Array,
    pairs: dict[str, Array],
    s: Settings,
) -> aisid.Result:
    warnings = first_look.warnings
    brief = events.signal.shape[1] < 20  # a longer spike is sampled well at any phase
    if brief and abs(np.exp(2j * np.pi * spike_times).mean()) > _LOCKED:
        warnings += (
            "All spikes fall at one phase of the frame, so their shape between frames is a guess, "
            "and speeds may be off beyond their intervals. Jitter the stimulus by a frame.",
        )
    return aisid.Result(
        kind="movie",
        label=movie.path.stem,
        findings={"indicator": "brightens" if events.sign > 0 else "dims"},
        measures={
            "n_spikes": aisid.Measure(len(events.first)),
            "n_subthreshold": aisid.Measure(events.left_out),
            "signal_to_noise": aisid.Measure(events.snr),
        },
        tables={"pairs": pairs},
        traces={
            "image": aisid.Trace(
                first_look.image.astype(np.float32), "counts", 0, s.pixel_um, "µm"
            ),
            "dF/F": aisid.Trace((100 * events.trace).astype(np.float32), "%", 0, s.frame_ms),
        },
        warnings=warnings,
    )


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
