"""The results of `aisid speed`: one for the movie, and one for each path."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

import numpy as np

import aisid
from aisid_imaging.estimates import Array, Resampled
from aisid_imaging.images import cross_section
from aisid_imaging.images.soma import find_soma
from aisid_imaging.movies import delays, dendrites, folding, reshaping
from aisid_imaging.movies.conduction import Fit
from aisid_imaging.movies.kinematics import Kinematics, kinematics
from aisid_imaging.movies.settings import Settings
from aisid_imaging.movies.timed import TimedMovie, TimedPath
from aisid_imaging.words import WHOLE_SPIKE, Indicator, Kind, Segment

_SHORTEST_AIS_UM = 20.0  # the papers' own limit
_PAPERS_ROW_US = 19.49  # their ORCA-Flash 4.0, binned twice
_LOCKED = "the spikes all fall near one phase of the frame"

Measures = dict[str, aisid.Measure]


def path_result(
    timed: TimedMovie, path: TimedPath, paths: Sequence[TimedPath], supplied: Mapping[str, float]
) -> aisid.Result:
    """The result of one of `paths`. `supplied` holds what the user measured of it."""
    fit = path.fit
    motion = _kinematics(path)
    measures = _initiation(fit, timed.settings)
    place = aisid.Place(path.line.name, measures["initiation_um"].value)
    measures |= {f"{segment}_um_per_ms": fit.speed(segment) for segment in fit.slowness}
    is_dendrite = fit.initiation_um is None and fit.is_whole
    if is_dendrite:
        measures |= _dendrite_speeds(timed, path, paths)
    checks = []
    if path.shape_doubt:
        checks.append(path.shape_doubt.check)
        if not (path.shape_doubt.check.passed or fit.has_delays):
            measures = reshaping.withheld(measures)
    measures |= _delays(timed, path)
    if fit.initiation_um is not None:
        measures |= motion.extremes
    if is_dendrite:
        measures |= _dendrite_delays(timed, path, paths) | _amplitudes(timed, path, paths)
    measures["half_width_ms"] = _half_width(timed, path)
    measures["diameter_um"] = _diameter(timed, path)
    measures |= {name: _supplied_measure(name, value) for name, value in supplied.items()}

    warnings = [*path.line.warnings, *_fit_warnings(path, timed.settings)]
    if timed.settings.shutter is None:
        warnings += _readout_warnings(timed, path)
    return aisid.Result(
        kind=Kind.SPEED.value,
        label=path.line.name,
        place=place,
        findings=_findings(path, paths),
        measures=measures,
        tables={"along": _along(timed, path) | motion.columns, "segments": _segments(fit)},
        traces={"time": _time_trace(path), "waveforms": _waveforms(timed, path)},
        warnings=tuple(warnings),
    ).with_checks(checks)


def _kinematics(path: TimedPath) -> Kinematics:
    fit = path.fit
    if not fit.has_delays:
        return Kinematics(columns={}, extremes={})
    if fit.initiation_um is not None:
        return kinematics(path.course, origin_um=fit.initiation_um.estimate)
    if fit.is_outward:
        return kinematics(path.course, origin_um=0)
    return kinematics(path.course, origin_um=np.inf)


def _initiation(fit: Fit, settings: Settings) -> Measures:
    why_missing = "no delay shows along the path"
    if fit.has_delays:
        why_missing = "the spike does not start on this path"
    origin_um = fit.initiation_um or Resampled.unknown()
    measures = {"initiation_um": origin_um.measure("µm", why_missing)}
    if settings.ais_um and not fit.is_whole:
        start, end = settings.ais_um
        share = Resampled((origin_um.draws - start) / (end - start))
        measures["initiation_share_of_ais"] = share.measure("", why_missing)
    return measures


def _delays(timed: TimedMovie, path: TimedPath) -> Measures:
    """Each segment's delay, and beside it the change of the spike's width."""
    measures = {}
    for segment, delay in path.delays.items():
        measures[f"{segment}_delay_us_per_um"] = delays.measure(delay.ms_per_um)
        widening = delays.measure(path.course.slope(path.width_ms, *delay.span_um))
        if timed.is_locked:
            widening = aisid.Measure(None, widening.unit, missing=_LOCKED)
        elif np.isnan(path.width_ms.estimate).any():
            widening = aisid.Measure(None, widening.unit, missing=folding.NO_FALL)
        measures[f"{segment}_widening_us_per_um"] = widening
    return measures


def _dendrite_speeds(timed: TimedMovie, path: TimedPath, paths: Sequence[TimedPath]) -> Measures:
    """The speeds in the parts of a path along which the spike runs only one way."""
    measures = dendrites.speeds_of_halves(path.course, path.fit)
    if path.fork:
        fork_um = path.fork.along_px * timed.settings.pixel_um
        measures |= dendrites.speeds_at_fork(paths[path.fork.parent].course, fork_um, path.course)
    return measures


def _dendrite_delays(timed: TimedMovie, path: TimedPath, paths: Sequence[TimedPath]) -> Measures:
    course = path.course_as_seen
    halves = dendrites.halves(course)
    slopes = {half: course.slope(course.time_ms, *span) for half, span in halves.items()}
    if path.fork:
        fork_um = path.fork.along_px * timed.settings.pixel_um
        parent = paths[path.fork.parent].course_as_seen
        slopes |= dendrites.slopes_at_fork(parent, fork_um, course)
    return {f"{part}_delay_us_per_um": delays.measure(slope) for part, slope in slopes.items()}


def _amplitudes(timed: TimedMovie, path: TimedPath, paths: Sequence[TimedPath]) -> Measures:
    measures = dendrites.amplitudes(path.course, _soma_amplitude(timed, path, paths))
    why = timed.why_no_amplitudes
    if timed.is_locked:
        why = _LOCKED
    if why:
        return {
            name: aisid.Measure(None, measure.unit, missing=why)
            for name, measure in measures.items()
        }
    return measures


def _soma_amplitude(timed: TimedMovie, path: TimedPath, paths: Sequence[TimedPath]) -> Resampled:
    """Without a circle on the soma, the start of the path that leaves it stands in."""
    if timed.settings.soma:
        return timed.arrivals.amplitude.at(-1)  # the soma is the last stretch
    for _ in paths:  # a bounded climb, since paths may fork from each other in a ring
        if path.fork:
            path = paths[path.fork.parent]
    return dendrites.initial_amplitude(path.course)


def _half_width(timed: TimedMovie, path: TimedPath) -> aisid.Measure:
    stretches = path.stretches
    above_rest = timed.events.signal[:, :, stretches] - timed.events.rest[:, stretches][:, None]
    folded = folding.Folded(above_rest, timed.arrivals.match.rough_times[:, stretches])
    return folding.half_width(folded, timed.arrivals.weight[stretches], timed.settings.frame_ms)


def _diameter(timed: TimedMovie, path: TimedPath) -> aisid.Measure:
    line = path.line
    span_px = (0.1 * line.length_px, 0.9 * line.length_px)  # clear of the soma and of forks
    return cross_section.diameter(
        timed.first_look.image, line, pixel_um=timed.settings.pixel_um, span_px=span_px
    )


def _supplied_measure(name: str, value: float) -> aisid.Measure:
    if name.endswith("diameter_um"):
        return aisid.Measure(value, "µm")
    return aisid.Measure(value)


def _findings(path: TimedPath, paths: Sequence[TimedPath]) -> dict[str, str | None]:
    fitted = "a smooth curve" if path.fit.is_smooth else "straight lines"
    findings = {"direction": _direction(path.fit), "fit": fitted}
    if path.fork:
        findings["parent"] = paths[path.fork.parent].line.name
    return findings


def _direction(fit: Fit) -> str | None:
    if not fit.has_delays:
        return None
    if fit.initiation_um is not None:
        return "both ways"
    return "outward" if fit.is_outward else "inward"


def _along(timed: TimedMovie, path: TimedPath) -> dict[str, Array]:
    course = path.course
    x_px, y_px = timed.stretches.xy[path.stretches].T
    return {
        "distance_um": course.distance_um,
        "arrival_ms": course.time_ms.estimate,
        "arrival_sd_ms": course.time_ms.error,
        "fitted_ms": path.fit.fitted_ms,
        "amplitude": course.amplitude.estimate,
        "width_ms": path.width_ms.estimate,
        "x_px": x_px,
        "y_px": y_px,
    }


def _segments(fit: Fit) -> dict[str, Array]:
    starts, ends = np.array(list(fit.spans.values())).T
    names = np.array([segment.value for segment in fit.spans])
    return {"name": names, "start_um": starts, "end_um": ends}


def _time_trace(path: TimedPath) -> aisid.Trace:
    """The arrival times at even steps along the path."""
    x = path.course.distance_um
    even = np.linspace(x[0], x[-1], len(x))
    time_ms = np.interp(even, x, path.course.time_ms.estimate)
    return aisid.Trace(time_ms, "ms", start=x[0], step=even[1] - x[0], axis_unit="µm")


def _waveforms(timed: TimedMovie, path: TimedPath) -> aisid.Trace:
    """The mean spike in each third of the path."""
    mean = timed.events.signal[:, :, path.stretches].mean(axis=0)
    rest = timed.stretches.rest[path.stretches]
    thirds = np.array_split(np.arange(len(path.stretches)), 3)
    values = np.column_stack(
        [np.average(mean[:, third], axis=1, weights=rest[third]) for third in thirds]
    )
    percent = 100 * (values - values[:2].mean(axis=0))
    frame_ms = timed.settings.frame_ms
    return aisid.Trace(percent, "%", start=-timed.events.time.mean() * frame_ms, step=frame_ms)


def _fit_warnings(path: TimedPath, settings: Settings) -> list[str]:
    if settings.ais_um and not path.fit.is_whole:
        return _ais_warnings(path, settings.ais_um, settings.pixel_um)
    if path.fit.initiation_um is not None:
        return [
            "The spike runs both ways along this path, so one speed mixes the two directions. Give "
            "--ais to time each direction separately."
        ]
    return []


def _ais_warnings(path: TimedPath, ais_um: tuple[float, float], pixel_um: float) -> list[str]:
    fit = path.fit
    x = path.course.distance_um
    start, end = ais_um
    warnings = []
    if fit.initiation_um is not None and not start <= fit.initiation_um.estimate <= end:
        where = f"{fit.initiation_um.estimate:.3g} µm"
        if fit.initiation_um.estimate in (x[0], x[-1]):
            where += " or beyond it, as the path ends there"
        warnings.append(
            f"The spike starts outside the AIS, at {where}. Check --ais, and that the path starts "
            "at the soma."
        )
    if end - start < _SHORTEST_AIS_UM:
        warnings.append(
            f"The AIS is under {_SHORTEST_AIS_UM:g} µm long, which is too short to time well. "
            "Check --ais and --pixel-um."
        )
    if fit.has_delays and fit.is_smooth:
        warnings.append(
            "The arrivals do not follow straight lines: the spike changes its speed along the "
            "path. Each segment's speed is therefore a mean that depends on where the AIS starts "
            "and ends. Compare only cells whose AIS was located in the same way."
        )
    for segment, half in ((Segment.AIS_BACK, "near"), (Segment.AIS_FORWARD, "far")):
        if fit.has_delays and np.isnan(fit.slowness[segment].estimate):
            warnings.append(
                f"The segment {segment} has no length, as the spike starts at or beyond that end "
                f"of the AIS. Its delay is that of the {half} half of the AIS, which is not the "
                "same stretch as in other cells."
            )
    if end > x[-1] + 2 * pixel_um:
        warnings.append(
            f"The path ends at {x[-1]:.3g} µm, before the AIS does. Draw a longer path, or check "
            "--ais."
        )
    return warnings


def _readout_warnings(timed: TimedMovie, path: TimedPath) -> list[str]:
    if len(timed.first_look.image) > 1:
        return [_shutter_warning(timed, path)]
    if timed.settings.column_us:
        return []
    return [
        "This is a line scan, and the time that the beam takes along the line is not known. That "
        "time is mistaken for a delay of the spike. Give --column-us, or --shutter global if all "
        "the pixels are exposed at once."
    ]


def _shutter_warning(timed: TimedMovie, path: TimedPath) -> str:
    row_us = timed.settings.row_us or _PAPERS_ROW_US
    rows = timed.stretches.xy[path.stretches, 1]
    error_ms = np.ptp(rows) * row_us / 1e3
    return (
        f"No --shutter was given. A rolling shutter at {row_us:g} µs a row would shift times along "
        f"this path by up to {error_ms:.2g} ms, while the spike seems to take "
        f"{np.ptp(path.fit.fitted_ms):.2g} ms. Give --shutter and --row-us, or --shutter global if "
        "all rows are exposed at once."
    )


def _timed_by(timed: TimedMovie) -> str:
    if timed.arrivals.is_by_rise:
        return timed.settings.arrival
    return WHOLE_SPIKE


def movie_result(
    timed: TimedMovie, *, label: str, pairs: dict[str, Array], vm: aisid.Trace | None
) -> aisid.Result:
    """The result of the movie as a whole. `pairs` is its table of sister branches."""
    settings = timed.settings
    events = timed.events
    image = timed.first_look.image
    measures = {
        "n_spikes": aisid.Measure(len(events.first)),
        "n_subthreshold": aisid.Measure(events.left_out),
        "signal_to_noise": aisid.Measure(events.snr),
    }
    if settings.soma:
        soma = find_soma(image, settings.soma, pixel_um=settings.pixel_um, aspect=settings.aspect)
        measures["soma_area_um2"] = soma.area_um2
    percent = (100 * events.trace).astype(np.float32)
    traces = {
        "image": aisid.Trace(
            image.astype(np.float32), "counts", start=0, step=settings.pixel_um, axis_unit="µm"
        ),
        "dF/F": aisid.Trace(percent, "%", start=0, step=settings.frame_ms),
    }
    if vm:
        traces["vm"] = vm
    indicator = Indicator.BRIGHTENS if events.sign > 0 else Indicator.DIMS
    spikes_ms = (events.first + timed.arrivals.spike_times) * settings.frame_ms
    return aisid.Result(
        kind=Kind.MOVIE.value,
        label=label,
        findings={"indicator": indicator.value, "timed_by": _timed_by(timed)},
        measures=measures,
        tables={"pairs": pairs, "_spikes": {"time_ms": spikes_ms}},
        traces=traces,
    ).with_checks(timed.checks)
