"""Figures of groups of cells. Each function has the name of the kind of result that it draws."""

from __future__ import annotations

from textwrap import fill

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from scipy import ndimage

import aisid

COLUMN = 3.4  # inches: the width of one column of a journal
PAGE = 7.0  # inches: the width of two
_SLOPE_MS = 0.025  # the smoothing of dV/dt, as in the figure of a single recording
_BESIDE = 0.22  # how far a group's mean stands from its cells, where groups are 1 apart


def p_text(value: float | None) -> str:
    if value is None or np.isnan(value):
        return "no p"
    return f"p = {value:.2g}"


def blank_figure(height: float, *, wide: bool = False) -> Figure:
    width = PAGE if wide else COLUMN
    return Figure(figsize=(width, height), layout="constrained")


def _frame(result: aisid.Result, table: str) -> pd.DataFrame:
    return pd.DataFrame(dict(result.tables[table]))


def comparison(result: aisid.Result) -> Figure:
    """Every cell, with each group's mean and its 95% interval. A line joins a cell's values."""
    groups = result.rows("groups")
    titles = result.settings["titles"]
    figure = blank_figure(3, wide=len(groups) >= 5)
    ax = figure.subplots()
    _draw_cells(ax, _frame(result, "_data"), [group["group"] for group in groups])
    for i, mean in enumerate(result.rows("_means")):
        position = i + _BESIDE
        if result.settings["paired"] and i == 0:  # The lines of the pairs are on its right.
            position = i - _BESIDE
        ax.plot([position, position], [mean["low"], mean["high"]], color="C0")
        ax.plot(position, mean["mean"], "s", color="C0")
    labels = [
        f"{fill(title, 12)}\nn = {group['n']}"
        for title, group in zip(titles["groups"], groups, strict=True)
    ]
    ax.set_xticks(range(len(groups)), labels)
    ax.set(xlim=(-0.5, len(groups) - 0.5), ylabel=titles["y"])
    key = "Each cell, and the mean with its 95% interval"
    if "n_animals" in result.measures:
        key += f"\nover {result.n_animals.value:g} animals"
    ax.set_xlabel(key, fontsize=7)
    ax.set_title(f"{_short_test_name(result)}, {p_text(result.p.value)}", fontsize=8)
    return figure


def _draw_cells(ax: Axes, data: pd.DataFrame, levels: list[str]) -> None:
    data["position"] = data["group"].map(levels.index)
    cells = data.groupby([key for key in ("animal", "cell") if key in data])
    if cells.ngroups < len(data):
        for _, cell in cells:
            ax.plot(cell["position"], cell["y"], "o-", color="0.55", linewidth=0.6, markersize=3)
    else:
        jitter = np.random.default_rng(0).uniform(-0.12, 0.12, len(data))
        ax.plot(data["position"] + jitter, data["y"], "o", color="0.55", markersize=3)


def _short_test_name(result: aisid.Result) -> str:
    if "terms" in result.tables:
        return "Interaction"
    name = result.test
    for start_of_details in (" (", ",", " with"):
        name = name.partition(start_of_details)[0]
    return name[0].upper() + name[1:]


def curves(result: aisid.Result) -> Figure:
    """Each group's mean curve, with its 95% interval as a band."""
    figure = blank_figure(2.9)
    ax = figure.subplots()
    data = _frame(result, "_data")
    for name, points in _frame(result, "points").groupby("group", sort=False):
        n_cells = len(data[data["group"] == name].drop(columns=["x", "y"]).drop_duplicates())
        label = f"{name} (n = {n_cells})"
        (line,) = ax.plot(points["x"], points["mean"], "o-", markersize=3, label=label)
        colour = line.get_color()
        ax.fill_between(
            points["x"], points["low"], points["high"], color=colour, alpha=0.15, linewidth=0
        )
    margin = 0.05 * np.ptp(data["y"])  # The band of very few cells would dwarf the curves.
    ax.set_ylim(data["y"].min() - margin, data["y"].max() + margin)
    ax.set(xlabel=result.settings["titles"]["x"], ylabel=result.settings["titles"]["y"])
    ax.set_title(f"Mean and 95% interval\n{_tests_of_curves(result)}", fontsize=8)
    ax.legend(frameon=False)
    return figure


def _tests_of_curves(result: aisid.Result) -> str:
    mean_slope, *between_groups = map(p_text, result.tables["terms"]["p"])
    if not between_groups:
        return f"Slope: {mean_slope}"
    heights, slopes = between_groups
    return f"Heights: {heights}. Slopes: {slopes}"


def histogram(result: aisid.Result) -> Figure:
    figure = blank_figure(2.6)
    ax = figure.subplots()
    for name, bins in _frame(result, "bins").groupby("group", sort=False):
        edges = [*bins["from"], bins["to"].iloc[-1]]
        ax.stairs(bins["n"], edges, fill=True, alpha=0.55, label=f"{name} (n = {bins['n'].sum()})")
    ax.set(xlabel=result.settings["titles"]["x"], ylabel="Number of cells")
    ax.locator_params(axis="y", integer=True)
    ax.margins(y=0.3)
    ax.legend(frameon=False)
    return figure


def overlay(result: aisid.Result) -> Figure:
    """Each cell's trace, thin, and each group's mean. Spikes also get their phase plots."""
    trace = result.traces["cells"]
    groups = result.tables["_data"]["group"]
    is_timed = trace.axis_unit == "ms"
    is_spike = is_timed and trace.unit == "mV"
    n_panels = 2 if is_spike else 1
    figure = blank_figure(2.8, wide=is_spike)
    axes = figure.subplots(1, n_panels, squeeze=False)[0]

    shown = _shown_samples(trace)
    values = trace.values.astype(float)
    ax = axes[0]
    _draw_by_group(ax, np.tile(trace.axis[shown, None], len(groups)), values[shown], groups)
    ax.legend(frameon=False, loc="upper right")
    if is_timed:
        ax.margins(y=0.05)
        aisid.plugin.scale_bars(ax, trace.axis_unit, trace.unit)
    else:
        ax.margins(y=0.3)
        title = result.settings["titles"]["y"]
        ax.set(xlabel=f"Distance ({trace.axis_unit})", ylabel=f"{title} ({trace.unit})")
    if is_spike:
        smoothing = max(0.5, _SLOPE_MS / trace.step)
        slopes = ndimage.gaussian_filter1d(values, smoothing, axis=0, order=1) / trace.step
        _draw_by_group(axes[1], values[shown], slopes[shown], groups)
        axes[1].set(xlabel="Vm (mV)", ylabel="dV/dt (V/s)")
    return figure


def _draw_by_group(ax: Axes, x: np.ndarray, y: np.ndarray, groups: np.ndarray) -> None:
    """`x` and `y` have a column for each cell."""
    for i, name in enumerate(dict.fromkeys(groups)):
        members = groups == name
        ax.plot(x[:, members], y[:, members], color=f"C{i}", linewidth=0.4, alpha=0.35)
        ax.plot(
            x[:, members].mean(axis=1),
            y[:, members].mean(axis=1),
            color=f"C{i}",
            linewidth=1.4,
            zorder=3,
            label=f"{name} (n = {members.sum()})",
        )


def _shown_samples(trace: aisid.Trace) -> np.ndarray:
    """A trace in time is shown from a little before 0 until well after the mean's extreme."""
    if trace.axis_unit != "ms":
        return np.ones(len(trace.values), bool)
    mean = trace.values.mean(axis=1)
    extreme_ms = trace.axis[np.abs(mean - mean[0]).argmax()]
    reach_ms = max(1.0, 1.5 * abs(extreme_ms))
    return (trace.axis > -1.5 * reach_ms) & (trace.axis < 5 * reach_ms)
