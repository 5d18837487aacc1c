"""Turn any result into a figure file, in one style and with its text left as text."""

from __future__ import annotations

import io
import logging
import warnings
from collections.abc import Callable, Sequence
from contextlib import AbstractContextManager
from pathlib import Path
from typing import Any

import matplotlib as mpl
from matplotlib import font_manager
from matplotlib.figure import Figure

from aisid.data.result import Result
from aisid.errors import InputError
from aisid.files.safe_writing import write_bytes
from aisid.plugin_host import installed
from aisid.report import site_names, wording
from aisid.report.axes import axis_label
from aisid.report.figures import give_sites_their_own_scales

log = logging.getLogger("aisid")

# Okabe and Ito's colours, which readers with any common colour blindness can tell apart.
_COLOURS = ["#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000"]
# These count when a figure is saved, not when it is made. 42 embeds a font as TrueType.
EDITABLE_TEXT: Any = {"svg.fonttype": "none", "pdf.fonttype": 42, "ps.fonttype": 42}
_STYLE: Any = {
    "font.size": 8,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.linewidth": 0.6,
    "lines.linewidth": 1.0,
    "lines.markersize": 4,
    "axes.prop_cycle": f"cycler(color={_COLOURS})",
    "savefig.dpi": 300,
    "text.parse_math": False,  # a label may hold $
}
_AXES = {"ms": "Time (ms)", "s": "Time (s)", "µm": "Distance (µm)"}
# The journals' usual fonts first; the later ones supply the scripts that those lack.
_FONTS = (
    "Arial",
    "Helvetica",
    "DejaVu Sans",
    "Microsoft YaHei",
    "Hiragino Sans",
    "Noto Sans CJK JP",
)


def house_style() -> AbstractContextManager[None]:
    """While this holds, figures get aisid's fonts, sizes and colours."""
    present = {font.name for font in font_manager.fontManager.ttflist}
    fonts = [*(name for name in _FONTS if name in present), "sans-serif"]
    return mpl.rc_context(_STYLE | EDITABLE_TEXT | {"font.family": fonts})


def draw(
    result: Result, related: Sequence[Result], form: str, *, own_scales: bool = False
) -> bytes:
    """The figure as PNG, SVG or PDF; empty if the result has none."""

    def content(figure: Figure | None) -> bytes:
        buffer = io.BytesIO()
        if figure:
            if own_scales:
                give_sites_their_own_scales(figure)
            figure.savefig(buffer, format=form, bbox_inches="tight")  # a long title widens it
        return buffer.getvalue()

    with house_style(), warnings.catch_warnings(record=True) as heard:
        warnings.filterwarnings("always", "Glyph .* missing")
        drawn = installed().first("aisid_figure", content, result=result, related=related)
        if drawn is None:
            drawn = content(plain_figure(result))
    # An SVG leaves its text to the viewer's fonts.
    if form != "svg" and any(str(warning.message).startswith("Glyph") for warning in heard):
        log.warning(
            "No font here has all the letters in the figure of %s. Draw it as .svg, or install "
            "Noto Sans CJK.",
            result.label,
        )
    return drawn


def save_figures(
    results: Sequence[Result],
    path: Path,
    others: Sequence[Result] = (),
    *,
    own_scales: bool = False,
) -> list[Path]:
    """Several figures are numbered: figure-1.png, figure-2.png. They may draw on `others`."""
    form = path.suffix.lower()[1:]
    cells = wording.by_cell([*results, *others])
    drawn = (draw(result, cells[result.cell], form, own_scales=own_scales) for result in results)
    figures = [content for content in drawn if content]
    if not figures:
        raise InputError(f"{path} was not written: these results have no figure.")
    paths = [path]
    if len(figures) > 1:
        paths = [path.with_stem(f"{path.stem}-{i + 1}") for i in range(len(figures))]
    for where, content in zip(paths, figures, strict=True):
        write_bytes(where, content)
    return paths


def save_figure(make: Callable[[], Figure], path: Path, *, dpi: float = 300) -> None:
    """Make a figure in aisid's style, and write it safely. It is for one that no result owns.

    Parameters
    ----------
    make
        A function that returns the figure.
    path
        The .png, .svg or .pdf file to write.
    dpi
        The resolution of its pictures, in dots an inch.

    Raises
    ------
    InputError
        If the file cannot be written.

    Examples
    --------
    >>> from pathlib import Path
    >>> from matplotlib.figure import Figure
    >>> from aisid.plugin import save_figure
    >>> save_figure(Figure, Path("blank.png"), dpi=10)
    >>> Path("blank.png").is_file()
    True
    """
    buffer = io.BytesIO()
    with house_style():
        make().savefig(buffer, format=path.suffix.lower()[1:], dpi=dpi)
    write_bytes(path, buffer.getvalue())


def plain_figure(result: Result) -> Figure | None:
    """Plot each trace of a result for which no plugin has a figure."""
    traces = {name: trace for name, trace in result.traces.items() if trace.values.ndim == 1}
    if not traces:
        return None
    figure = Figure(figsize=(7, 0.4 + 1.6 * len(traces)), layout="constrained")
    figure.suptitle(site_names.heading(result), fontweight="bold")
    axes = figure.subplots(len(traces), squeeze=False).flat
    for ax, (name, trace) in zip(axes, traces.items(), strict=True):
        ax.plot(trace.axis, trace.values)
        ax.set(
            xlabel=_AXES.get(trace.axis_unit, trace.axis_unit),
            ylabel=f"{axis_label(name)} ({trace.unit})",
        )
    return figure
