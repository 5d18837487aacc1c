"""The figure of an effect: each measure through time, and the conditions' averages overlaid."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import cycle

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.gridspec import SubplotSpec

from aisid.analysis.effect.conditions import joined
from aisid.data.conditions import Span
from aisid.data.result import Array, Result
from aisid.data.units import heading_of
from aisid.report.effect_views import conditions_of, points_of, rows_if_any

_COLOURS = ("#D55E00", "#0072B2", "#009E73", "#CC79A7", "#E69F00", "#56B4E9")  # Okabe and Ito's
_DRAWN = ("sink_uv", "threshold_mv", "half_width_ms", "is_component_mv_per_ms2", "firing_hz")
_LEAST_SPAN = 0.05  # of an axis, beside its values: on less, rounding would look like change
_MINUTES_FROM_S = 300.0  # a longer experiment has its time in minutes
_SIGNALS = {"vm": "Vm", "lfp": "LFP"}


@dataclass(frozen=True)
class _TimeUnit:
    name: str
    seconds: int


def effect_figure(effect: Result, related: Sequence[Result]) -> Figure:
    measures = [name for name in _DRAWN if name in effect.tables["time_course"]["measure"]]
    colours = _colours_of_conditions(effect)
    figure = Figure(figsize=(7, 1.2 + 0.95 * len(measures)), layout="constrained")
    figure.suptitle(", ".join(dict.fromkeys((effect.cell, effect.label))), fontweight="bold")
    halves = figure.add_gridspec(1, 2, width_ratios=(1.7, 1))
    axes = _stacked_axes(halves[0], len(measures))
    unit = _time_unit(effect)
    for ax, measure in zip(axes, measures, strict=True):
        _course(ax, effect, measure, colours=colours, unit=unit)
    axes[-1].set_xlabel(f"Time ({unit.name})")
    _name_the_spans(axes[0], effect, colours=colours, unit=unit)
    if "wash_in" in effect.tables:
        note = "Open circles show the wash-in, which is left out of the means."
        figure.supxlabel(note, x=0.01, ha="left", fontsize="small", color="0.35")
    figure.align_ylabels(axes)
    _averages(halves[1], conditions_of(effect, related), colours)
    return figure


def _colours_of_conditions(effect: Result) -> dict[str, str]:
    names = dict.fromkeys(effect.tables["spans"]["name"])
    later = [name for name in names if name != effect.baseline]
    return {effect.baseline: "0.2"} | dict(zip(later, cycle(_COLOURS), strict=False))


def _time_unit(effect: Result) -> _TimeUnit:
    if np.ptp(effect.tables["time_course"]["time_s"]) > _MINUTES_FROM_S:
        return _TimeUnit("min", 60)
    return _TimeUnit("s", 1)


def _stacked_axes(area: SubplotSpec, n: int) -> Array:
    return area.subgridspec(n, 1).subplots(sharex=True, squeeze=False)[:, 0]


def _periods(effect: Result) -> list[Span]:
    """When each condition held: from the start of its wash-in, and across all its files."""
    rows = [*effect.rows("spans"), *rows_if_any(effect, "wash_in_spans")]
    return joined(Span(**row) for row in rows)


def _name_the_spans(ax: Axes, effect: Result, *, colours: dict[str, str], unit: _TimeUnit) -> None:
    above = ax.get_xaxis_transform()
    for name, from_s, to_s in _periods(effect):
        middle = (from_s + to_s) / 2 / unit.seconds
        ax.text(middle, 1.04, name, transform=above, ha="center", color=colours[name])


def _course(
    ax: Axes, effect: Result, measure: str, *, colours: dict[str, str], unit: _TimeUnit
) -> None:
    """Plot one measure through time, with the later conditions shaded."""
    for name, from_s, to_s in _periods(effect):
        if name != effect.baseline:
            start, stop = from_s / unit.seconds, to_s / unit.seconds
            ax.axvspan(start, stop, color=colours[name], alpha=0.1, linewidth=0)
    for name, colour in colours.items():
        for table_name, fill in (("time_course", colour), ("wash_in", "white")):
            time_s, values = _points(effect, table_name, measure, name)
            ax.plot(
                time_s / unit.seconds,
                values,
                "o",
                color=colour,
                markersize=3,
                markerfacecolor=fill,
                markeredgewidth=0.6,
            )
    limits = _widened(*ax.get_ylim())  # taken before the trend is drawn, which may run far off
    _baseline_trend(ax, effect, measure, unit)
    heading = heading_of(measure)
    label = heading[0].upper() + heading[1:]
    ax.set(ylim=limits, ylabel=label.replace(" (", "\n("))


def _points(effect: Result, table_name: str, measure: str, condition: str) -> tuple[Array, Array]:
    """The times, in seconds, and the values of one measure under one condition."""
    rows = [row for row in points_of(effect, table_name, measure) if row["condition"] == condition]
    return np.array([row["time_s"] for row in rows]), np.array([row["value"] for row in rows])


def _widened(low: float, high: float) -> tuple[float, float]:
    middle = (low + high) / 2
    reach = max(high - low, _LEAST_SPAN * abs(high)) / 2
    return middle - reach, middle + reach


def _baseline_trend(ax: Axes, effect: Result, measure: str, unit: _TimeUnit) -> None:
    """Continue the baseline's trend through the whole experiment, as a dashed line."""
    baseline_s, baseline_values = _points(effect, "time_course", measure, effect.baseline)
    time_s = effect.tables["time_course"]["time_s"]
    ends_s = np.array([time_s.min(), time_s.max()])
    for trend in effect.rows("baseline_trends"):
        if trend["measure"] == measure:
            drift = trend["per_min"] / 60 * (ends_s - baseline_s.mean())
            line = baseline_values.mean() + drift
            ax.plot(ends_s / unit.seconds, line, "--", color="0.45", linewidth=0.7)


def _averages(area: SubplotSpec, conditions: dict[str, Result], colours: dict[str, str]) -> None:
    """Overlay the conditions' averages, in one panel for Vm and one for the LFP."""
    recorded: set[str] = set()
    for condition in conditions.values():
        recorded.update(condition.traces)
    signals = [signal for signal in _SIGNALS if signal in recorded]
    if not signals:
        return
    axes = _stacked_axes(area, len(signals))
    for ax, signal in zip(axes, signals, strict=True):
        for name, condition in conditions.items():
            _average(ax, condition, signal, colour=colours[name], label=name)
    axes[0].legend(frameon=False, handlelength=1)
    axes[-1].set_xlabel("Time from somatic threshold (ms)")


def _average(ax: Axes, condition: Result, signal: str, *, colour: str, label: str) -> None:
    trace = condition.traces[signal]
    stop_ms = max(2, 3 * (condition.half_width_ms.value or 1))
    shown = (trace.axis >= -1) & (trace.axis <= stop_ms)
    time_ms = trace.axis[shown]
    values = trace.values[shown]
    ax.plot(time_ms, values, color=colour, label=label, linewidth=0.9)
    if band := condition.traces.get(f"{signal}_band"):
        reach = np.interp(time_ms, band.axis, band.values)
        ax.fill_between(
            time_ms, values - reach, values + reach, color=colour, alpha=0.25, linewidth=0
        )
    ax.set_ylabel(f"{_SIGNALS[signal]} ({trace.unit})")
