"""A recording's raw traces, with its tags and spikes: in the terminal, and as a figure."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import cycle
from string import ascii_uppercase
from typing import TYPE_CHECKING

import numpy as np
from rich.console import Console, ConsoleOptions, RenderableType

from aisid.analysis.average.averaging import tally
from aisid.data.result import Array, Result
from aisid.report import wording
from aisid.report.console import notice, text
from aisid.report.terminal_plot import GUTTER, Panel, Plot, plot_width

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_KEPT = "kept"
_MOST_DIVIDERS = 60  # between sweeps; more would grey the whole figure
_DROPPED_MARKERS = "x+1234*v^"  # matplotlib's, one for each reason to drop a spike


def _length_s(view: Result) -> float:
    trace = next(iter(view.traces.values()))
    return float(trace.step * len(trace.values))


def _file_time_s(view: Result, shown_s: float) -> float:
    """Turn a time on the plot, where the sweeps lie end to end, into the time in the file."""
    sweeps = view.tables["_sweeps"]
    sweep = max(0, int(sweeps["shown_s"].searchsorted(shown_s, "right")) - 1)
    return float(sweeps["time_s"][sweep] + shown_s - sweeps["shown_s"][sweep])


def _title(view: Result) -> str:
    sweeps = view.tables["_sweeps"]["sweep"]
    if len(sweeps) > 1:
        which = f"sweeps {sweeps[0]} to {sweeps[-1]}, end to end"
    else:
        which = f"sweep {sweeps[0]}"
    spikes = wording.counted(view.n_spikes.value, "spike")
    return f"{view.label}: {which}; {view.n_kept.value} of {spikes} kept"


def _fates(view: Result) -> Array:
    """For each spike, "kept" or the reason why it was dropped."""
    return view.tables["spikes"].get("fate", np.empty(0, str))


@dataclass(frozen=True)
class RawView:
    """The raw traces in the terminal, under a line of marks each for tags and spikes."""

    view: Result

    def __rich_console__(
        self, console: Console, options: ConsoleOptions
    ) -> Iterator[RenderableType]:
        view = self.view
        fates = _fates(view)
        yield text(_title(view), "bold")
        yield from self._lines_of_marks(plot_width(options))
        yield self._plot()
        for letter, tag in zip(cycle(ascii_uppercase), view.rows("tags")):
            yield text(f"{letter}: {tag['text']}, at {tag['time_s']:.1f} s")
        dropped = fates[fates != _KEPT]
        if dropped.size:
            yield text(f"Dropped: {tally(dropped)}.")
        for warning in view.warnings:
            yield notice("warning", warning)

    def _lines_of_marks(self, width: int) -> Iterator[RenderableType]:
        view = self.view
        length_s = _length_s(view)

        def marks(name: str, shown_s: Array, *, symbols: str, style: str) -> RenderableType:
            line = [" "] * width
            for symbol, at_s in zip(cycle(symbols), shown_s):
                line[min(width - 1, int(width * at_s / length_s))] = symbol
            return text(name.ljust(GUTTER), "dim") + text("".join(line).rstrip(), style)

        if view.rows("tags"):
            tags_s = view.tables["tags"]["shown_s"]
            yield marks("tags", tags_s, symbols=ascii_uppercase, style="not dim bold")
        spikes_s = view.tables["spikes"]["shown_s"]
        is_kept = _fates(view) == _KEPT
        yield marks("kept", spikes_s[is_kept], symbols="|", style="not dim green")
        if not is_kept.all():
            yield marks("dropped", spikes_s[~is_kept], symbols="x", style="not dim red")

    def _plot(self) -> Plot:
        length_s = _length_s(self.view)
        first_s = _file_time_s(self.view, 0)
        last_s = _file_time_s(self.view, length_s)
        panels = [Panel(name, trace, rows=6) for name, trace in self.view.traces.items()]
        return Plot(panels, span=(0, length_s), ends=(f"{first_s:.6g}", f"{last_s:.6g} s"))


def raw_figure(view: Result) -> Figure:
    from matplotlib.figure import Figure

    figure = Figure(figsize=(7, 1.3 + 1.4 * len(view.traces)), layout="constrained")
    figure.suptitle(_title(view), fontweight="bold")
    heights = [0.25, *[1] * len(view.traces)]
    top, *axes = figure.subplots(len(heights), sharex=True, height_ratios=heights)
    for ax, (name, trace) in zip(axes, view.traces.items(), strict=True):
        # Each step of the trace holds its least and its greatest value.
        ax.plot(trace.axis.repeat(2), trace.values.ravel(), "k", linewidth=0.4)
        ax.set(ylabel=f"{name} ({trace.unit})", xlim=(0, _length_s(view)))
        _divide_sweeps(ax, view)
    _mark_spikes(top, view)
    figure.legend(loc="outside lower center", ncols=4, frameon=False)
    for tag in view.rows("tags"):
        top.text(tag["shown_s"], 2, tag["text"], color="#0072B2", va="bottom")
        for ax in (top, *axes):
            ax.axvline(tag["shown_s"], color="#0072B2", linewidth=0.8)
    axes[-1].xaxis.set_major_formatter(lambda shown_s, _: f"{_file_time_s(view, shown_s):.6g}")
    axes[-1].set_xlabel("Time in the file (s)")
    figure.align_ylabels(axes)
    return figure


def _divide_sweeps(ax: Axes, view: Result) -> None:
    starts_s = view.tables["_sweeps"]["shown_s"]
    if len(starts_s) > _MOST_DIVIDERS:
        return
    for start_s in starts_s[1:]:
        ax.axvline(start_s, color="0.85", linewidth=0.5, zorder=0)


def _mark_spikes(ax: Axes, view: Result) -> None:
    """Mark the kept spikes in one row, and above it the dropped ones by their reasons."""
    spikes_s = view.tables["spikes"]["shown_s"]
    fates = _fates(view)
    is_kept = fates == _KEPT
    ax.plot(spikes_s[is_kept], np.zeros(is_kept.sum()), "|", color="#009E73", label="kept")
    for reason, marker in zip(np.unique(fates[~is_kept]), _DROPPED_MARKERS, strict=False):
        dropped_s = spikes_s[fates == reason]
        ax.plot(dropped_s, np.ones(len(dropped_s)), marker, color="#D55E00", label=reason)
    ax.set_ylim(-1, 2)
    ax.set_axis_off()
