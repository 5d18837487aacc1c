"""Figures of a family of steps, and of spike width before and after."""

from __future__ import annotations

from matplotlib.figure import Figure

import aisid


def steps_figure(result: aisid.Result) -> Figure:
    figure = Figure(figsize=(7, 2.6), layout="constrained")
    figure.suptitle(result.label, fontweight="bold")
    traces, voltage, firing = figure.subplots(1, 3, width_ratios=(2, 1, 1))
    steps, sweeps = result.tables["steps"], result.traces["sweeps"]
    current, quiet = steps["current_pa"], steps["n_spikes"] == 0
    traces.plot(sweeps.axis, sweeps.values[:, quiet], color="0.6", linewidth=0.6)
    if not quiet.all():
        first = (~quiet & (current == current[~quiet].min())).argmax()
        traces.plot(
            sweeps.axis, sweeps.values[:, first], "k", linewidth=0.7, label=f"{current[first]:g} pA"
        )
        traces.legend(frameon=False)
    traces.set(xlabel="Time from the step (ms)", ylabel="Vm (mV)")
    voltage.plot(current[quiet], steps["steady_mv"][quiet], "ko")
    voltage.set(xlabel="Current (pA)", ylabel="Steady Vm (mV)")
    firing.plot(current, steps["rate_hz"], "ko-")
    firing.set(xlabel="Current (pA)", ylabel="Firing rate (Hz)")
    return figure


def change_figure(result: aisid.Result) -> Figure:
    figure = Figure(figsize=(3.5, 3), layout="constrained")
    ax, spikes = figure.subplots(), result.tables["_spikes"]
    for after, name, colour in ((False, "before", "0.3"), (True, "after", "#D55E00")):
        own = spikes["after"] == after
        ax.plot(
            spikes["amplitude_mv"][own],
            spikes["half_width_ms"][own],
            ".",
            color=colour,
            alpha=0.5,
            label=name,
        )
    ax.axvline(result.amplitude_mv.value, color="0.45", linestyle="--", linewidth=0.6)
    ax.set(
        xlabel="Amplitude (mV)",
        ylabel="Half-width (ms)",
        title=f"{result.change_percent.value:+.1f}%",
    )
    ax.legend(frameon=False)
    return figure
