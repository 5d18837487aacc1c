"""The hooks by which the statistics plugin adds its commands, views, figures and methods."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

import typer

import aisid
from aisid_statistics import commands

if TYPE_CHECKING:
    from matplotlib.figure import Figure
    from rich.console import RenderableType

_TESTS = ("correlation", "contrast", "comparison", "regression", "curves")


@aisid.plugin.hookimpl
def aisid_commands(app: typer.Typer) -> None:
    for name in ("correlate", "compare", "regress", "curves", "histogram", "overlay"):
        app.command(rich_help_panel="Statistics")(commands.as_command(getattr(commands, name)))


@aisid.plugin.hookimpl
def aisid_view(result: aisid.Result) -> RenderableType | None:
    if result.kind not in ("comparison", "curves"):
        return None
    from aisid_statistics.views import answer_first

    return answer_first(result)


@aisid.plugin.hookimpl
def aisid_figure(result: aisid.Result, related: Sequence[aisid.Result]) -> Figure | bool | None:
    if result.kind not in (*_TESTS, "histogram", "overlay") or result.kind == "contrast":
        return None
    from aisid_statistics import group_figures, scatter_figures

    if result.kind == "regression":
        return scatter_figures.scatter([result])
    if result.kind != "correlation":
        return getattr(group_figures, result.kind)(result)
    heatmap = result.settings.get("heatmap")
    own = [r for r in related if r.kind == result.kind and r.settings.get("heatmap") == heatmap]
    return result is own[0] and (scatter_figures.heatmap if heatmap else scatter_figures.scatter)(
        own
    )


@aisid.plugin.hookimpl
def aisid_methods(result: aisid.Result) -> str | None:
    if result.kind not in _TESTS:
        return None
    return (
        "The cell was the unit of analysis, and its repeated measurements were averaged. "
        "Tests were two-sided, and intervals are at 95%. Each result names its test."
    )
