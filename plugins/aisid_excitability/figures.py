"""Figures of a family of steps, and of spike width before and after."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

import aisid

_MARK = "#D55E00"


def steps_figure(result: aisid.Result) -> Figure:
    """Draw the sweeps and the first spike, and for steps the two curves against current."""
    names = ["sweeps"] * 2 + ["spike"] * ("first_spike" in result.traces)
    names += ["voltage", "firing"] * ("steps" in result.tables)
    figure = Figure(figsize=(7, 2.6), layout="constrained")
    figure.suptitle(result.label, fontweight="bold")
    axes, sweeps = figure.subplot_mosaic([[*names]]), result.traces["sweeps"]
    if "steps" in result.tables:
        _draw_steps(result, axes)
    else:
        axes["sweeps"].plot(sweeps.axis, sweeps.values, "k", linewidth=0.5)
    aisid.plugin.scale_bars(axes["sweeps"], "ms", "mV")
    if "spike" in axes:
        spike = result.traces["first_spike"]
        axes["spike"].plot(spike.axis, spike.values, "k", linewidth=0.8)
        if (threshold := result.first_spike_threshold_mv.value) is not None:
            axes["spike"].plot(0, threshold, "o", color=_MARK, markersize=4)
        axes["spike"].set(xlabel="First spike (ms)", ylabel="Vm (mV)", xlim=(-2, 6))
    return figure


def _draw_steps(result: aisid.Result, axes: Mapping[str, Axes]) -> None:
    steps, sweeps = result.tables["steps"], result.traces["sweeps"]
    current, steady, quiet = steps["current_pa"], steps["steady_mv"], steps["n_spikes"] == 0
    axes["sweeps"].plot(sweeps.axis, sweeps.values[:, quiet], color="0.6", linewidth=0.6)
    if (firing := ~quiet & (current > 0)).any():
        first = np.where(firing, current, np.inf).argmin()
        axes["sweeps"].plot(sweeps.axis, sweeps.values[:, first], "k", linewidth=0.7)
        axes["sweeps"].set_title(f"{current[first]:g} pA in black", fontsize=8)
    fitted = result.tables.get("_steps", {}).get("in_resistance", quiet).astype(bool)
    axes["voltage"].plot(current[quiet], steady[quiet], "o", color="k", markerfacecolor="none")
    axes["voltage"].plot(current[fitted], steady[fitted], "ko")
    if "_steps" in result.tables and (mohm := result.input_resistance_mohm.value):
        line = steady[fitted].mean() + mohm / 1e3 * (current[fitted] - current[fitted].mean())
        axes["voltage"].plot(current[fitted], line, color=_MARK, label=f"{mohm:.3g} MΩ")
        axes["voltage"].legend(frameon=False, handlelength=1)
    axes["voltage"].set(xlabel="Current (pA)", ylabel="Steady Vm (mV)")
    order = current.argsort()
    axes["firing"].plot(current[order], steps["rate_hz"][order], "ko-")
    axes["firing"].set(xlabel="Current (pA)", ylabel="Firing rate (Hz)")


def change_figure(result: aisid.Result) -> Figure:
    figure = Figure(figsize=(3.5, 3), layout="constrained")
    ax, spikes = figure.subplots(), result.tables["_spikes"]
    for after, name, colour in ((False, "before", "0.3"), (True, "after", _MARK)):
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
