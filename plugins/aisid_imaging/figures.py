"""Figures of a movie and of a stain."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import PathCollection
from matplotlib.figure import Figure

import aisid
from aisid_imaging.estimates import SPEED_UNIT

_TRIALS = 5  # single spikes that are shown: few enough to tell apart
_AROUND_MS = 20.0  # of baseline before and after them
_MOST_NAMED = 8  # paths in a legend; more would hide the data
_ORANGE = "#D55E00"
_BY_DISTANCE = {
    "time": "Arrival time (ms)",
    "speed": "Speed (µm/ms)",
    "amplitude": "ΔF/F, peak to trough (%)",
}


def movie_figure(movie: aisid.Result, paths: Sequence[aisid.Result]) -> Figure | None:
    """Draw a map of arrival times, the waveforms, and arrival, speed and amplitude by distance."""
    if not paths:
        return None
    figure = Figure(figsize=(7, 7), layout="constrained")
    figure.suptitle(f"{movie.label}: {movie.n_spikes.value} spikes", fontweight="bold")
    axes = figure.subplot_mosaic(
        [["map", "map", "traces"], ["time", "speed", "amplitude"], ["trials"] * 3],
        height_ratios=(2, 2, 1.1),
    )
    _trials(axes["trials"], movie)
    dots = _arrival_map(axes["map"], movie, paths)
    figure.colorbar(dots, ax=axes["map"], label="Arrival time (ms)", shrink=0.7)
    _waveforms(axes["traces"], paths[0])
    for i, path in enumerate(paths):
        _by_distance(axes, path, colour=f"C{i % 10}")
    for name, label in _BY_DISTANCE.items():
        for limit in movie.settings["ais_um"] or ():
            axes[name].axvline(limit, color="0.45", linestyle="--", linewidth=0.6)
        axes[name].set(xlabel="Distance along the path (µm)", ylabel=label)
    _limit_speeds(axes["speed"], paths)
    axes["amplitude"].set_ylim(0, 1.2 * axes["amplitude"].get_ylim()[1])
    if 1 < len(paths) <= _MOST_NAMED:
        axes["time"].legend(frameon=False, fontsize=6)
    figure.supxlabel(_key(movie, paths), size=7)
    return figure


def _arrival_map(ax: Axes, movie: aisid.Result, paths: Sequence[aisid.Result]) -> PathCollection:
    """Colour each path by its arrivals. Return the last one's dots, for a colour bar."""
    image = movie.traces["image"]
    aspect = movie.settings.get("aspect", 1)
    brightest = np.quantile(image.values, 0.995)
    ax.imshow(image.values, cmap="gray", extent=extent_um(image, aspect), vmax=brightest)
    latest_ms = max(path.tables["along"]["fitted_ms"].max() for path in paths)
    for path in paths:
        along = path.tables["along"]
        x_um = along["x_px"] * image.step
        y_um = along["y_px"] * image.step * aspect
        time_ms = along.get("monotonic_ms", along["fitted_ms"])
        dots = ax.scatter(x_um, y_um, c=time_ms, s=5, cmap="plasma", vmin=0, vmax=latest_ms)
        if (start_um := path.initiation_um.value) is not None:
            start_x = np.interp(start_um, along["distance_um"], x_um)
            start_y = np.interp(start_um, along["distance_um"], y_um)
            ax.plot(start_x, start_y, "c*", markersize=9)
    ax.set(xlabel="x (µm)", ylabel="y (µm)")
    return dots


def extent_um(image: aisid.Trace, aspect: float) -> tuple[float, float, float, float]:
    """The left, right, bottom and top edges of an image."""
    rows, columns = image.values.shape
    edges_px = np.array([-0.5, columns - 0.5, (rows - 0.5) * aspect, -0.5 * aspect])
    left, right, bottom, top = image.step * edges_px
    return left, right, bottom, top


def _waveforms(ax: Axes, path: aisid.Result) -> None:
    waveforms = path.traces["waveforms"]
    shades = {"near": "0", "middle": "0.4", "far": "0.7"}
    for values, (name, shade) in zip(waveforms.values.T, shades.items(), strict=True):
        ax.plot(waveforms.axis, values, ".-", color=shade, label=name)
    ax.set(xlabel="Time (ms)", ylabel="ΔF/F (%)", title=path.label)
    ax.legend(frameon=False, loc="upper left", fontsize=6, handlelength=1)


def _by_distance(axes: Mapping[str, Axes], path: aisid.Result, colour: str) -> None:
    along = path.tables["along"]
    x = along["distance_um"]
    if path.initiation_um.value is not None:
        axes["time"].axvspan(*path.initiation_um.interval, color="0.85", linewidth=0)
    axes["time"].plot(x, along["arrival_ms"], ".", color=colour, markersize=2, alpha=0.6)
    axes["time"].plot(x, along["fitted_ms"], color=colour, label=path.label)
    axes["amplitude"].plot(x, 100 * along["amplitude"], ".", color=colour, markersize=2)
    if "speed_um_per_ms" in along:
        band = along["speed_low_um_per_ms"], along["speed_high_um_per_ms"]
        axes["speed"].fill_between(x, *band, color=colour, alpha=0.2, linewidth=0)
        axes["speed"].plot(x, along["speed_um_per_ms"], color=colour)


def _limit_speeds(ax: Axes, paths: Sequence[aisid.Result]) -> None:
    """The monotonic fit has a ceiling where no delay shows, which is no measured speed."""
    speeds = []
    for path in paths:
        measures = path.measures.values()
        speeds += [measure.value or 0 for measure in measures if measure.unit == SPEED_UNIT]
    _, top = ax.get_ylim()
    if fastest := max(speeds):
        top = min(top, 3 * fastest)
    ax.set_ylim(0, top)


def _key(movie: aisid.Result, paths: Sequence[aisid.Result]) -> str:
    sentences = []
    if any(path.initiation_um.value is not None for path in paths):
        sentences.append("Star and grey band: initiation site and its 95% interval.")
    if movie.settings["ais_um"]:
        sentences.append("Dashed: the AIS.")
    return " ".join(sentences)


def _trials(ax: Axes, movie: aisid.Result) -> None:
    """The light of the first few spikes, unaveraged, and beside it Vm if that was recorded."""
    light = movie.traces["dF/F"]
    spikes_ms = movie.tables.get("_spikes", {}).get("time_ms", [0])
    span = max(0, spikes_ms[0] - _AROUND_MS), spikes_ms[:_TRIALS][-1] + _AROUND_MS
    shown = (light.axis >= span[0]) & (light.axis <= span[1])
    # A frame's light is that of its whole exposure, so it is drawn at the middle of that.
    ax.plot(light.axis[shown] + light.step / 2, light.values[shown], "k", linewidth=0.6)
    ax.set(xlabel="Time in the movie (ms)", ylabel="Single trials,\nΔF/F (%)", xlim=span)
    if vm := movie.traces.get("vm"):
        beside = ax.twinx()
        shown = (vm.axis >= span[0]) & (vm.axis <= span[1])
        beside.plot(vm.axis[shown], vm.values[shown], color=_ORANGE, linewidth=0.6, alpha=0.8)
        beside.set_ylabel(f"Vm ({vm.unit})", color=_ORANGE)
        beside.spines.right.set_visible(True)


def _picture(ax: Axes, result: aisid.Result) -> None:
    image = result.traces["image"]
    extent = extent_um(image, result.settings["aspect"])
    ax.imshow(image.values, cmap="gray", extent=extent, vmin=0, vmax=255)
    ax.set(xlabel="x (µm)", ylabel="y (µm)")


def soma_figure(soma: aisid.Result) -> Figure:
    figure = Figure(figsize=(3.4, 3.4), layout="constrained")
    ax = figure.subplots()
    _picture(ax, soma)
    ax.plot(*soma.tables["_path"].values(), ".", color=_ORANGE, markersize=1)
    ax.set_title(f"Soma: {soma.area_um2}")
    return figure


def _path_on_image(ax: Axes, stain: aisid.Result, colour: str) -> None:
    _picture(ax, stain)
    distance_um, x_um, y_um = stain.tables["_path"].values()
    ax.plot(x_um, y_um, ":", color=colour, linewidth=0.8)
    ax.plot(x_um[0], y_um[0], "o", color=colour, markerfacecolor="none")
    for limit in (stain.start_um.value, stain.end_um.value):
        if limit is not None:
            limit_x = np.interp(limit, distance_um, x_um)
            limit_y = np.interp(limit, distance_um, y_um)
            ax.plot(limit_x, limit_y, "+", color=colour, markersize=9)
    ax.set_title(stain.label, fontsize=7)


def _profile(ax: Axes, stain: aisid.Result, *, colour: str, bar_height: float) -> None:
    """Draw a marker's brightness under a bar for its AIS, which may run to the profile's end."""
    trace = stain.traces["stain"]
    ax.plot(trace.axis, trace.values, color=colour, label=stain.label)
    if stain.peak_um.value is None:
        return
    start_um = stain.start_um.value
    if start_um is None:
        start_um = trace.start
    end_um = stain.end_um.value
    if end_um is None:
        end_um = trace.axis[-1]
    heights = bar_height, bar_height
    ax.plot((start_um, end_um), heights, color=colour, linewidth=3, solid_capstyle="butt")


def stain_figure(stains: Sequence[aisid.Result]) -> Figure:
    """The markers of one file, each with its AIS as a bar, and each path on the image."""
    drawn = [(i, stain) for i, stain in enumerate(stains) if "image" in stain.traces]
    across = min(3, len(drawn)) or 1
    down = -(-len(drawn) // 3)
    width = 7 if across > 1 else 5
    figure = Figure(figsize=(width, 2.8 + 2.4 * down), layout="constrained")
    figure.suptitle(stains[0].cell, fontweight="bold")
    grid = figure.add_gridspec(1 + down, across)
    ax = figure.add_subplot(grid[0, :])
    for place, (i, stain) in enumerate(drawn, across):
        _path_on_image(figure.add_subplot(grid[place]), stain, f"C{i}")
    if drawn:
        figure.supxlabel("Circle: the start of the path. Crosses: the ends of the AIS.", size=7)
    for i, stain in enumerate(stains):
        _profile(ax, stain, colour=f"C{i}", bar_height=106 + 5 * i)
    ax.axhline(100 * stains[0].settings["level"], color="0.45", linestyle="--", linewidth=0.6)
    ax.set(xlabel="Distance along the path (µm)", ylabel="Brightness (% of peak)")
    ax.legend(frameon=False, loc="center right")
    return figure
