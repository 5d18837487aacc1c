"""From a movie's frames to its spikes, with the checks of what the camera did."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

import aisid
from aisid_imaging.estimates import Array
from aisid_imaging.images.lines import Line
from aisid_imaging.movies import camera_checks, mending, sampling
from aisid_imaging.movies.clock import clock_checks, clock_of
from aisid_imaging.movies.counts import Tally
from aisid_imaging.movies.events import Events, find_events
from aisid_imaging.movies.reading import Movie
from aisid_imaging.movies.settings import Settings

_PARTS = 3  # of a path, whose brightness is compared: enough to show a trend, and free of noise
_WHY_NO_AMPLITUDES = {
    camera_checks.SATURATION.name: "pixels are saturated",
    camera_checks.UNKNOWN_OFFSET.name: "the camera's offset is not known; give --offset",
}


@dataclass(frozen=True, eq=False, kw_only=True)
class Footage:
    """The spikes of a movie, at each stretch of its paths."""

    stretches: sampling.Stretches
    events: Events
    checks: tuple[aisid.Check, ...] = ()
    why_no_amplitudes: str = ""  # the reason, where sizes cannot be compared between places


def read_footage(
    movie: Movie,
    first_look: sampling.Look,
    lines: Sequence[Line],
    settings: Settings,
    *,
    known_frames: Array | None,
    on_progress: Callable[[int, int], object] | None,
) -> Footage:
    """Read the light along the lines, mend it, and cut out the frames around each spike."""
    name = movie.path.name
    stretches = sampling.divide(first_look.image, lines, settings)
    sampled = sampling.sample(movie, stretches, first_look, on_progress)
    found_offset = first_look.offset if settings.offset is None else None
    mended = mending.without_missing(sampled, stretches, name=name, pixel_um=settings.pixel_um)
    mended = mending.without_darkness(mended, found_offset=found_offset)
    mended = mending.without_flashes(mended)
    clock = clock_of(movie)
    checks = [
        *first_look.checks,
        *clock_checks(movie, clock, settings.frame_ms),
        *_scan_checks(movie, settings),
        *_count_checks(sampled.tally),
        *mended.checks,
    ]
    try:
        events = _whole_events(mended, clock.ticks, settings, name=name, known=known_frames)
    except aisid.InputError as error:
        faults = [check.warning for check in checks if not check.passed]
        raise aisid.InputError(" ".join([str(error), *faults])) from error
    if events.are_from_patch:
        slipped_ms = events.slipped * settings.frame_ms
        checks.append(aisid.Check.of(camera_checks.OUT_OF_STEP, events.slipped, ms=slipped_ms))
    if first_look.offset is None and stretches.background is None:
        checks.append(aisid.Check.of(camera_checks.UNKNOWN_OFFSET, _unevenness(mended.stretches)))
    return Footage(
        stretches=mended.stretches,
        events=events,
        checks=tuple(checks),
        why_no_amplitudes=_why_no_amplitudes(checks),
    )


def _scan_checks(movie: Movie, settings: Settings) -> list[aisid.Check]:
    if not (movie.row_us or movie.column_us):
        return []
    _, n_rows, n_columns = movie.shape
    ignored_us = 0.0
    if not settings.row_us:
        ignored_us += (n_rows - 1) * (movie.row_us or 0)
    if not settings.column_us:
        ignored_us += (n_columns - 1) * (movie.column_us or 0)
    return [aisid.Check.of(camera_checks.IGNORED_SCAN, ignored_us)]


def _count_checks(tally: Tally) -> list[aisid.Check]:
    return [
        aisid.Check.of(camera_checks.WRAPPED_COUNTS, tally.percent(tally.n_wrapped)),
        aisid.Check.of(camera_checks.SATURATION, tally.percent(tally.n_saturated), top=tally.top),
    ]


def _whole_events(
    mended: mending.Mended, ticks: Array, settings: Settings, *, name: str, known: Array | None
) -> Events:
    """Find the spikes that no gap cuts, and count their frames as the movie does."""
    frames = mended.frames
    if known is not None:
        known = known[np.isin(known.astype(int), frames)]
        if not known.size:
            raise aisid.InputError(
                f"{name} has no usable frames at the patch recording's spikes. Check "
                "--patch-start-ms."
            )
        known = frames.searchsorted(known.astype(int)) + known % 1
    events = find_events(mended.light, mended.stretches, settings, name=name, known=known)
    span = events.signal.shape[1] - 1
    is_whole = ticks[frames[events.first + span]] - ticks[frames[events.first]] == span
    if not is_whole.any():
        raise aisid.InputError(
            f"{name} shows no spikes that have all their frames. Each is cut by a gap, by dark "
            "frames or by an end of the movie. Record a longer movie without gaps."
        )
    trace = np.zeros(len(ticks))
    trace[frames] = events.trace
    events = replace(events, first=frames[events.first], trace=trace)
    if is_whole.all():
        return events
    return replace(
        events,
        signal=events.signal[is_whole],
        first=events.first[is_whole],
        time=events.time[is_whole],
        rest=events.rest[is_whole],
    )


def _unevenness(stretches: sampling.Stretches) -> float:
    """How much the counts of a pixel differ between the parts of the paths, in percent."""
    counts = stretches.total / stretches.n_pixels
    parts = []
    for line in np.unique(stretches.line):
        along = counts[stretches.line == line]
        parts += [part.mean() for part in np.array_split(along, min(_PARTS, len(along)))]
    return 100 * np.ptp(parts) / max(parts)


def _why_no_amplitudes(checks: Sequence[aisid.Check]) -> str:
    for check in checks:
        if not check.passed and check.name in _WHY_NO_AMPLITUDES:
            return _WHY_NO_AMPLITUDES[check.name]
    return ""
