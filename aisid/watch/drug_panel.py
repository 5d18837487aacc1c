"""Draw a site's course under a drug, in the few lines that the live view has for it."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from itertools import cycle

import numpy as np
import plotille
from rich.console import Console, ConsoleOptions, Group, RenderableType
from rich.text import Text

from aisid.analysis.effect.steadiness import SHORTEST_S, State
from aisid.data.findings import OnAis
from aisid.data.result import Result
from aisid.report.console import notice, text
from aisid.watch.drug_course import SINK, THRESHOLD, DrugCourse, Followed
from aisid.watch.drug_follower import Outcome

_NAMES = {SINK: "sink", THRESHOLD: "threshold"}
_GUTTER = 16  # characters to the left of a plot, for its name and its scale
_TEXT_ROWS = 3  # the latest values, the baseline's state and the axis
_LEAST_REACH = 10.0  # in % on either side of the baseline: on less, noise would look like change
_STYLES = ("dark_orange", "deep_sky_blue1", "spring_green3", "orchid")  # of the later conditions
_BLANK = "\u2800"  # the braille character without dots
_MINUTES_FROM_S = 120.0  # a longer time is given in minutes
_LEAST_HEIGHT = 10  # in lines, of a course and of an average that share a panel


def with_course(
    outcome: Outcome, site: Result | None, height: int, average: Callable[[int], RenderableType]
) -> RenderableType:
    """Put a site's course in the place of its `average`, or above that if there is room.

    A baseline alone is shown only at the AIS. Elsewhere, the user is still searching.
    """
    if outcome is None or site is None:
        return average(height)
    if isinstance(outcome, str):
        note = notice("warning", outcome)
        note.no_wrap = True
        note.overflow = "ellipsis"
        return Group(note, average(height - 1))
    if outcome.is_baseline_only and site.on_ais != OnAis.YES:
        return average(height)
    if height < 2 * _LEAST_HEIGHT:
        return DrugPanel(outcome, height)
    half = height // 2
    return Group(DrugPanel(outcome, half), average(height - half))


@dataclass(frozen=True)
class DrugPanel:
    course: DrugCourse
    height: int

    def __rich_console__(self, console: Console, options: ConsoleOptions) -> Iterator[Text]:
        for line in self._lines(max(20, options.max_width - _GUTTER - 1)):
            line.no_wrap = True
            line.overflow = "ellipsis"
            yield line

    def _lines(self, width: int) -> Iterator[Text]:
        course = self.course
        yield text(_latest(course), "bold")
        yield _baseline_state(course)
        axis = _Axis(course, width)
        spare = self.height - _TEXT_ROWS
        n_plots = len(course.followed)
        for index, (name, followed) in enumerate(course.followed.items()):
            n_rows = (spare + n_plots - 1 - index) // n_plots  # the first gets an odd row
            # A plot needs a row for either end of its scale.
            yield from _plot(_NAMES[name], followed, axis, max(2, n_rows))
        yield axis.ruler()


class _Axis:
    """Which columns each time and each condition take."""

    def __init__(self, course: DrugCourse, width: int) -> None:
        self.width = width
        self._periods = course.periods
        self._start_s = course.periods[0].from_s
        self._length_s = max(span.to_s for span in course.periods) - self._start_s
        self.starts = [int(self.share(span.from_s) * width) for span in course.periods]
        names = dict.fromkeys(span.name for span in course.periods)
        later = [name for name in names if name != course.baseline]
        self._styles = dict(zip(later, cycle(_STYLES), strict=False))

    def share(self, time_s: float) -> float:
        return (time_s - self._start_s) / self._length_s

    def coloured(self, line: str) -> Text:
        """Give each column its condition's colour, and mark a change where there is no dot."""
        characters = list(line.replace(_BLANK, " "))
        for start in self.starts[1:]:
            if characters[start : start + 1] == [" "]:
                characters[start] = "┊"
        drawn = Text("".join(characters))
        for span, start in zip(self._periods, self.starts, strict=True):
            drawn.stylize(self._styles.get(span.name, "default"), start)
        return drawn

    def ruler(self) -> Text:
        """The whole time, then each condition's name from where it starts."""
        ruler = Text.assemble((f"{_duration(self._length_s)} ".rjust(_GUTTER), "dim"))
        stops = [*self.starts[1:], self.width]
        for span, start, stop in zip(self._periods, self.starts, stops, strict=True):
            name = text(f"└{span.name}".ljust(stop - start, "─"), self._styles.get(span.name, ""))
            name.truncate(stop - start)
            ruler.append(name)
        return ruler


def _plot(name: str, followed: Followed, axis: _Axis, n_rows: int) -> Iterator[Text]:
    """A dot for each bin. A braille character is two dots wide and four high."""
    time_s = np.concatenate([course.time_s for course in followed.courses.values()])
    percent = followed.percent(np.concatenate([c.value for c in followed.courses.values()]))
    low = min(percent.min(), 100 - _LEAST_REACH)
    high = max(percent.max(), 100 + _LEAST_REACH)
    canvas = plotille.Canvas(axis.width, n_rows, xmax=2 * axis.width, ymax=4 * n_rows)
    for at_s, value in zip(time_s.tolist(), percent.tolist(), strict=True):
        x = min(int(axis.share(at_s) * 2 * axis.width), 2 * axis.width - 1)
        canvas.point(x, round((value - low) / (high - low) * (4 * n_rows - 1)))
    gutters = {0: f"{name:10}{high:4.0f}% ", n_rows - 1: f"{low:.0f}% "}
    for index, dots in enumerate(canvas.plot("\n").split("\n")):
        gutter = text(gutters.get(index, "").rjust(_GUTTER), "dim")
        yield Text.assemble(gutter, axis.coloured(dots))


def _latest(course: DrugCourse) -> str:
    """Say where the last condition has got to."""
    condition = course.periods[-1].name
    values = []
    for name, followed in course.followed.items():
        if condition in followed.courses:
            values.append(_value(name, followed, followed.latest(condition)))
    if not values:
        return f"{condition} has too few spikes to measure so far."
    for name in _NAMES:
        if name not in course.followed:
            values.append(f"{_NAMES[name]} not measurable")
    return f"End of {condition}: {', '.join(values)}"


def _value(name: str, followed: Followed, value: float) -> str:
    percent = f"{_NAMES[name]} {followed.percent(value):.0f}%"
    if name == SINK:
        return f"{percent} ({value:.0f} µV)"
    return f"{percent} ({value:.1f} mV, {value - followed.baseline:+z.1f})"


def _baseline_state(course: DrugCourse) -> Text:
    """Say whether the baseline is steady, or was when the next condition began."""
    subject = "The baseline is" if course.is_baseline_only else "The baseline was"
    judged = [followed.steadiness for followed in course.followed.values()]
    states = {each.state for each in judged}
    if not judged or State.TOO_SHORT in states:
        return text(
            f"{subject} too short to judge. It must last over {SHORTEST_S:.0f} s.", "yellow"
        )
    over = _duration(judged[0].over_s)
    if State.DRIFTING in states:
        return text(f"{subject} NOT steady: {', '.join(_drifts(course))} in {over}.", "yellow")
    if State.UNCERTAIN in states:
        return text(f"{subject} too noisy over {over} to be called steady.", "yellow")
    return text(f"{subject} steady over its last {over}.", "green")


def _drifts(course: DrugCourse) -> Iterator[str]:
    for name, followed in course.followed.items():
        state, _, moved = followed.steadiness
        if state is State.DRIFTING and name == SINK:
            yield f"sink {moved / followed.baseline:+.0%}"
        elif state is State.DRIFTING:
            yield f"threshold {moved:+.1f} mV"


def _duration(seconds: float) -> str:
    if seconds < _MINUTES_FROM_S:
        return f"{seconds:.0f} s"
    return f"{seconds / 60:.1f} min"
