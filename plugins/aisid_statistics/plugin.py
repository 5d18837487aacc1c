"""The hooks by which the statistics plugin adds its commands, views, figures and methods."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

import typer

import aisid
from aisid_statistics import commands
from aisid_statistics.choices import Kind

if TYPE_CHECKING:
    from matplotlib.figure import Figure
    from rich.console import RenderableType

_COMMANDS = (
    commands.correlate,
    commands.compare,
    commands.regress,
    commands.curves,
    commands.histogram,
    commands.overlay,
)
_TESTS = (Kind.CORRELATION, Kind.CONTRAST, Kind.COMPARISON, Kind.REGRESSION, Kind.CURVES)
_DRAWN = set(Kind) - {Kind.CONTRAST}


@aisid.plugin.hookimpl
def aisid_commands(app: typer.Typer) -> None:
    for analyse in _COMMANDS:
        app.command(rich_help_panel="Statistics")(commands.as_command(analyse))


@aisid.plugin.hookimpl
def aisid_view(result: aisid.Result) -> RenderableType | None:
    if result.kind not in (Kind.COMPARISON, Kind.CURVES):
        return None
    from aisid_statistics.views import answer_first

    return answer_first(result)


@aisid.plugin.hookimpl
def aisid_figure(result: aisid.Result, related: Sequence[aisid.Result]) -> Figure | bool | None:
    if result.kind not in _DRAWN:
        return None
    from aisid_statistics import group_figures, scatter_figures

    if result.kind == Kind.CORRELATION:
        return _figure_of_correlations(result, related)
    if result.kind == Kind.REGRESSION:
        return scatter_figures.scatter([result])
    draw = {
        Kind.COMPARISON: group_figures.comparison,
        Kind.CURVES: group_figures.curves,
        Kind.HISTOGRAM: group_figures.histogram,
        Kind.OVERLAY: group_figures.overlay,
    }
    return draw[Kind(result.kind)](result)


def _figure_of_correlations(result: aisid.Result, related: Sequence[aisid.Result]) -> Figure | bool:
    """Correlations share one figure, which the first of them draws. The others give False."""
    from aisid_statistics import scatter_figures

    as_heatmap = result.settings.get("heatmap")
    correlations = [other for other in related if other.kind == Kind.CORRELATION]
    together = [other for other in correlations if other.settings.get("heatmap") == as_heatmap]
    if result is not together[0]:
        return False
    if as_heatmap:
        return scatter_figures.heatmap(together)
    return scatter_figures.scatter(together)


@aisid.plugin.hookimpl
def aisid_methods(result: aisid.Result) -> str | None:
    if result.kind not in _TESTS:
        return None
    return (
        "The cell was the unit of analysis, and its repeated measurements were averaged. "
        "Tests were two-sided, and intervals are at 95%. Each result names its test."
    )
