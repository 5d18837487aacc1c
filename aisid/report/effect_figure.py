"""The figure of an effect: each measure through time, and the conditions' averages overlaid."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import cycle

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from aisid.data.result import Result
from aisid.data.units import heading_of
from aisid.report.effect_views import conditions_of

_COLOURS = ("#D55E00", "#0072B2", "#009E73", "#CC79A7", "#E69F00", "#56B4E9")  # Okabe and Ito's
_DRAWN = ("sink_uv", "threshold_mv", "half_width_ms", "is_component_mv_per_ms2", "firing_hz")
_LEAST_SPAN = 0.05  # of an axis, beside its values: on less, rounding would look like change
_MINUTES_FROM_S = 300.0


def effect_figure(effect: Result, related: Sequence[Result]) -> Figure:
    course, conditions = effect.tables["time_course"], conditions_of(effect, related)
    names = [name for name in _DRAWN if name in course["measure"]]
    later = [
        name for name in dict.fromkeys(effect.tables["spans"]["name"]) if name != effect.baseline
    ]
    colours = {effect.baseline: "0.2"} | dict(zip(later, cycle(_COLOURS), strict=False))
    figure = Figure(figsize=(7, 1.2 + 0.95 * len(names)), layout="constrained")
    figure.suptitle(", ".join(dict.fromkeys((effect.cell, effect.label))), fontweight="bold")
    grid = figure.add_gridspec(1, 2, width_ratios=(1.7, 1))
    axes = grid[0].subgridspec(len(names), 1).subplots(sharex=True, squeeze=False)[:, 0]
    per = 60 if np.ptp(course["time_s"]) > _MINUTES_FROM_S else 1
    for ax, name in zip(axes, names, strict=True):
        _course(ax, effect, name, colours, per)
    axes[-1].set_xlabel(f"Time ({'min' if per > 1 else 's'})")
    for span in effect.rows("spans"):
        middle = (span["from_s"] + span["to_s"]) / 2 / per
        place = axes[0].get_xaxis_transform()
        axes[0].text(
            middle, 1.04, span["name"], transform=place, ha="center", color=colours[span["name"]]
        )
    figure.align_ylabels(axes)
    signals = [name for name in ("vm", "lfp") if any(name in c.traces for c in conditions.values())]
    if signals:
        panels = grid[1].subgridspec(len(signals), 1).subplots(sharex=True, squeeze=False)[:, 0]
        for ax, signal in zip(panels, signals, strict=True):
            for name, condition in conditions.items():
                _average(ax, condition, signal, colours[name], name)
        panels[0].legend(frameon=False, handlelength=1)
        panels[-1].set_xlabel("Time from somatic threshold (ms)")
    return figure


def _course(ax: Axes, effect: Result, name: str, colours: dict[str, str], per: int) -> None:
    course = effect.tables["time_course"]
    for span in effect.rows("spans"):
        colour, ends = colours[span["name"]], (span["from_s"] / per, span["to_s"] / per)
        if span["name"] != effect.baseline:
            ax.axvspan(*ends, color=colour, alpha=0.1, linewidth=0)
        own = (course["measure"] == name) & (course["condition"] == span["name"])
        ax.plot(
            course["time_s"][own] / per, course["value"][own], "o", color=colour, markersize=2.5
        )
    low, high = ax.get_ylim()
    reach = max(high - low, _LEAST_SPAN * abs(high)) / 2
    limits = (low + high) / 2 - reach, (low + high) / 2 + reach
    own = (course["measure"] == name) & (course["condition"] == effect.baseline)
    for trend in (row for row in effect.rows("baseline_trends") if row["measure"] == name):
        time_s = np.array([course["time_s"].min(), course["time_s"].max()])
        line = trend["per_min"] / 60 * (time_s - course["time_s"][own].mean())
        ax.plot(time_s / per, course["value"][own].mean() + line, "--", color="0.45", linewidth=0.7)
    heading = heading_of(name)
    ax.set(ylim=limits, ylabel=(heading[0].upper() + heading[1:]).replace(" (", "\n("))


def _average(ax: Axes, condition: Result, signal: str, colour: str, name: str) -> None:
    trace = condition.traces[signal]
    stop_ms = max(2, 3 * (condition.half_width_ms.value or 1))
    shown = (trace.axis >= -1) & (trace.axis <= stop_ms)
    time_ms, values = trace.axis[shown], trace.values[shown]
    ax.plot(time_ms, values, color=colour, label=name, linewidth=0.9)
    if band := condition.traces.get(f"{signal}_band"):
        reach = np.interp(time_ms, band.axis, band.values)
        ax.fill_between(
            time_ms, values - reach, values + reach, color=colour, alpha=0.25, linewidth=0
        )
    ax.set_ylabel(f"{'Vm' if signal == 'vm' else 'LFP'} ({trace.unit})")
