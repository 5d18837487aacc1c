"""A result in a notebook: its findings, its traces and its measures."""

from __future__ import annotations

from html import escape

import numpy as np

from aisid.model.result import Result, Trace

_WIDTH, _HEIGHT = 480, 70  # of a trace, in pixels


def as_html(result: Result) -> str:
    words = [("cell", result.cell), *result.findings.items()]
    words += [("warning", warning) for warning in result.warnings]
    rows = [(name, escape(text)) for name, text in words if text]
    rows += [(name, svg) for name, trace in result.traces.items() if (svg := _drawn(trace))]
    rows += [(name, escape(str(measure))) for name, measure in result.measures.items()]
    body = "".join(
        f'<tr><th>{escape(name)}</th><td style="text-align: left">{content}</td></tr>'
        for name, content in rows
    )
    return f"<table><caption>{escape(f'{result.label} ({result.kind})')}</caption>{body}</table>"


def _drawn(trace: Trace) -> str:
    """From the least to the greatest value under each pixel, so that no spike is lost."""
    values = np.asarray(trace.values, float)
    if values.ndim != 1 or len(values) < 2 or not np.isfinite(values).all():
        return ""
    firsts = np.unique(np.arange(_WIDTH) * len(values) // _WIDTH)
    ends = np.column_stack([f.reduceat(values, firsts) for f in (np.minimum, np.maximum)])
    xs = np.repeat(firsts * _WIDTH / len(values), 2)
    ys = 1 + (_HEIGHT - 2) * (values.max() - ends.ravel()) / (np.ptp(values) or 1)
    points = " ".join(f"{x:.0f},{y:.1f}" for x, y in zip(xs, ys, strict=True))
    spans = (
        f"{values.min():.3g} to {values.max():.3g} {trace.unit}, "
        f"from {trace.start:.3g} to {trace.axis[-1]:.3g} {trace.axis_unit}"
    )
    return (
        f'<svg width="{_WIDTH}" height="{_HEIGHT}"><polyline points="{points}" fill="none" '
        f'stroke="currentColor"/></svg><br><small>{escape(spans)}</small>'
    )
