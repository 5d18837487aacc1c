"""The figure of one result as an object, for `Result.plot`."""

from __future__ import annotations

import io
from collections.abc import Sequence
from functools import partial
from typing import Any

import matplotlib as mpl
from matplotlib.backends.backend_pdf import PdfPages
from matplotlib.figure import Figure

from aisid.data.result import Result
from aisid.errors import InputError
from aisid.plugin_host import installed
from aisid.report.figure_files import EDITABLE_TEXT, house_style, plain_figure
from aisid.report.figures import give_sites_their_own_scales

_SCREEN_DPI = 110  # at which two columns of a journal about fill a notebook's page


def figure_of(result: Result, related: Sequence[Result], *, own_scales: bool = False) -> Figure:
    """The result's own figure, or else the one that it is part of, or else its plain traces."""
    with house_style():
        figure = _offered(result, related)
        if figure is False:
            figure = _offered(result, [result]) or _showing(result, related)
        figure = figure or plain_figure(result)
    if not isinstance(figure, Figure):
        raise InputError(f"{result.label} has no figure: a {result.kind} result is only numbers.")
    if own_scales:
        give_sites_their_own_scales(figure)
    figure.savefig = partial(_save_with_editable_text, figure)  # type: ignore[method-assign]
    # A notebook knows how to show a figure only once pyplot has been used.
    figure._repr_png_ = partial(_as_png, figure)  # type: ignore[attr-defined]
    return figure


def _offered(result: Result, related: Sequence[Result]) -> Figure | bool | None:
    return installed().first("aisid_figure", _laid_out, result=result, related=related)


def _laid_out(figure: Figure | bool) -> Figure | bool:
    """Make the ticks while the style holds, and let a faulty figure fail as its plugin's fault."""
    if isinstance(figure, bool):
        return figure
    figure.draw_without_rendering()
    return figure


def _showing(part: Result, related: Sequence[Result]) -> Figure | bool | None:
    """The figure of a related result that was made from the same file."""
    files = {source.sha256 for source in part.inputs[:1]}
    for other in related:
        is_of_that_file = any(source.sha256 in files for source in other.inputs)
        if other.kind != part.kind and is_of_that_file and (figure := _offered(other, related)):
            return figure
    return None


def _save_with_editable_text(figure: Figure, fname: Any, **options: Any) -> None:
    """The user saves a figure long after the house style has ceased to hold."""
    # PdfPages embeds its fonts when it is closed, and text set for another type would be garbled.
    settings = {} if isinstance(fname, PdfPages) else EDITABLE_TEXT
    with mpl.rc_context(settings):
        Figure.savefig(figure, fname, **options)


def _as_png(figure: Figure) -> bytes:
    buffer = io.BytesIO()
    figure.savefig(buffer, format="png", dpi=_SCREEN_DPI, bbox_inches="tight")
    return buffer.getvalue()
