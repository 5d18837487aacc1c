"""Traces in the terminal: braille where the stream can carry it, else ASCII."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

import numpy as np
import plotille
from rich.console import Console, ConsoleOptions
from rich.text import Text

from aisid.data.result import Array, Result, Trace
from aisid.report.console import text
from aisid.report.wording import figure

GUTTER = 15  # characters to the left of a plot, for its name and its scale
_BLANK = 0x2800  # the braille character without dots; each dot adds one bit to it
_TOP_DOTS = 0b00011011  # a braille character's upper two rows
_LOW_DOTS = 0b11100100  # and its lower two


def _in_ascii(dots: int) -> str:
    if dots & _TOP_DOTS and dots & _LOW_DOTS:
        return ":"
    if dots & _TOP_DOTS:
        return "'"
    if dots & _LOW_DOTS:
        return "."
    return " "


_TO_ASCII = {_BLANK + dots: _in_ascii(dots) for dots in range(256)}


class Panel(NamedTuple):
    name: str
    trace: Trace
    rows: int
    style: str = ""
    shares_scale: bool = False  # with the other panels that do


class _Row(NamedTuple):
    """One line of a panel."""

    gutter: str
    dots: str  # in braille
    style: str


def lfp_panels(site: Result, rows: int, style: str) -> list[Panel]:
    """A site's LFP in `rows` rows; if they suffice, also its lifted one and their difference."""
    each = rows // 3
    if "lifted" not in site.traces or each < 2:  # a panel needs a row for either end of its scale
        return [Panel("LFP", site.traces["lfp"], rows, style)]
    return [
        Panel("LFP", site.traces["lfp"], each, style, shares_scale=True),
        Panel("lift", site.traces["lifted"], each, "dim", shares_scale=True),
        Panel("diff", site.traces["difference"], each, shares_scale=True),
    ]


def plot_width(options: ConsoleOptions) -> int:
    """The number of characters that a plot has beside its gutter."""
    return max(20, options.max_width - GUTTER - 1)


@dataclass(frozen=True)
class Plot:
    """Panels over one axis, with a line at its zero."""

    panels: Sequence[Panel]
    span: tuple[float, float]
    zero: str = "0"
    ends: tuple[str, str] | None = None  # what to write under the axis, if not its span

    def __rich_console__(self, console: Console, options: ConsoleOptions) -> Iterator[Text]:
        braille = not options.ascii_only and not options.legacy_windows
        width = plot_width(options)
        start, stop = self.span
        zero_column = int(width * -start / (stop - start))
        for gutter, dots, style in self._rows(width):
            line = _line(dots, style, zero_column=zero_column, braille=braille)
            yield Text.assemble(text(gutter, "dim"), line, no_wrap=True, overflow="crop")
        yield self._axis(width, zero_column)

    def _rows(self, width: int) -> Iterator[_Row]:
        """Draw each panel that has values within the span, from the top down."""
        start, stop = self.span
        n_dots = 2 * width
        sampled = [(panel, _columns(panel.trace, start, stop, n_dots)) for panel in self.panels]
        shared = np.array([values for panel, values in sampled if panel.shares_scale])
        for panel, values in sampled:
            if np.isnan(values).all():
                continue
            spanned = shared if panel.shares_scale else values
            low, high = np.nanmin(spanned), np.nanmax(spanned)
            drawn = _draw(values, low, high, panel.rows)
            for gutter, dots in zip(_gutters(panel, low, high), drawn, strict=True):
                yield _Row(gutter, dots, panel.style)

    def _axis(self, width: int, zero_column: int) -> Text:
        """Label the ends of the axis, and its zero if there is room."""
        if self.ends:
            left, right = self.ends
        else:
            start, stop = self.span
            left = figure(start, 2)
            right = f"{figure(stop, 2)} {self.panels[0].trace.axis_unit}"
        if len(left) < zero_column < width - len(right) - len(self.zero):
            left = left.ljust(zero_column) + self.zero
        return text(" " * GUTTER + left + right.rjust(width - len(left)), "dim")


def _gutters(panel: Panel, low: float, high: float) -> list[str]:
    """The text to the left of each row: the panel's name, and the two ends of its scale."""
    names = {0: panel.name}
    ticks = {0: f"{figure(high)} {panel.trace.unit}", panel.rows - 1: figure(low)}
    return [f"{names.get(i, ''):5.5}{ticks.get(i, ''):>{GUTTER - 6}} " for i in range(panel.rows)]


def _line(dots: str, style: str, *, zero_column: int, braille: bool) -> Text:
    """Turn a row of braille into what the stream can carry, and mark the zero where it is blank."""
    if braille:
        line = Text(dots.replace(chr(_BLANK), " "), style)
        mark = "┊"
    else:
        line = Text(dots.translate(_TO_ASCII), style)
        mark = "|"
    if 0 < zero_column < len(dots) and line.plain[zero_column] == " ":
        line = line[:zero_column] + Text(mark, "not bold dim") + line[zero_column + 1 :]
    line.rstrip()
    return line


def _columns(trace: Trace, start: float, stop: float, n: int) -> Array:
    """The mean of the trace under each of `n` columns of dots; NaN beyond its ends.

    A trace of least and greatest values fills the span, and gives those for each column.
    """
    if trace.values.ndim == 2:
        firsts = np.arange(n) * len(trace.values) // n
        low, high = trace.values.T
        return np.column_stack(
            [np.minimum.reduceat(low, firsts), np.maximum.reduceat(high, firsts)]
        )
    fine = np.linspace(start, stop, 8 * n)
    values = np.interp(fine, trace.axis, trace.values, left=np.nan, right=np.nan)
    return values.reshape(n, 8).mean(axis=1)


def _draw(values: Array, low: float, high: float, rows: int) -> list[str]:
    """Draw rows of braille. Each character is two dots wide and four high."""
    canvas = plotille.Canvas(len(values) // 2, rows, xmax=len(values), ymax=4 * rows)
    heights = (values - low) / ((high - low) or 1) * (4 * rows - 1)
    if values.ndim == 1:  # a line runs from each column to the next
        strokes = list(pairwise(heights.tolist()))
        advance = 1
    else:  # a bar runs from each column's least value to its greatest
        strokes = heights.tolist()
        advance = 0
    for x, (first, last) in enumerate(strokes):
        if np.isfinite(first + last):
            canvas.line(x, first, x + advance, last)
    return canvas.plot("\n").split("\n")
