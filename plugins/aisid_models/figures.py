"""Figures of a model and of a sweep."""

from __future__ import annotations

import numpy as np
from matplotlib.figure import Figure

import aisid


def model_figure(result: aisid.Result) -> Figure:
    figure = Figure(figsize=(7, 2.8), layout="constrained")
    changes = [
        f"{aisid.plugin.axis_label(k)}: {v}" for k, v in result.tags.items() if k in result.settings
    ]
    name = " ".join(word for word in result.label.split() if "=" not in word)
    figure.suptitle("; ".join([f"{name} (simulated)", *changes]), fontweight="bold")
    soma, arrival = figure.subplots(1, 2)
    trace, along = result.traces["vm"], result.tables["_along"]
    soma.plot(trace.axis, trace.values, "k")
    soma.set(xlabel="Time (ms)", ylabel="Somatic Vm (mV)")
    arrival.plot(along["distance_um"], along["arrival_ms"], "k")
    if result.kind == "model_axon":
        start = result.settings["ais_start_um"]
        arrival.axvspan(start, start + result.settings["ais_length_um"], color="0.9", label="AIS")
        arrival.legend(frameon=False)
    arrival.set(xlabel="Distance from the soma (µm)", ylabel="Arrival (ms)")
    return figure


def sweep_figure(result: aisid.Result) -> Figure | None:
    """Each measure against the last parameter, with a line for each value of the others."""
    runs, varied = result.tables["runs"], result.settings["varied"]
    if not varied:
        return None
    measures = [name for name in runs if name not in varied]
    figure = Figure(figsize=(7 if len(measures) > 1 else 3.4, 2.8), layout="constrained")
    figure.suptitle(f"{result.label.split(' over ')[0]} (simulated)", fontweight="bold")
    lines = np.array(
        [", ".join(str(row[key]) for key in varied[:-1]) for row in result.rows("runs")]
    )
    for ax, name in zip(
        figure.subplots(1, len(measures), squeeze=False).flat, measures, strict=True
    ):
        for line in dict.fromkeys(lines):
            ax.plot(runs[varied[-1]][lines == line], runs[name][lines == line], "o-", label=line)
        ax.set(xlabel=aisid.plugin.axis_label(varied[-1]), ylabel=aisid.plugin.axis_label(name))
    if 1 < len(set(lines)) <= 8:
        ax.legend(frameon=False, title=", ".join(map(aisid.plugin.axis_label, varied[:-1])))
    return figure
