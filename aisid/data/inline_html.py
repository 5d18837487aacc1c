"""The pieces of HTML in which a notebook shows a result."""

from __future__ import annotations

from collections.abc import Iterable
from html import escape

import numpy as np
from numpy.typing import ArrayLike

_WIDTH, _HEIGHT = 480, 70  # of a trace, in pixels


def table(caption: str, rows: Iterable[tuple[str, str]]) -> str:
    """Each row is a name, as text, and its content, as HTML. Rows without content are left out."""
    body = "".join(
        f'<tr><th>{escape(name)}</th><td style="text-align: left">{content}</td></tr>'
        for name, content in rows
        if content
    )
    return f"<table><caption>{escape(caption)}</caption>{body}</table>"


def sparkline(trace: ArrayLike, unit: str, axis: ArrayLike, axis_unit: str) -> str:
    """Draw from the least to the greatest value under each pixel, so that no spike is lost."""
    values, axis = np.asarray(trace, float), np.asarray(axis)
    if values.ndim != 1 or len(values) < 2 or not np.isfinite(values).all():
        return ""
    firsts = np.unique(np.arange(_WIDTH) * len(values) // _WIDTH)
    ends = np.column_stack([f.reduceat(values, firsts) for f in (np.minimum, np.maximum)])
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
