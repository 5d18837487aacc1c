"""A recording's raw traces, with its tags and spikes: in the terminal, and as a figure."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
from rich.console import Console, ConsoleOptions, RenderableType

from aisid.analysis.average.averaging import tally
from aisid.data.result import Array, Result
from aisid.report import wording
from aisid.report.console import notice, text
from aisid.report.terminal_plot import GUTTER, Panel, Plot

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_KEPT = "kept"
_MOST_DIVIDERS = 60  # between sweeps; more would grey the whole figure


def _length_s(view: Result) -> float:
    trace = next(iter(view.traces.values()))
    return float(trace.step * len(trace.values))


def _file_time_s(view: Result, shown_s: float) -> float:
    sweeps = view.tables["_sweeps"]
    own = max(0, int(sweeps["shown_s"].searchsorted(shown_s, "right")) - 1)
    return float(sweeps["time_s"][own] + shown_s - sweeps["shown_s"][own])


def _title(view: Result) -> str:
    sweeps = view.tables["_sweeps"]["sweep"]
    which = (
        f"sweeps {sweeps[0]} to {sweeps[-1]}, end to end"
        if len(sweeps) > 1
        else f"sweep {sweeps[0]}"
    )
    spikes = wording.counted(view.n_spikes.value, "spike")
    return f"{view.label}: {which}; {view.n_kept.value} of {spikes} kept"


def _kept(view: Result) -> Array:
    return view.tables["spikes"].get("fate", np.empty(0, str)) == _KEPT


@dataclass(frozen=True)
class RawView:
    view: Result

    def __rich_console__(
        self, console: Console, options: ConsoleOptions
    ) -> Iterator[RenderableType]:
        view, length_s = self.view, _length_s(self.view)
        width = max(20, options.max_width - GUTTER - 1)

        def marks(name: str, shown_s: Array, symbols: str, style: str) -> RenderableType:
            line = [" "] * width
            for i, at in enumerate(shown_s):
                line[min(width - 1, int(width * at / length_s))] = symbols[i % len(symbols)]
            return text(name.ljust(GUTTER), "dim") + text("".join(line).rstrip(), style)

        yield text(_title(view), "bold")
        spikes, tags, kept = view.tables["spikes"], view.rows("tags"), _kept(view)
        letters = "ABCDEFGHIJKLMNOPQRSTUVWXYZ"
        if tags:
            yield marks("tags", view.tables["tags"]["shown_s"], letters, "not dim bold")
        yield marks("kept", spikes["shown_s"][kept], "|", "not dim green")
        if not kept.all():
            yield marks("dropped", spikes["shown_s"][~kept], "x", "not dim red")
        first, last = (f"{_file_time_s(view, s):.6g}" for s in (0, length_s))
        panels = [Panel(name, trace, 6) for name, trace in view.traces.items()]
        yield Plot(panels, (0, length_s), ends=(first, f"{last} s"))
        for i, tag in enumerate(tags):
            yield text(f"{letters[i % len(letters)]}: {tag['text']}, at {tag['time_s']:.1f} s")
        if not kept.all():
            yield text(f"Dropped: {tally(spikes['fate'][~kept])}.")
        yield from (notice("warning", warning) for warning in view.warnings)


def raw_figure(view: Result) -> Figure:
    from matplotlib.figure import Figure

    figure = Figure(figsize=(7, 1.3 + 1.4 * len(view.traces)), layout="constrained")
    figure.suptitle(_title(view), fontweight="bold")
    heights = [0.25, *[1] * len(view.traces)]
    top, *axes = figure.subplots(len(heights), sharex=True, height_ratios=heights)
    starts_s = view.tables["_sweeps"]["shown_s"]
    for ax, (name, trace) in zip(axes, view.traces.items(), strict=True):
        ax.plot(trace.axis.repeat(2), trace.values.ravel(), "k", linewidth=0.4)
        ax.set(ylabel=f"{name} ({trace.unit})", xlim=(0, _length_s(view)))
        for start_s in starts_s[1:] if len(starts_s) <= _MOST_DIVIDERS else ():
            ax.axvline(start_s, color="0.85", linewidth=0.5, zorder=0)
    spikes, kept = view.tables["spikes"], _kept(view)
    top.plot(spikes["shown_s"][kept], np.zeros(kept.sum()), "|", color="#009E73", label="kept")
    for fate, marker in zip(
        np.unique(spikes.get("fate", [])[~kept]) if len(kept) else (), "x+1234*v^", strict=False
    ):
        at = spikes["shown_s"][spikes["fate"] == fate]
        top.plot(at, np.ones(len(at)), marker, color="#D55E00", label=fate)
    top.set_ylim(-1, 2)
    top.set_axis_off()
    figure.legend(loc="outside lower center", ncols=4, frameon=False)
    for tag in view.rows("tags"):
        top.text(tag["shown_s"], 2, tag["text"], color="#0072B2", va="bottom")
        for ax in (top, *axes):
            ax.axvline(tag["shown_s"], color="#0072B2", linewidth=0.8)
    axes[-1].xaxis.set_major_formatter(lambda s, _: f"{_file_time_s(view, s):.6g}")
    axes[-1].set_xlabel("Time in the file (s)")
    figure.align_ylabels(axes)
    return figure
