"""What the frame rate does to a delay: python -m benchmarks.frame_rates [--figure FILE]

The model's axons are filmed without noise, so every difference from the exact delays is a bias.
"""

from __future__ import annotations

import argparse
from collections.abc import Mapping
from pathlib import Path
from typing import NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import NullLocator

import aisid
from aisid_models import axon, measuring, timings
from aisid_models.cables import Stretch
from aisid_models.filming import film_axon

PRESETS = {"wild-type": "Wild type", "app-ps1": "APP/PS1"}
RATES_HZ = (484, 1058, 2000, 3000, 4000, 5000, 10_000)  # the first two are the papers'
SEGMENTS = {"ais_back": "AIS back", "ais_forward": "AIS forward", "axon": "Axon"}

Values = dict[str, float]  # by the names of `measure_speed`; NaN for what is missing


class Cell(NamedTuple):
    """One axon as it truly is, and as the default method measures it at each frame rate."""

    half_rise: Values
    peak: Values
    widening: Values  # of the half-width, in µs/µm, over each segment of the half-rise
    filmed: dict[int, Values]


def measure(model: axon.Axon, rates_hz: tuple[int, ...] = RATES_HZ) -> Cell:
    spike = model.fire()
    reach_um = model.ais_um[1] + axon.TIMED_UM
    stretch = spike.along("axon", reach_um)
    half_rise, peak = (
        values(timings.exactly(spike, model.ais_um, arrival, reach_um=reach_um).measures)
        for arrival in ("half-rise", "peak")
    )
    filmed = {}
    for rate_hz in rates_hz:
        path = film_axon(stretch, 1e3 / rate_hz).measure(model.ais_um, "matched")
        filmed[rate_hz] = values(path.measures)
    widening = true_widening(stretch, model.ais_um, half_rise["initiation_um"])
    return Cell(half_rise=half_rise, peak=peak, widening=widening, filmed=filmed)


def values(measures: Mapping[str, aisid.Measure]) -> Values:
    return {name: float(np.array(found.value, float)) for name, found in measures.items()}


def true_widening(stretch: Stretch, ais_um: tuple[float, float], origin_um: float) -> Values:
    """The change of half-width from each segment's near end to its far end, over its length."""
    width_us = 1e3 * measuring.half_width_ms(stretch.vm_mv)
    ends_um = np.array([ais_um[0], origin_um, ais_um[1], stretch.distance_um[-1]])
    slopes = np.diff(np.interp(ends_um, stretch.distance_um, width_us)) / np.diff(ends_um)
    return {
        f"{segment}_widening_us_per_um": slope
        for segment, slope in zip(SEGMENTS, slopes, strict=True)
    }


def print_table(name: str, cell: Cell) -> None:
    columns = {"initiation_um": "Start (µm)"}
    for quantity in ("delay", "widening"):
        for segment, words in SEGMENTS.items():
            columns[f"{segment}_{quantity}_us_per_um"] = f"{words}, {quantity}"
    rows = {"Exact, half-rise": cell.half_rise | cell.widening, "Exact, peak": cell.peak}
    rows |= {f"{rate_hz} Hz": found for rate_hz, found in cell.filmed.items()}
    print(f"{name}: delays and changes of half-width are in µs/µm\n")
    print("| Timing |", " | ".join(columns.values()), "|")
    print("| --- |", " | ".join("---" for _ in columns), "|")
    for label, found in rows.items():
        print(f"| {label} |", " | ".join(entry(found, column) for column in columns), "|")
    print()


def entry(found: Values, name: str) -> str:
    value = found.get(name, np.nan)
    if np.isnan(value):
        return "–"
    if name == "initiation_um":
        return f"{value:.1f}"
    return f"{value:+.2f}"


def draw(cells: dict[str, Cell]) -> Figure:
    panels = {"initiation_um": ("Initiation site", "From the soma (µm)")}
    for segment, words in SEGMENTS.items():
        panels[f"{segment}_delay_us_per_um"] = (words, "Delay (µs/µm)")
    figure = Figure(figsize=(9, 4.8), layout="constrained")
    figure.suptitle("The model's axons, filmed without noise (simulated)", fontweight="bold")
    axes = figure.subplots(len(cells), len(panels), sharex=True, sharey="col", squeeze=False)
    for row, (preset, cell) in zip(axes, cells.items(), strict=True):
        for ax, (name, (title, label)) in zip(row, panels.items(), strict=True):
            draw_panel(ax, cell, name)
            ax.set_title(f"{preset}: {title}", fontsize="medium")
            ax.set_ylabel(label)
    for ax in axes[-1]:
        ax.set_xlabel("Frame rate (kHz)")
    handles, labels = axes[0, 0].get_legend_handles_labels()
    figure.legend(handles, labels, frameon=False, loc="outside lower center", ncols=3)
    return figure


def draw_panel(ax: Axes, cell: Cell, name: str) -> None:
    rates_khz = np.array(list(cell.filmed)) / 1e3
    filmed = [found[name] for found in cell.filmed.values()]
    ax.semilogx(rates_khz, filmed, "C2o-", markersize=4, label="aisid speed")
    ends_khz = rates_khz[[0, -1]]
    ax.plot(ends_khz, [cell.half_rise[name]] * 2, "k", label="Exact, by the half-rise")
    ax.plot(ends_khz, [cell.peak[name]] * 2, "C0--", label="Exact, by the peak")
    ax.set_xticks([0.5, 1, 2, 5, 10], ["0.5", "1", "2", "5", "10"])
    ax.xaxis.set_minor_locator(NullLocator())
    ax.spines[["top", "right"]].set_visible(False)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--figure", type=Path, metavar="FILE", help="Draw the results there.")
    arguments = parser.parse_args()
    cells = {}
    for preset, name in PRESETS.items():
        cells[name] = measure(axon.PRESETS[preset])
        print_table(name, cells[name])
    if arguments.figure:
        draw(cells).savefig(arguments.figure, dpi=150)


if __name__ == "__main__":
    main()
