"""Figures of a model and of a sweep."""

from __future__ import annotations

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

import aisid
from aisid_models.kinds import ModelKind, Timing, has_timings

_MOST_IN_LEGEND = 8  # the names of more lines would hide the lines themselves
# The keys of these measures do not say what was measured.
_LABELS = {
    "initiation_um": "Initiation site (µm)",
    "back_um_per_ms": "Backward speed (µm/ms)",
    "forward_um_per_ms": "Forward speed (µm/ms)",
    "firing_hz": "Firing rate (Hz)",
}
# Exact timings are solid lines, and those of a movie are broken ones.
_LINES = {
    Timing.HALF_RISE: ("Half-rise", "k-"),
    Timing.PEAK: ("Peak", "C0-"),
    Timing.PUBLISHED: ("484 Hz, published", "C1--"),
    Timing.CAMERA: ("484 Hz, default", "C2--"),
}


def model_figure(result: aisid.Result) -> Figure:
    figure = Figure(figsize=(7, 2.8), layout="constrained")
    figure.suptitle(_title(result), fontweight="bold")
    soma, arrival = figure.subplots(1, 2)
    trace = result.traces["vm"]
    soma.plot(trace.axis, trace.values, "k")
    soma.set(xlabel="Time (ms)", ylabel="Somatic Vm (mV)")
    _draw_arrivals(arrival, result)
    if result.kind == ModelKind.AXON:
        start = result.settings["ais_start_um"]
        arrival.axvspan(start, start + result.settings["ais_length_um"], color="0.9", label="AIS")
        figure.legend(frameon=False, loc="outside right center", fontsize="small")
    arrival.set(xlabel="Distance from the soma (µm)", ylabel="Arrival time (ms)")
    return figure


def _draw_arrivals(ax: Axes, result: aisid.Result) -> None:
    along = result.tables["_along"]
    if not has_timings(result):
        ax.plot(along["distance_um"], along["arrival_ms"], "k")
        return
    timings = result.tables["_timings"]
    for timing, (label, style) in _LINES.items():
        ax.plot(timings["distance_um"], timings[f"{timing}_ms"], style, label=label)
    if frame_ms := result.settings["frame_ms"]:
        ax.plot(along["distance_um"], along["arrival_ms"], "C3:", label=f"{frame_ms:g} ms frames")


def _title(result: aisid.Result) -> str:
    """Name the model, and then each parameter that differs from its preset."""
    name = " ".join(word for word in result.label.split() if "=" not in word)
    parts = [f"{name} (simulated)"]
    for key, value in result.tags.items():
        if key in result.settings:
            parts.append(f"{aisid.plugin.axis_label(key)}: {value}")
    return "; ".join(parts)


def sweep_figure(result: aisid.Result) -> Figure | None:
    """Draw each measure against the last parameter, with a line for each value of the others."""
    runs = result.tables["runs"]
    varied = result.settings["varied"]
    if not varied:
        return None
    *others, last = varied
    measures = [name for name in runs if name not in varied]
    width = 7 if len(measures) > 1 else 3.4
    figure = Figure(figsize=(width, 2.8), layout="constrained")
    figure.suptitle(f"{result.label.split(' over ')[0]} (simulated)", fontweight="bold")
    line_of_run = np.array([_values_in(run, others) for run in result.rows("runs")])
    lines = list(dict.fromkeys(line_of_run))
    axes = figure.subplots(1, len(measures), squeeze=False)[0]
    for ax, name in zip(axes, measures, strict=True):
        for line in lines:
            on_line = line_of_run == line
            ax.plot(runs[last][on_line], runs[name][on_line], "o-", label=line)
        label = _LABELS.get(name, aisid.plugin.axis_label(name))
        ax.set(xlabel=aisid.plugin.axis_label(last), ylabel=label)
    if 1 < len(lines) <= _MOST_IN_LEGEND:
        axes[-1].legend(frameon=False, title=", ".join(map(aisid.plugin.axis_label, others)))
    return figure


def _values_in(run: dict[str, object], parameters: list[str]) -> str:
    return ", ".join(str(run[name]) for name in parameters)
