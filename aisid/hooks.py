"""What a plugin may implement. A hook may leave out the arguments that it does not need."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pluggy

if TYPE_CHECKING:
    import typer
    from matplotlib.figure import Figure
    from rich.console import RenderableType

    from aisid.analysis.average.mean import Average
    from aisid.data.recording import Recording
    from aisid.data.result import Measure, Result, Source

hookspec = pluggy.HookspecMarker("aisid")
hookimpl = pluggy.HookimplMarker("aisid")


@hookspec
def aisid_readers() -> Mapping[str, Callable[[Path], Recording]] | None:
    """Readers of recordings, by lower-case extension with its dot."""


@hookspec
def aisid_commands(app: typer.Typer) -> None:
    """Add commands to the Typer application. Keep heavy imports inside them."""


@hookspec
def aisid_site_measures(average: Average, site: Result) -> Mapping[str, Measure] | None:
    """Measures to add to each site of `identify` and `watch`, by name, or None.

    `average` is the site's, after pooling and any reference. `site` is its result so far, with the
    core's measures and with traces timed from threshold, but without a verdict.
    """


@hookspec(firstresult=True)
def aisid_view(result: Result, related: Sequence[Result]) -> RenderableType | None:
    """How `result` looks in the terminal, or None if its kind is another's.

    `related` holds the results of the same cell that are shown with it, itself included.
    """


@hookspec(firstresult=True)
def aisid_figure(result: Result, related: Sequence[Result]) -> Figure | bool | None:
    """A matplotlib figure of `result`, for --figure and the HTML report, or None.

    False says that it needs none, being shown in the figure of a related result.
    """


@hookspec(firstresult=True)
def aisid_methods(result: Result) -> str | None:
    """A paragraph on how `result` was obtained, made from its settings, or None."""


@hookspec
def aisid_demo(folder: Path) -> Sequence[str] | None:
    """Write simulated files to try into `folder`, and return commands to run there."""


@hookspec(firstresult=True)
def aisid_reanalysis(
    result: Result,
    related: Sequence[Result],
    changes: Mapping[str, Any],
    locate: Callable[[Source], Path],
) -> Callable[[], Sequence[Result]] | bool | None:
    """A function that makes `result` again from its inputs and its settings, or None.

    The function returns the new result and those that are made together with it; for those others,
    answer False. It may run in another process, so it must be picklable, as a `functools.partial`
    of a module's function is. It may raise `InputError`, and so may `locate`, which gives the place
    where a file lies today. `changes` holds the settings that the user has given anew, by the names
    of the keywords; use those that apply.

    `related` holds the archive's results of the same cell, excluded ones too. A result across cells
    comes last, with no `changes`, and with the whole archive as `related`.
    """
