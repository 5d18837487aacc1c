"""The hooks by which the imaging plugin adds its commands, figures and methods paragraphs."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

import typer

import aisid
from aisid_imaging.words import ROLLING_SHUTTERS, WHOLE_SPIKE, Background, Kind, Method

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@aisid.plugin.hookimpl
def aisid_commands(app: typer.Typer) -> None:
    from aisid_imaging.commands.speed import speed
    from aisid_imaging.commands.stain import stain

    for command in (speed, stain):
        app.command(rich_help_panel="Movies and stains")(command)


@aisid.plugin.hookimpl
def aisid_figure(result: aisid.Result, related: Sequence[aisid.Result]) -> Figure | bool | None:
    """Return False for a result that another's figure shows, and None for one of another kind."""
    from aisid_imaging import figures

    if result.kind == Kind.MOVIE:
        return figures.movie_figure(result, _of_the_same_file(result, related, Kind.SPEED))
    if result.kind == Kind.SOMA:
        return figures.soma_figure(result)
    if result.kind == Kind.STAIN:
        stains = _of_the_same_file(result, related, Kind.STAIN)
        if result is stains[0]:
            return figures.stain_figure(stains)
        return False
    if result.kind == Kind.SPEED and any(other.kind == Kind.MOVIE for other in related):
        return False
    return None


def _of_the_same_file(
    result: aisid.Result, related: Sequence[aisid.Result], kind: Kind
) -> list[aisid.Result]:
    sha256 = result.inputs[0].sha256
    return [other for other in related if other.kind == kind and other.inputs[0].sha256 == sha256]


@aisid.plugin.hookimpl
def aisid_reanalysis(
    result: aisid.Result,
    related: Sequence[aisid.Result],
    changes: Mapping[str, Any],
    locate: Callable[[aisid.plugin.Source], Path],
) -> Callable[[], Sequence[aisid.Result]] | bool | None:
    if result.kind not in (Kind.MOVIE, Kind.SPEED, Kind.STAIN, Kind.SOMA):
        return None
    from aisid_imaging.provenance import ARRAY
    from aisid_imaging.reanalysis import of_movies, of_stains

    if not result.inputs or result.inputs[0].path == ARRAY:
        return None
    if result.kind in (Kind.MOVIE, Kind.SPEED):
        return of_movies.plan(result, related, changes, locate)
    return of_stains.plan(result, related, locate)


@aisid.plugin.hookimpl
def aisid_methods(result: aisid.Result) -> str | None:
    if result.kind == Kind.STAIN:
        return _stain_methods(result.settings, result.findings.get("background"))
    if result.kind == Kind.MOVIE:
        return _movie_methods(result.settings, result.findings.get("timed_by"))
    return None


def _stain_methods(settings: Mapping[str, Any], background: object) -> str:
    less = ""
    if background == Background.BESIDE:
        less = ", less the background beside it,"
    return (
        f"Brightness along the axon{less} was smoothed over {settings['smooth_um']:g} µm "
        "and scaled from 0 to 1. The AIS extended from its peak to where it first fell below "
        f"{settings['level']:g} on either side."
    )


def _movie_methods(settings: Mapping[str, Any], timed_by: object) -> str:
    """An archived result without the setting `arrival` has one waveform, and straight lines."""
    timing = _timing_method(settings, timed_by)
    if settings["shutter"] in ROLLING_SHUTTERS:
        timing += f", and corrected for a rolling shutter of {settings['row_us']} µs a row"
    speeds = "inverse slopes of time against distance"
    if "arrival" in settings and settings["method"] == Method.MATCHED:
        speeds = "each segment's length over the time that it took, by a fit of time on distance"
    return (
        f"Movies ({settings['frame_ms']:g} ms a frame, {settings['pixel_um']:g} µm a pixel) were "
        f"corrected for bleaching, and spikes found in the {settings['spikes_from']} recording. "
        f"Arrival times were obtained {timing}. Speeds "
        f"are {speeds}, with 95% intervals from resampling spikes."
    )


def _timing_method(settings: Mapping[str, Any], timed_by: object) -> str:
    """Results of aisid 0.1 do not say what they were `timed_by`."""
    from aisid_imaging.movies.timing import FAST_MS

    if settings["method"] == Method.PUBLISHED:
        return (
            "by correlating splines over a window of 21 pixels, following Chen et al. "
            "(2022, Zool. Res. 43:615)"
        )
    if timed_by == WHOLE_SPIKE:
        return "from the phase of the whole spike's spectrum against that of the mean spike"
    if timed_by or ("arrival" in settings and settings["frame_ms"] <= FAST_MS):
        return f"as the {settings['arrival']} of each stretch's own mean spike"
    return "by least squares against the mean waveform, estimated between frames"
