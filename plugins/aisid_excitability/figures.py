"""Figures of a family of steps, and of spike width before and after."""

from __future__ import annotations

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

import aisid

_MARK = "#D55E00"


def steps_figure(result: aisid.Result) -> Figure:
    """Draw the sweeps and the first spike, and for steps the two curves against current."""
    panels = ["sweeps", "sweeps"]  # The sweeps are twice as wide as the others.
    if "first_spike" in result.traces:
        panels.append("spike")
    if "steps" in result.tables:
        panels += ["voltage", "firing"]
    figure = Figure(figsize=(7, 2.6), layout="constrained")
    figure.suptitle(result.label, fontweight="bold")
    axes = figure.subplot_mosaic([[*panels]])
    if "steps" in result.tables:
        _draw_steps(axes["sweeps"], result)
        _draw_voltage_curve(axes["voltage"], result)
        _draw_firing_curve(axes["firing"], result)
    else:
        sweeps = result.traces["sweeps"]
        axes["sweeps"].plot(sweeps.axis, sweeps.values, "k", linewidth=0.5)
    aisid.plugin.scale_bars(axes["sweeps"], "ms", "mV")
    if "spike" in axes:
        _draw_first_spike(axes["spike"], result)
    return figure


def _draw_first_spike(ax: Axes, result: aisid.Result) -> None:
    spike = result.traces["first_spike"]
    ax.plot(spike.axis, spike.values, "k", linewidth=0.8)
    threshold_mv = result.first_spike_threshold_mv.value
    if threshold_mv is not None:
        ax.plot(0, threshold_mv, "o", color=_MARK, markersize=4)
    ax.set(xlabel="Time around the first spike (ms)", ylabel="Vm (mV)", xlim=(-2, 6))


def _draw_steps(ax: Axes, result: aisid.Result) -> None:
    """Draw the sweeps without spikes in grey, and the weakest one with spikes in black."""
    sweeps = result.traces["sweeps"]
    current_pa = result.tables["steps"]["current_pa"]
    quiet = result.tables["steps"]["n_spikes"] == 0
    ax.plot(sweeps.axis, sweeps.values[:, quiet], color="0.6", linewidth=0.6)
    firing = ~quiet & (current_pa > 0)
    if firing.any():
        weakest = np.where(firing, current_pa, np.inf).argmin()
        ax.plot(sweeps.axis, sweeps.values[:, weakest], "k", linewidth=0.7)
        ax.set_title(f"{current_pa[weakest]:g} pA in black", fontsize=8)


def _draw_voltage_curve(ax: Axes, result: aisid.Result) -> None:
    """Draw steady Vm against current. The points that give the resistance are filled."""
    steps = result.tables["steps"]
    current_pa = steps["current_pa"]
    steady_mv = steps["steady_mv"]
    quiet = steps["n_spikes"] == 0
    fitted = result.tables.get("_steps", {}).get("in_resistance", quiet).astype(bool)
    ax.plot(current_pa[quiet], steady_mv[quiet], "o", color="k", markerfacecolor="none")
    ax.plot(current_pa[fitted], steady_mv[fitted], "ko")
    if "_steps" in result.tables and (mohm := result.input_resistance_mohm.value):
        offsets_pa = current_pa[fitted] - current_pa[fitted].mean()
        line_mv = steady_mv[fitted].mean() + mohm / 1e3 * offsets_pa
        ax.plot(current_pa[fitted], line_mv, color=_MARK, label=f"{mohm:.3g} MΩ")
        ax.legend(frameon=False, handlelength=1)
    ax.set(xlabel="Current (pA)", ylabel="Steady Vm (mV)")


def _draw_firing_curve(ax: Axes, result: aisid.Result) -> None:
    steps = result.tables["steps"]
    order = steps["current_pa"].argsort()
    ax.plot(steps["current_pa"][order], steps["rate_hz"][order], "ko-")
    ax.set(xlabel="Current (pA)", ylabel="Firing rate (Hz)")


def change_figure(result: aisid.Result) -> Figure:
    figure = Figure(figsize=(3.5, 3), layout="constrained")
    ax = figure.subplots()
    spikes = result.tables["_spikes"]
    for after, name, colour in ((False, "before", "0.3"), (True, "after", _MARK)):
        chosen = spikes["after"] == after
        ax.plot(
            spikes["amplitude_mv"][chosen],
            spikes["half_width_ms"][chosen],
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
