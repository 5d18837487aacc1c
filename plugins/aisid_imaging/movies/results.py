"""The results of `aisid speed`: one for the movie, and one for each path."""

from __future__ import annotations

import numpy as np

import aisid
from aisid_imaging import estimates
from aisid_imaging.estimates import Array
from aisid_imaging.images.soma import soma_area
from aisid_imaging.movies import sampling
from aisid_imaging.movies.conduction import Course, Fit
from aisid_imaging.movies.events import Events
from aisid_imaging.movies.kinematics import kinematics
from aisid_imaging.movies.reading import Movie
from aisid_imaging.movies.settings import Settings

_SHORTEST_AIS_UM = 20.0  # the papers' own limit
_PAPERS_ROW_US = 19.49  # their ORCA-Flash 4.0, binned twice
_LOCKED = 0.8  # mean resultant of the spikes' phases: a scatter of a tenth of a frame


def path_result(name: str, course: Course, fit: Fit, xy_px: Array, s: Settings) -> aisid.Result:
    x, warnings = course.distance_um, []
    no_site = (
        "the spike does not start on this path" if fit.real else "no delay shows along the path"
    )
    origin = np.array([np.nan]) if fit.initiation_um is None else fit.initiation_um
    measures = {"initiation_um": estimates.measure(origin, "µm", no_site)}
    if s.ais_um and "whole" not in fit.slowness:
        start, end = s.ais_um
        measures["initiation_share_of_ais"] = estimates.measure(
            (origin - start) / (end - start), "", no_site
        )
        if fit.initiation_um is not None and not start <= origin[0] <= end:
            edge = " or beyond it, as the path ends there" * (origin[0] in (x[0], x[-1]))
            warnings.append(f"The spike starts outside the AIS, at {origin[0]:.3g} µm{edge}.")
        if end - start < _SHORTEST_AIS_UM:
            warnings.append(
                f"The AIS is under {_SHORTEST_AIS_UM:g} µm long: too short to time well."
            )
        if fit.real and fit.smooth:
            warnings.append(
                "The arrivals do not follow straight lines, so each segment's speed is a mean that "
                "depends on the AIS's limits. Compare cells with limits found in the same way."
            )
        if end > x[-1] + 2 * s.pixel_um:
            warnings.append(f"The path ends at {x[-1]:.3g} µm, before the AIS does.")
    elif fit.initiation_um is not None:
        warnings.append("The spike runs both ways along this path. Give --ais to time each apart.")
    measures |= {f"{part}_um_per_ms": fit.speed(part) for part in fit.slowness}
    along = {
        "distance_um": x,
        "arrival_ms": course.time_ms[0],
        "arrival_sd_ms": course.time_ms[1:].std(axis=0),
        "fitted_ms": fit.fitted_ms,
        "amplitude": course.amplitude[0],
        "x_px": xy_px[:, 0],
        "y_px": xy_px[:, 1],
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
        label=name,
        place=aisid.Place(name, measures["initiation_um"].value),
        findings={
            "direction": direction if fit.real else None,
            "fit": "a smooth curve" if fit.smooth else "straight lines",
        },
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
        warnings=(*warnings, *_shutter_warning(s, xy_px[:, 1], fit)),
    )


def waveforms(events: Events, own: Array, rest: Array, frame_ms: float) -> aisid.Trace:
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


def movie_result(
    movie: Movie,
    first_look: sampling.Look,
    events: Events,
    spike_times: Array,
    pairs: dict[str, Array],
    s: Settings,
    vm: aisid.Trace | None = None,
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
            **(
                {"soma_area_um2": soma_area(first_look.image, s.soma, s.pixel_um, s.aspect)[0]}
                if s.soma
                else {}
            ),
        },
        tables={"pairs": pairs, "_spikes": {"time_ms": (events.first + spike_times) * s.frame_ms}},
        traces={
            "image": aisid.Trace(
                first_look.image.astype(np.float32), "counts", 0, s.pixel_um, "µm"
            ),
            "dF/F": aisid.Trace((100 * events.trace).astype(np.float32), "%", 0, s.frame_ms),
            **({"vm": vm} if vm else {}),
        },
        warnings=warnings,
    )
