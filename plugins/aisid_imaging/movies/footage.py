"""From a movie's frames to its spikes, with the checks of what the camera did."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import aisid
from aisid_imaging.estimates import Array
from aisid_imaging.images.lines import Line
from aisid_imaging.movies import sampling
from aisid_imaging.movies.events import Events, find_events
from aisid_imaging.movies.reading import Movie
from aisid_imaging.movies.settings import Settings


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
    """Read the light along the lines, and cut out the frames around each spike."""
    stretches = sampling.divide(first_look.image, lines, settings)
    light = sampling.sample(
        movie,
        stretches,
        offset=settings.offset,
        reference=first_look.reference,
        on_progress=on_progress,
    )
    events = find_events(light, stretches, settings, name=movie.path.name, known=known_frames)
    return Footage(stretches=stretches, events=events)
