"""Figures of groups of cells. Each function has the name of the kind of result that it draws."""

from __future__ import annotations

from textwrap import fill

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from scipy import ndimage

import aisid

COLUMN, PAGE = 3.4, 7.0  # inches: one column of a journal, and two
_SLOPE_MS = 0.025  # the smoothing of dV/dt, as in the figure of a single recording


def p_text(value: float | None) -> str:
    return "no p" if value is None else f"p = {value:.2g}"


def comparison(result: aisid.Result) -> Figure:
    """Every cell, with each group's mean and its 95% interval. A line joins a cell's values."""
    groups, data = result.rows("groups"), pd.DataFrame(dict(result.tables["_data"]))
    figure = Figure(figsize=(COLUMN if len(groups) < 5 else PAGE, 3), layout="constrained")
    ax, names = figure.subplots(), [group["group"] for group in groups]
    data["at"] = data["group"].map(names.index)
    cells = data.groupby([key for key in ("animal", "cell") if key in data])
    if cells.ngroups < len(data):
        for _, own in cells:
            ax.plot(own["at"], own["y"], "o-", color="0.55", linewidth=0.6, markersize=3)
    else:
        jitter = np.random.default_rng(0).uniform(-0.12, 0.12, len(data))
        ax.plot(data["at"] + jitter, data["y"], "o", color="0.55", markersize=3)
    for i, mean in enumerate(result.rows("_means")):
        at = i + (-0.22 if result.settings["paired"] and not i else 0.22)
        ax.plot([at, at], [mean["low"], mean["high"]], color="C0")
        ax.plot(at, mean["mean"], "s", color="C0")
    titles = zip(result.settings["titles"]["groups"], groups, strict=True)
    ax.set_xticks(range(len(groups)), [f"{fill(name, 12)}\nn = {own['n']}" for name, own in titles])
    ax.set(xlim=(-0.5, len(groups) - 0.5), ylabel=result.settings["titles"]["y"])
    ax.set_xlabel("Cells, and their mean with its 95% interval", fontsize=7)
    test = result.test.split(" (")[0].split(",")[0].split(" with")[0]
    test = "interaction" if "terms" in result.tables else test
    ax.set_title(f"{test[0].upper()}{test[1:]}, {p_text(result.p.value)}", fontsize=8)
    return figure


def curves(result: aisid.Result) -> Figure:
    """Each group's mean curve, with its 95% interval as a band."""
    figure = Figure(figsize=(COLUMN, 2.9), layout="constrained")
    ax, data = figure.subplots(), pd.DataFrame(dict(result.tables["_data"]))
    for name, own in pd.DataFrame(dict(result.tables["points"])).groupby("group", sort=False):
        n = len(data[data["group"] == name].drop(columns=["x", "y"]).drop_duplicates())
        (line,) = ax.plot(own["x"], own["mean"], "o-", markersize=3, label=f"{name} (n = {n})")
        ax.fill_between(
            own["x"], own["low"], own["high"], color=line.get_color(), alpha=0.15, linewidth=0
        )
    margin = 0.05 * np.ptp(data["y"])  # the band of very few cells would dwarf the curves
    ax.set_ylim(data["y"].min() - margin, data["y"].max() + margin)
    ax.set(xlabel=result.settings["titles"]["x"], ylabel=result.settings["titles"]["y"])
    ps = [p_text(None if np.isnan(p) else p) for p in result.tables["terms"]["p"]]
    tested = f"Heights: {ps[1]}. Slopes: {ps[2]}" if ps[1:] else f"Slope: {ps[0]}"
    ax.set_title(f"Mean and 95% interval\n{tested}", fontsize=8)
    ax.legend(frameon=False)
    return figure


def histogram(result: aisid.Result) -> Figure:
    figure = Figure(figsize=(COLUMN, 2.6), layout="constrained")
    ax = figure.subplots()
    for name, own in pd.DataFrame(dict(result.tables["bins"])).groupby("group", sort=False):
        edges, label = [*own["from"], own["to"].iloc[-1]], f"{name} (n = {own['n'].sum()})"
        ax.stairs(own["n"], edges, fill=True, alpha=0.55, label=label)
    ax.set(xlabel=result.settings["titles"]["x"], ylabel="Cells")
    ax.locator_params(axis="y", integer=True)
    ax.margins(y=0.3)
    ax.legend(frameon=False)
    return figure


def overlay(result: aisid.Result) -> Figure:
    """Each cell's trace, thin, and each group's mean. Spikes also get their phase plots."""
    trace, groups = result.traces["cells"], result.tables["_data"]["group"]
    timed, spikes = trace.axis_unit == "ms", trace.unit == "mV" and trace.axis_unit == "ms"
    shown = _around_the_event(trace) if timed else np.s_[:]
    figure = Figure(figsize=(PAGE if spikes else COLUMN, 2.8), layout="constrained")
    axes, values = figure.subplots(1, 1 + spikes, squeeze=False)[0], trace.values.astype(float)
    _by_group(axes[0], np.tile(trace.axis[shown, None], len(groups)), values[shown], groups)
    axes[0].legend(frameon=False, loc="upper right")
    axes[0].margins(y=0.05 if timed else 0.3)
    if timed:
        aisid.plugin.scale_bars(axes[0], trace.axis_unit, trace.unit)
    else:
        axes[0].set(
            xlabel=f"Distance ({trace.axis_unit})",
            ylabel=f"{result.settings['titles']['y']} ({trace.unit})",
        )
    if spikes:
        slopes = (
            ndimage.gaussian_filter1d(values, max(0.5, _SLOPE_MS / trace.step), 0, 1) / trace.step
        )
        _by_group(axes[1], values[shown], slopes[shown], groups)
        axes[1].set(xlabel="Vm (mV)", ylabel="dV/dt (V/s)")
    return figure


def _by_group(ax: Axes, x: np.ndarray, y: np.ndarray, groups: np.ndarray) -> None:
    for i, name in enumerate(dict.fromkeys(groups)):
        own = groups == name
        ax.plot(x[:, own], y[:, own], color=f"C{i}", linewidth=0.4, alpha=0.35)
        mean = x[:, own].mean(axis=1), y[:, own].mean(axis=1)
        ax.plot(*mean, color=f"C{i}", linewidth=1.4, zorder=3, label=f"{name} (n = {own.sum()})")


def _around_the_event(trace: aisid.Trace) -> np.ndarray:
    """From a little before time 0 until well after the mean's extreme."""
    mean = trace.values.mean(axis=1)
    extreme = trace.axis[np.abs(mean - mean[0]).argmax()]
    reach = max(1.0, 1.5 * abs(extreme))
    return (trace.axis > -1.5 * reach) & (trace.axis < 5 * reach)
