"""Figures of a movie and of a stain."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

import aisid

_TRIALS, _AROUND_MS = 5, 20.0


def movie_figure(movie: aisid.Result, related: Sequence[aisid.Result]) -> Figure | None:
    """Draw a map of arrival times, the waveforms, and arrival, speed and amplitude by distance."""
    sha256 = movie.inputs[0].sha256
    paths = [r for r in related if r.kind == "speed" and r.inputs[0].sha256 == sha256]
    if not paths:
        return None
    figure = Figure(figsize=(7, 7), layout="constrained")
    figure.suptitle(f"{movie.label}: {movie.n_spikes.value} spikes", fontweight="bold")
    axes = figure.subplot_mosaic(
        [["map", "map", "traces"], ["time", "speed", "amplitude"], ["trials"] * 3],
        height_ratios=(2, 2, 1.1),
    )
    _trials(axes["trials"], movie)
    image, aspect = movie.traces["image"], movie.settings.get("aspect", 1)
    rows, columns = image.values.shape
    extent = tuple(
        image.step * np.array([-0.5, columns - 0.5, (rows - 0.5) * aspect, -0.5 * aspect])
    )
    axes["map"].imshow(
        image.values, cmap="gray", extent=extent, vmax=np.quantile(image.values, 0.995)
    )
    latest = max(path.tables["along"]["fitted_ms"].max() for path in paths)
    for i, path in enumerate(paths):
        along, colour = path.tables["along"], f"C{i % 10}"
        x, where = (
            along["distance_um"],
            (along["x_px"] * image.step, along["y_px"] * image.step * aspect),
        )
        timed = along.get("monotonic_ms", along["fitted_ms"])
        dots = axes["map"].scatter(*where, c=timed, s=5, cmap="plasma", vmin=0, vmax=latest)
        if (start := path.initiation_um).value is not None:
            axes["map"].plot(*(np.interp(start.value, x, v) for v in where), "c*", markersize=9)
            axes["time"].axvspan(*start.interval, color="0.85", linewidth=0)
        axes["time"].plot(x, along["arrival_ms"], ".", color=colour, markersize=2, alpha=0.6)
        axes["time"].plot(x, along["fitted_ms"], color=colour, label=path.label)
        axes["amplitude"].plot(x, 100 * along["amplitude"], ".", color=colour, markersize=2)
        if "speed_um_per_ms" in along:
            band = along["speed_low_um_per_ms"], along["speed_high_um_per_ms"]
            axes["speed"].fill_between(x, *band, color=colour, alpha=0.2, linewidth=0)
            axes["speed"].plot(x, along["speed_um_per_ms"], color=colour)
    for limit in movie.settings["ais_um"] or ():
        for name in ("time", "speed", "amplitude"):
            axes[name].axvline(limit, color="0.45", linestyle="--", linewidth=0.6)
    waveforms = paths[0].traces["waveforms"]
    for values, shade, name in zip(
        waveforms.values.T, ("0", "0.4", "0.7"), ("near", "middle", "far"), strict=True
    ):
        axes["traces"].plot(waveforms.axis, values, ".-", color=shade, label=name)
    axes["traces"].set(xlabel="Time (ms)", ylabel="ΔF/F (%)", title=paths[0].label)
    axes["traces"].legend(frameon=False, loc="upper left", fontsize=6, handlelength=1)
    figure.colorbar(dots, ax=axes["map"], label="Arrival (ms)", shrink=0.7)
    axes["map"].set(xlabel="µm", ylabel="µm")
    for name, label in (
        ("time", "Arrival (ms)"),
        ("speed", "Speed (µm/ms)"),
        ("amplitude", "ΔF/F, peak to trough (%)"),
    ):
        axes[name].set(xlabel="Distance along the path (µm)", ylabel=label)
    # The monotonic fit has a ceiling where no delay shows, which is no measured speed.
    timed_speeds = [m.value or 0 for p in paths for m in p.measures.values() if m.unit == "µm/ms"]
    axes["speed"].set_ylim(0, min(axes["speed"].get_ylim()[1], 3 * max(timed_speeds) or np.inf))
    key = ["Star and grey band: initiation site and its 95% interval."]
    key *= any(path.initiation_um.value is not None for path in paths)
    figure.supxlabel(" ".join(key + ["Dashed: the AIS."] * bool(movie.settings["ais_um"])), size=7)
    axes["amplitude"].set_ylim(0, 1.2 * axes["amplitude"].get_ylim()[1])
    if 1 < len(paths) <= 8:
        axes["time"].legend(frameon=False, fontsize=6)
    return figure


def _trials(ax: Axes, movie: aisid.Result) -> None:
    """The light of the first few spikes, unaveraged, and beside it Vm if that was recorded."""
    light, spikes_ms = movie.traces["dF/F"], movie.tables.get("_spikes", {}).get("time_ms", [0])
    span = max(0, spikes_ms[0] - _AROUND_MS), spikes_ms[:_TRIALS][-1] + _AROUND_MS
    shown = (light.axis >= span[0]) & (light.axis <= span[1])
    # A frame's light is that of its whole exposure, so it is drawn at the middle of that.
    ax.plot(light.axis[shown] + light.step / 2, light.values[shown], "k", linewidth=0.6)
    ax.set(xlabel="Time in the movie (ms)", ylabel="Single trials,\nΔF/F (%)", xlim=span)
    if vm := movie.traces.get("vm"):
        beside, shown = ax.twinx(), (vm.axis >= span[0]) & (vm.axis <= span[1])
        beside.plot(vm.axis[shown], vm.values[shown], color="#D55E00", linewidth=0.6, alpha=0.8)
        beside.set_ylabel(f"Vm ({vm.unit})", color="#D55E00")
        beside.spines.right.set_visible(True)


def _picture(ax: Axes, result: aisid.Result) -> None:
    image, aspect = result.traces["image"], result.settings["aspect"]
    rows, columns = image.values.shape
    extent = image.step * np.array([-0.5, columns - 0.5, (rows - 0.5) * aspect, -0.5 * aspect])
    ax.imshow(image.values, cmap="gray", extent=tuple(extent), vmin=0, vmax=255)
    ax.set(xlabel="µm", ylabel="µm")


def soma_figure(soma: aisid.Result) -> Figure:
    figure = Figure(figsize=(3.4, 3.4), layout="constrained")
    _picture(ax := figure.subplots(), soma)
    ax.plot(*soma.tables["_path"].values(), ".", color="#D55E00", markersize=1)
    ax.set_title(f"Soma: {soma.area_um2}")
    return figure


def _path_on_image(ax: Axes, stain: aisid.Result, colour: str) -> None:
    _picture(ax, stain)
    distance_um, x_um, y_um = stain.tables["_path"].values()
    ax.plot(x_um, y_um, ":", color=colour, linewidth=0.8)
    ax.plot(x_um[0], y_um[0], "o", color=colour, markerfacecolor="none")
    for limit in (stain.start_um.value, stain.end_um.value):
        if limit is not None:
            ax.plot(
                *(np.interp(limit, distance_um, own) for own in (x_um, y_um)),
                "+",
                color=colour,
                markersize=9,
            )
    ax.set_title(stain.label, fontsize=7)


def stain_figure(stains: Sequence[aisid.Result]) -> Figure:
    """The markers of one file, each with its AIS as a bar, and each path on the image."""
    drawn = [(i, stain) for i, stain in enumerate(stains) if "image" in stain.traces]
    across, down = min(3, len(drawn)) or 1, -(-len(drawn) // 3)
    figure = Figure(figsize=(7 if across > 1 else 5, 2.8 + 2.4 * down), layout="constrained")
    figure.suptitle(stains[0].cell, fontweight="bold")
    grid = figure.add_gridspec(1 + down, across)
    ax = figure.add_subplot(grid[0, :])
    for place, (i, stain) in enumerate(drawn, across):
        _path_on_image(figure.add_subplot(grid[place]), stain, f"C{i}")
    if drawn:
        figure.supxlabel("Circle: the start of the path. Crosses: the ends of the AIS.", size=7)
    for i, stain in enumerate(stains):
        trace = stain.traces["stain"]
        ax.plot(trace.axis, trace.values, color=f"C{i}", label=stain.label)
        if stain.peak_um.value is not None:
            start, end = stain.start_um.value, stain.end_um.value
            limits = trace.start if start is None else start, trace.axis[-1] if end is None else end
            ax.plot(limits, [106 + 5 * i] * 2, color=f"C{i}", linewidth=3, solid_capstyle="butt")
    ax.axhline(100 * stains[0].settings["level"], color="0.45", linestyle="--", linewidth=0.6)
    ax.set(xlabel="Distance along the path (µm)", ylabel="Brightness (% of peak)")
    ax.legend(frameon=False, loc="center right")
    return figure
