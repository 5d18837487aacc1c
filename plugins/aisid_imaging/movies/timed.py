"""What the analysis knows of a movie and of each path, before it is put into results."""

from __future__ import annotations

from dataclasses import dataclass

import aisid
from aisid_imaging.estimates import Array, Resampled
from aisid_imaging.images.lines import Line
from aisid_imaging.movies.conduction import Course, Fit
from aisid_imaging.movies.delays import Delay
from aisid_imaging.movies.dendrites import Branch, Fork
from aisid_imaging.movies.events import Events
from aisid_imaging.movies.reshaping import ShapeDoubt
from aisid_imaging.movies.sampling import Look, Stretches
from aisid_imaging.movies.settings import Settings
from aisid_imaging.movies.timing import Arrivals
from aisid_imaging.movies.timing_checks import SPIKE_JITTER
from aisid_imaging.words import Segment


@dataclass(frozen=True, eq=False, kw_only=True)
class TimedMovie:
    """A movie whose spikes have been found, and timed at every stretch."""

    settings: Settings
    first_look: Look
    stretches: Stretches
    events: Events
    arrivals: Arrivals
    time_ms: Resampled  # the arrival at each stretch, corrected for a rolling shutter
    scale_errors: Resampled | None  # of all delays, as far as the spikes' phases are uneven
    checks: tuple[aisid.Check, ...]  # of the camera and of the spikes
    why_no_amplitudes: str

    @property
    def is_locked(self) -> bool:
        """Whether the spikes fall at one phase of the frame, so that a delay alters their look."""
        return any(check.name == SPIKE_JITTER.name and not check.passed for check in self.checks)


@dataclass(frozen=True, eq=False, kw_only=True)
class TimedPath:
    """One path, with the spike's arrivals along it and their fit."""

    line: Line
    stretches: Array  # the indices of its stretches among those of the movie
    course: Course  # with the doubt of what a change of width can do to the times
    course_as_seen: Course  # without it
    width_ms: Resampled
    fit: Fit
    delays: dict[str, Delay]  # of each segment
    fork: Fork | None  # None for a path that leaves the soma
    shape_doubt: ShapeDoubt | None  # only slow frames have one

    def as_branch(self, diameter_um: float) -> Branch:
        parent = self.fork.parent if self.fork else None
        return Branch(
            name=self.line.name,
            parent=parent,
            slowness=self.fit.slowness[Segment.WHOLE],
            diameter_um=diameter_um,
        )
