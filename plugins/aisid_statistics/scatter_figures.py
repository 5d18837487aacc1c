"""Figures of correlations and regressions."""

from __future__ import annotations

from collections.abc import Sequence
from textwrap import fill

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from scipy import stats

import aisid
from aisid_statistics.group_figures import COLUMN, PAGE, p_text
from aisid_statistics.inference import ALPHA


def scatter(results: Sequence[aisid.Result]) -> Figure:
    """A scatter plot for each result. Nested cells take their animal's colour and line."""
    columns = min(3, len(results))
    rows = -(-len(results) // columns)
    figure = Figure(figsize=(PAGE if columns > 1 else COLUMN, 2.7 * rows), layout="constrained")
    for i, result in enumerate(results, 1):
        ax, data = figure.add_subplot(rows, columns, i), result.tables["_data"]
        method, nested = result.settings.get("method"), "within_r" in result.measures
        for n, animal in enumerate(dict.fromkeys(data["animal"]) if nested else [None]):
            own = data["animal"] == animal if nested else np.s_[:]
            # The band of least squares holds only for independent cells.
            _dots(ax, data["x"][own], data["y"][own], f"C{n}", band="animal" not in data)
        parts = {"Within animals: ": "within_", "Between: ": "between_"} if nested else {"": ""}
        whole = f"{method}_" if method else ""
        lines = [
            f"{words}r = {r:.2f}, {p_text(result.measures[f'{part}p'].value)}"
            for words, part in parts.items()
            if (r := result.measures[(part or whole) + "r"].value) is not None
        ]
        about = (
            result.settings["columns"].get("group"),
            method and method.capitalize(),
            f"n = {len(data['x'])}",
        )
        ax.set_title("\n".join([", ".join(filter(None, about)), *lines]), fontsize=8)
        ax.set(
            xlabel=result.settings["titles"]["x"], ylabel=fill(result.settings["titles"]["y"], 36)
        )
    return figure


def _dots(ax: Axes, x: np.ndarray, y: np.ndarray, colour: str, band: bool) -> None:
    ax.plot(x, y, "o", color=colour, markersize=4 if len(x) < 100 else 2, markeredgewidth=0)
    if len(x) < 2 or not np.ptp(x):
        return
    line, along = stats.linregress(x, y), np.linspace(x.min(), x.max())
    ax.plot(along, fitted := line.intercept + line.slope * along, color=colour)
    if band and len(x) > 2:
        reach = (
            stats.t.isf(ALPHA / 2, len(x) - 2) * line.stderr * np.hypot(x.std(), along - x.mean())
        )
        ax.fill_between(
            along, fitted - reach, fitted + reach, color=colour, alpha=0.15, linewidth=0
        )


def heatmap(results: Sequence[aisid.Result]) -> Figure:
    """Each r as a colour: x against y for each group, or with two groups, one against the other."""
    about = results[0].settings["titles"]
    crossed, panels = len(about["by"]) == 2, dict[str, dict[tuple[str, str], aisid.Result]]()
    for result in results:
        own = result.settings["titles"]
        name = f"{own['y']} against\n{own['x']}" if crossed else ", ".join(own["levels"])
        panels.setdefault(name, {})[tuple(own["levels"]) if crossed else (own["y"], own["x"])] = (
            result
        )
    across = min(2, len(panels))
    down, tallest = (
        -(-len(panels) // across),
        max(len({row for row, _ in own}) for own in panels.values()),
    )
    wide = across > 1 or len({column for own in panels.values() for _, column in own}) > 3
    figure = Figure(
        figsize=(PAGE if wide else COLUMN, down * (1.6 + 0.35 * tallest)), layout="constrained"
    )
    for i, (name, own) in enumerate(panels.items(), 1):
        ax = figure.add_subplot(down, across, i)
        rows, columns = (_in_order([key[side] for key in own]) for side in (0, 1))
        values = np.full((len(rows), len(columns)), np.nan)
        for (row, column), result in own.items():
            at = rows.index(row), columns.index(column)
            values[at] = r = result.measures[f"{result.settings['method']}_r"].value or 0
            text = f"{r:.2f}" + "*" * ((result.p_adjusted.value or 1) < ALPHA)
            text += "†" * (result.settings["method"] == "spearman")
            ax.text(
                *at[::-1],
                text,
                ha="center",
                va="center",
                color="w" if abs(r) > 0.6 else "k",
                size=7,
            )
        image = ax.imshow(values, cmap="RdBu_r", vmin=-1, vmax=1, aspect="auto")
        ax.set_xticks(
            range(len(columns)),
            columns,
            rotation=0 if crossed else 35,
            ha="center" if crossed else "right",
        )
        ax.set_yticks(range(len(rows)), rows)
        ax.set_title(name, fontsize=8)
        if crossed:
            ax.set(ylabel=about["by"][0], xlabel=about["by"][1])
    figure.colorbar(image, ax=figure.axes, label="Correlation r", aspect=12)
    figure.supxlabel(f"* Adjusted p < {ALPHA}. † Spearman's r, and otherwise Pearson's.", size=7)
    return figure


def _in_order(names: list[str]) -> list[str]:
    names = list(dict.fromkeys(names))
    return (
        sorted(names, key=float)
        if pd.to_numeric(pd.Series(names), "coerce").notna().all()
        else names
    )
