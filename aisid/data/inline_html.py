"""The pieces of HTML in which a notebook shows a result."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from html import escape

import numpy as np
from numpy.typing import ArrayLike

_WIDTH = 480  # of a trace, in pixels
_HEIGHT = 70


def table(caption: str, rows: Iterable[tuple[str, str]]) -> str:
    """Each row is a name, as text, and its content, as HTML. Rows without content are left out."""
    body = "".join(
        f'<tr><th>{escape(name)}</th><td style="text-align: left">{content}</td></tr>'
        for name, content in rows
        if content
    )
    return f"<table><caption>{escape(caption)}</caption>{body}</table>"


def grid(rows: Sequence[Sequence[str]]) -> str:
    """A table of texts, whose first row holds the headings."""
    headings, *others = rows
    lines = [_row(headings, "th"), *(_row(texts, "td") for texts in others)]
    return f"<table>{''.join(lines)}</table>"


def _row(texts: Sequence[str], tag: str) -> str:
    cells = "".join(f"<{tag}>{escape(text)}</{tag}>" for text in texts)
    return f"<tr>{cells}</tr>"


def paragraph(text: str) -> str:
    return f"<p>{escape(text)}</p>"


def sparkline(trace: ArrayLike, unit: str, axis: ArrayLike, axis_unit: str) -> str:
    """Draw from the least to the greatest value under each pixel, so that no spike is lost."""
    values = np.asarray(trace, float)
    axis = np.asarray(axis)
    if values.ndim != 1 or len(values) < 2 or not np.isfinite(values).all():
        return ""
    firsts = np.unique(np.arange(_WIDTH) * len(values) // _WIDTH)
    ends = np.column_stack(
        [np.minimum.reduceat(values, firsts), np.maximum.reduceat(values, firsts)]
    )
    xs = np.repeat(firsts * _WIDTH / len(values), 2)
    ys = 1 + (_HEIGHT - 2) * (values.max() - ends.ravel()) / (np.ptp(values) or 1)
    points = " ".join(f"{x:.0f},{y:.1f}" for x, y in zip(xs, ys, strict=True))
    spans = (
        f"{values.min():.3g} to {values.max():.3g} {unit}, "
        f"from {axis[0]:.3g} to {axis[-1]:.3g} {axis_unit}"
    )
    return (
        f'<svg width="{_WIDTH}" height="{_HEIGHT}"><polyline points="{points}" fill="none" '
        f'stroke="currentColor"/></svg><br><small>{escape(spans)}</small>'
    )
