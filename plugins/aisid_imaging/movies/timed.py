"""What the analysis knows of a movie and of each path, before it is put into results."""

from __future__ import annotations

from dataclasses import dataclass

import aisid
from aisid_imaging.estimates import Array, Resampled
from aisid_imaging.images.lines import Line
from aisid_imaging.movies.conduction import Course, Fit
from aisid_imaging.movies.dendrites import Branch, Fork
from aisid_imaging.movies.events import Events
from aisid_imaging.movies.reshaping import ShapeDoubt
from aisid_imaging.movies.sampling import Look, Stretches
from aisid_imaging.movies.settings import Settings
from aisid_imaging.movies.timing import Arrivals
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
    checks: tuple[aisid.Check, ...]  # of the camera
    why_no_amplitudes: str


@dataclass(frozen=True, eq=False, kw_only=True)
class TimedPath:
    """One path, with the spike's arrivals along it and their fit."""

    line: Line
    stretches: Array  # the indices of its stretches among those of the movie
    course: Course
    fit: Fit
    fork: Fork | None  # None for a path that leaves the soma
    shape_doubt: ShapeDoubt | None  # only the matched method has one, with slow frames

    def as_branch(self, diameter_um: float) -> Branch:
        parent = self.fork.parent if self.fork else None
        return Branch(
            name=self.line.name,
            parent=parent,
            slowness=self.fit.slowness[Segment.WHOLE],
            diameter_um=diameter_um,
        )
