"""The hooks by which the imaging plugin adds its commands, figures and methods paragraphs."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

import typer

import aisid
from aisid_imaging.commands.speed import speed
from aisid_imaging.commands.stain import stain

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@aisid.plugin.hookimpl
def aisid_commands(app: typer.Typer) -> None:
    for command in (speed, stain):
        app.command(rich_help_panel="Imaging")(command)


@aisid.plugin.hookimpl
def aisid_figure(result: aisid.Result, related: Sequence[aisid.Result]) -> Figure | bool | None:
    from aisid_imaging import figures

    if result.kind == "movie":
        return figures.movie_figure(result, related)
    if result.kind == "soma":
        return figures.soma_figure(result)
    if result.kind == "stain":
        own = [
            r
            for r in related
            if r.kind == "stain" and r.inputs[0].sha256 == result.inputs[0].sha256
        ]
        return result is own[0] and figures.stain_figure(own)
    return False if result.kind == "speed" and any(r.kind == "movie" for r in related) else None


@aisid.plugin.hookimpl
def aisid_methods(result: aisid.Result) -> str | None:
    settings = result.settings
    if result.kind == "stain":
        return (
            f"Brightness along the axon was smoothed over {settings['smooth_um']:g} µm "
            "and scaled from 0 to 1. The AIS extended from its peak to where it first fell below "
            f"{settings['level']:g} on either side."
        )
    if result.kind != "movie":
        return None
    timing = {
        "matched": "by least squares against the mean waveform, estimated between frames",
        "published": "by correlating splines over a window of 21 pixels, following Chen et al. "
        "(2022, Zool. Res. 43:615)",
    }
    from aisid_imaging.movies.timing import FAST_MS

    if "arrival" in settings and settings["frame_ms"] <= FAST_MS:
        timing["matched"] = f"as the {settings['arrival']} of each stretch's own mean spike"
    speeds = "inverse slopes of time against distance"
    if "arrival" in settings and settings["method"] == "matched":
        speeds = "each segment's length over the time that it took, by a fit of time on distance"
    rolling = settings["shutter"] not in (None, "global")
    shutter = f", and corrected for a rolling shutter of {settings['row_us']} µs a row" * rolling
    return (
        f"Movies ({settings['frame_ms']:g} ms a frame, {settings['pixel_um']:g} µm a pixel) were "
        f"corrected for bleaching, and spikes found in the {settings['spikes_from']} recording. "
        f"Arrival times were obtained {timing[settings['method']]}{shutter}. Speeds "
        f"are {speeds}, with 95% intervals from resampling spikes."
    )
