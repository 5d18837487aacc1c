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

_BLANK = 0x2800
GUTTER = 15
_TOP_DOTS, _LOW_DOTS = 0b00011011, 0b11100100  # a braille cell's upper and lower two rows
_TO_ASCII = {
    _BLANK + dots: " '.:"[bool(dots & _TOP_DOTS) + 2 * bool(dots & _LOW_DOTS)]
    for dots in range(256)
}


class Panel(NamedTuple):
    name: str
    trace: Trace
    rows: int
    style: str = ""
    shares_scale: bool = False  # with the other panels that do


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


@dataclass(frozen=True)
class Plot:
    """Panels over one axis, with a line at its zero."""

    panels: Sequence[Panel]
    span: tuple[float, float]
    zero: str = "0"
    ends: tuple[str, str] | None = None  # what to write under the axis, if not its span

    def __rich_console__(self, console: Console, options: ConsoleOptions) -> Iterator[Text]:
        braille = not options.ascii_only and not options.legacy_windows
        width = max(20, options.max_width - GUTTER - 1)
        start, stop = self.span
        zero = int(width * -start / (stop - start))
        columns = [_columns(panel.trace, start, stop, 2 * width) for panel in self.panels]
        shared = [own for own, p in zip(columns, self.panels, strict=True) if p.shares_scale]
        for panel, values in zip(self.panels, columns, strict=True):
            name, trace, rows, style, shares_scale = panel
            if np.isnan(values).all():
                continue
            spanned = np.array(shared) if shares_scale else values
            low, high = np.nanmin(spanned), np.nanmax(spanned)
            labels = {0: f"{figure(high)} {trace.unit}", rows - 1: figure(low)}
            for i, row in enumerate(_draw(values, low, high, rows)):
                line = text(
                    f"{name if i == 0 else '':5.5}{labels.get(i, ''):>{GUTTER - 6}} ", "dim"
                )
                drawn = Text(
                    row.replace(chr(_BLANK), " ") if braille else row.translate(_TO_ASCII), style
                )
                if 0 < zero < width and drawn.plain[zero] == " ":
                    mark = Text("┊" if braille else "|", "not bold dim")
                    drawn = drawn[:zero] + mark + drawn[zero + 1 :]
                drawn.rstrip()
                yield Text.assemble(line, drawn, no_wrap=True, overflow="crop")
        left, right = figure(start, 2), f"{figure(stop, 2)} {self.panels[0].trace.axis_unit}"
        left, right = self.ends or (left, right)
        if len(left) < zero < width - len(right) - len(self.zero):
            left = left.ljust(zero) + self.zero
        yield text(" " * GUTTER + left + right.rjust(width - len(left)), "dim")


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
    canvas = plotille.Canvas(len(values) // 2, rows, xmax=len(values), ymax=4 * rows)
    heights = (values - low) / ((high - low) or 1) * (4 * rows - 1)
    across = values.ndim == 1
    for x, (a, b) in enumerate(pairwise(heights.tolist()) if across else heights.tolist()):
        if np.isfinite(a + b):
            canvas.line(x, a, x + across, b)
    return canvas.plot("\n").split("\n")
