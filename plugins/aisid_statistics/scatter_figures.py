"""Figures of correlations and regressions."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from textwrap import fill

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.image import AxesImage
from scipy import stats

import aisid
from aisid_statistics.choices import Coefficient
from aisid_statistics.group_figures import blank_figure, p_text
from aisid_statistics.inference import ALPHA

_DARK_R = 0.6  # beyond this r, the colour of a square needs white text


def scatter(results: Sequence[aisid.Result]) -> Figure:
    """A scatter plot for each result. Nested cells take their animal's colour and line."""
    n_columns = min(3, len(results))
    n_rows = math.ceil(len(results) / n_columns)
    figure = blank_figure(2.7 * n_rows, wide=n_columns > 1)
    for i, result in enumerate(results, 1):
        ax = figure.add_subplot(n_rows, n_columns, i)
        _draw_cells(ax, result)
        ax.set_title(_scatter_title(result), fontsize=8)
        titles = result.settings["titles"]
        ax.set(xlabel=titles["x"], ylabel=fill(titles["y"], 36))
    return figure


def _is_split_by_animal(result: aisid.Result) -> bool:
    return "within_r" in result.measures


def _draw_cells(ax: Axes, result: aisid.Result) -> None:
    data = result.tables["_data"]
    if not _is_split_by_animal(result):
        # The band of least squares holds only for independent cells.
        _draw_dots(ax, data["x"], data["y"], colour="C0", band="animal" not in data)
        return
    for i, animal in enumerate(dict.fromkeys(data["animal"])):
        members = data["animal"] == animal
        _draw_dots(ax, data["x"][members], data["y"][members], colour=f"C{i}", band=False)


def _draw_dots(ax: Axes, x: np.ndarray, y: np.ndarray, *, colour: str, band: bool) -> None:
    """Draw the points and their line, and with `band` the line's 95% interval."""
    size = 4 if len(x) < 100 else 2
    ax.plot(x, y, "o", color=colour, markersize=size, markeredgewidth=0)
    if len(x) < 2 or not np.ptp(x):
        return
    line = stats.linregress(x, y)
    along = np.linspace(x.min(), x.max())
    fitted = line.intercept + line.slope * along
    ax.plot(along, fitted, color=colour)
    if band and len(x) > 2:
        slope_reach = stats.t.isf(ALPHA / 2, len(x) - 2) * line.stderr
        reach = slope_reach * np.hypot(x.std(), along - x.mean())
        ax.fill_between(
            along, fitted - reach, fitted + reach, color=colour, alpha=0.15, linewidth=0
        )


def _scatter_title(result: aisid.Result) -> str:
    method = result.settings.get("method", "")  # A regression has none.
    n_cells = len(result.tables["_data"]["x"])
    about = [result.settings["columns"].get("group"), method.capitalize(), f"n = {n_cells}"]
    lines = [", ".join(filter(None, about))]
    if _is_split_by_animal(result):
        lines += _r_line(result.within_r, result.within_p, "Within animals: ")
        lines += _r_line(result.between_r, result.between_p, "Between: ")
    elif method:
        lines += _r_line(result.measures[f"{method}_r"], result.p)
    else:
        lines += _r_line(result.r, result.p)
    return "\n".join(lines)


def _r_line(r: aisid.Measure, p: aisid.Measure, prefix: str = "") -> list[str]:
    if r.value is None:
        return []
    return [f"{prefix}r = {r.value:.2f}, {p_text(p.value)}"]


@dataclass
class _Panel:
    """One grid of a heat map, with its results by their row and column."""

    squares: dict[tuple[str, str], aisid.Result] = field(default_factory=dict)

    @property
    def rows(self) -> list[str]:
        return _in_order([row for row, _ in self.squares])

    @property
    def columns(self) -> list[str]:
        return _in_order([column for _, column in self.squares])


def heatmap(results: Sequence[aisid.Result]) -> Figure:
    """Each r as a colour: x against y for each group, or with two groups, one against the other."""
    factors = results[0].settings["titles"]["by"]
    crossed = len(factors) == 2
    panels = _panels(results, crossed=crossed)
    across = min(2, len(panels))
    down = math.ceil(len(panels) / across)
    most_rows = max(len(panel.rows) for panel in panels.values())
    most_columns = max(len(panel.columns) for panel in panels.values())
    figure = blank_figure(down * (1.6 + 0.35 * most_rows), wide=across > 1 or most_columns > 3)
    for i, (name, panel) in enumerate(panels.items(), 1):
        ax = figure.add_subplot(down, across, i)
        image = _draw_squares(ax, panel)
        places = range(len(panel.columns))
        if crossed:
            ax.set_xticks(places, panel.columns, rotation=0, ha="center")
            ax.set(ylabel=factors[0], xlabel=factors[1])
        else:
            ax.set_xticks(places, panel.columns, rotation=35, ha="right")
        ax.set_yticks(range(len(panel.rows)), panel.rows)
        ax.set_title(name, fontsize=8)
    figure.colorbar(image, ax=figure.axes, label="Correlation r", aspect=12)
    figure.supxlabel(f"* Adjusted p < {ALPHA}. † Spearman's r, and otherwise Pearson's.", size=7)
    return figure


def _panels(results: Sequence[aisid.Result], *, crossed: bool) -> dict[str, _Panel]:
    """A panel for each group, or with `crossed` factors, one for each pair of columns."""
    panels: dict[str, _Panel] = {}
    for result in results:
        titles = result.settings["titles"]
        if crossed:
            name = f"{titles['y']} against\n{titles['x']}"
            row, column = titles["levels"]
        else:
            name = ", ".join(titles["levels"])
            row, column = titles["y"], titles["x"]
        panels.setdefault(name, _Panel()).squares[row, column] = result
    return panels


def _draw_squares(ax: Axes, panel: _Panel) -> AxesImage:
    rows = panel.rows
    columns = panel.columns
    values = np.full((len(rows), len(columns)), np.nan)
    for (row, column), result in panel.squares.items():
        y = rows.index(row)
        x = columns.index(column)
        r = result.measures[f"{result.settings['method']}_r"].value or 0
        values[y, x] = r
        colour = "w" if abs(r) > _DARK_R else "k"
        ax.text(x, y, f"{r:.2f}{_marks(result)}", ha="center", va="center", color=colour, size=7)
    return ax.imshow(values, cmap="RdBu_r", vmin=-1, vmax=1, aspect="auto")


def _marks(result: aisid.Result) -> str:
    marks = ""
    if (result.p_adjusted.value or 1) < ALPHA:
        marks += "*"
    if result.settings["method"] == Coefficient.SPEARMAN:
        marks += "†"
    return marks


def _in_order(names: list[str]) -> list[str]:
    """Each name once. They are sorted if all of them are numbers."""
    names = list(dict.fromkeys(names))
    if pd.to_numeric(pd.Series(names), "coerce").notna().all():
        return sorted(names, key=float)
    return names
