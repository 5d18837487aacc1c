"""The hooks by which the statistics plugin adds its commands, views, figures and methods."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

import typer

import aisid
from aisid_statistics.choices import RESTS_ON, Kind
from aisid_statistics.keeping import QUESTION

if TYPE_CHECKING:
    from matplotlib.figure import Figure
    from rich.console import RenderableType

_TESTS = (Kind.CORRELATION, Kind.CONTRAST, Kind.COMPARISON, Kind.REGRESSION, Kind.CURVES)
_DRAWN = set(Kind) - {Kind.CONTRAST}


@aisid.plugin.hookimpl
def aisid_commands(app: typer.Typer) -> None:
    from aisid_statistics import commands

    for analyse in commands.COMMANDS.values():
        app.command(rich_help_panel="Statistics")(commands.as_command(analyse))


@aisid.plugin.hookimpl
def aisid_view(result: aisid.Result) -> RenderableType | None:
    if result.kind not in _TESTS:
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
        f"Tests were two-sided, and intervals are at 95%. The test was: {result.test}."
    )


@aisid.plugin.hookimpl
def aisid_reanalysis(
    result: aisid.Result, related: Sequence[aisid.Result]
) -> Callable[[], Sequence[aisid.Result]] | bool | None:
    """The first result of a command asks its question again, for the others too."""
    if result.kind not in list(Kind) or QUESTION not in result.settings:
        return None
    asked = _asked(result)
    if result is not next(other for other in related if _asked(other) == asked):
        return False
    from aisid_statistics import commands

    return partial(commands.ask_again, *asked)


def _asked(result: aisid.Result) -> tuple[Any, list[Path]]:
    sources = [Path(source["path"]) for source in result.settings.get(RESTS_ON, ())]
    return result.settings.get(QUESTION), sources
