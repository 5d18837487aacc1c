"""Scatter, paired and group figures."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from matplotlib.figure import Figure
from scipy import stats

import aisid


def scatter_figure(results: Sequence[aisid.Result]) -> Figure:
    """Draw a scatter plot for each result, with the least-squares line and its 95% band."""
    columns = min(3, len(results))
    rows = -(-len(results) // columns)
    figure = Figure(figsize=(max(3.4, 2.6 * columns), 2.8 * rows), layout="constrained")
    for i, result in enumerate(results, 1):
        ax, data, names = (
            figure.add_subplot(rows, columns, i),
            result.tables["_data"],
            result.settings["columns"],
        )
        x, y, n = data["x"], data["y"], len(data["x"])
        line, along = stats.linregress(x, y), np.linspace(x.min(), x.max())
        reach = stats.t.ppf(0.975, n - 2) * line.stderr * np.sqrt(x.var() + (along - x.mean()) ** 2)
        fitted = line.intercept + line.slope * along
        ax.fill_between(
            along, fitted - reach, fitted + reach, color="#0072B2", alpha=0.15, linewidth=0
        )
        ax.plot(along, fitted, color="#0072B2")
        ax.plot(
            x, y, "o", color="0.2", markersize=4 if n < 100 else 2, alpha=0.8, markeredgewidth=0
        )
        method = result.settings.get("method")
        r = result.measures[f"{method}_r" if method else "r"].value
        title = [
            names.get("group"),
            f"{method.capitalize() + ' ' if method else ''}r = {r:.2f}",
            _p(result.p.value),
            f"n = {n}",
        ]
        ax.set(xlabel=names["x"], ylabel=names["y"])
        ax.set_title(", ".join(filter(None, title)), fontsize=8)
    return figure


def groups_figure(result: aisid.Result) -> Figure:
    """Every cell, with each group's mean and its 95% interval; paired cells are joined."""
    groups, data = result.rows("groups"), result.tables["_data"]
    figure = Figure(figsize=(max(3.0, 1 + 0.9 * len(groups)), 3), layout="constrained")
    ax, rng = figure.subplots(), np.random.default_rng(0)
    if paired := result.settings["paired"]:
        ax.plot([0, 1], data["y"].reshape(2, -1), "o-", color="0.55", linewidth=0.6, markersize=3)
    for i, group in enumerate(groups):
        if not paired:
            values = data["y"][data["group"] == group["group"]]
            ax.plot(
                i + rng.uniform(-0.12, 0.12, len(values)), values, "o", color="0.55", markersize=3
            )
        reach = stats.t.ppf(0.975, group["n"] - 1) * group["sd"] / np.sqrt(group["n"])
        ax.errorbar(
            i + (-0.22 if paired and not i else 0.22),
            group["mean"],
            reach,
            fmt="s",
            color="#0072B2",
        )
    ax.set_xticks(range(len(groups)), [f"{group['group']}\nn = {group['n']}" for group in groups])
    ax.set(xlim=(-0.5, len(groups) - 0.5), ylabel=result.settings["columns"]["y"])
    ax.set_xlabel("Cells, and their mean with its 95% interval", fontsize=7)
    ax.set_title(
        f"{result.test.split(' (')[0].split(',')[0].split(' with')[0]}, {_p(result.p.value)}",
        fontsize=8,
    )
    return figure


def _p(value: float | None) -> str:
    return "" if value is None else f"p = {value:.2g}"
