"""What a spike's change of shape can do to its times, where the frames are too slow to show it.

A slow camera sees mostly the spike's area and its centre. If the area changes along a path, the
spike may have changed in width, and its centre then moves against its rise. That doubt is waived as
far as the folded frames show that the shape has stayed the same.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np
from scipy import ndimage

import aisid
from aisid_imaging import estimates
from aisid_imaging.estimates import Array
from aisid_imaging.movies.conduction import Course
from aisid_imaging.movies.timing import Arrivals

_PARTS = 4  # of a path, whose shapes are compared
_WIDTH_MS = (
    1.0  # of a typical spike: if its area changes by a share, its centre may move by as much
)
# Size and delay take up most of any change of shape, and leave some tenth of it to be seen.
_HIDDEN = 10.0
_SMOOTH = 1 / 8  # of a path: shapes change over no shorter a stretch
_WORTH_SAYING = 0.5  # of the noise of the delay along the whole path


def allowed_for(course: Course, seen: Arrivals, own: Array, frame_ms: float) -> tuple[Course, str]:
    """Add the doubt to a course's draws, as a smooth random error. Also return any warning."""
    parts = np.array_split(np.arange(len(own)), min(_PARTS, len(own)))
    area, time_ms = (
        np.array(
            [np.average(draws[:, part], axis=1, weights=course.weight[part]) for part in parts]
        )
        for draws in (course.amplitude, course.time_ms)
    )
    area /= np.abs(area.mean(axis=0)) + 1e-12
    beyond_noise = area[:, 0].var() - 2 * (area[:, 1:] - area[:, :1]).var(axis=0).mean()
    # The range of an even slope is √12 times its SD.
    by_area = _WIDTH_MS * np.sqrt(12 * max(0, beyond_noise))
    doubt_ms = min(by_area, _HIDDEN * frame_ms * _unlikeness(seen, own, parts))
    steps = estimates.generator().standard_normal((len(course.time_ms) - 1, len(own)))
    errors = ndimage.gaussian_filter1d(steps, _SMOOTH * len(own)).cumsum(axis=1)
    errors *= doubt_ms / errors[:, -1].std()
    widened = course.time_ms + np.vstack([0 * own, errors - errors.mean(axis=1, keepdims=True)])
    warning = (
        f"The spike seems to change its shape along this path. With frames of {frame_ms:.2g} ms, "
        f"that can move its times by {doubt_ms:.2g} ms, and the intervals allow for it. Frames of "
        "0.3 ms or less would time each stretch by its own rise."
    )
    matters = doubt_ms > _WORTH_SAYING * (time_ms[-1] - time_ms[0])[1:].std()
    return replace(course, time_ms=widened), warning * bool(matters)


def withheld(measures: dict[str, aisid.Measure]) -> dict[str, aisid.Measure]:
    """Give the true reason for what the doubt has left unmeasured, and drop its one-sided limit."""
    why = "the spike changes its shape too much for these frames"
    return {
        name: aisid.Measure(None, measure.unit, missing=why)
        if measure.value is None and (measure.unit == "µm/ms" or name.startswith("initiation"))
        else measure
        for name, measure in measures.items()
    }


def _unlikeness(seen: Arrivals, own: Array, parts: list[Array]) -> float:
    """How far the parts' spikes may differ beyond size and delay, as a share of the spike's height.

    This is the upper limit of their root mean square difference, less that of the noise.
    """
    assert seen.unexplained is not None
    left, weight = seen.unexplained[:, :, own], seen.weight[own]
    if len(left) < 3:
        return np.inf
    each = np.array([left[:, :, part] @ weight[part] / weight[part].sum() for part in parts])
    each -= each.mean(axis=0)  # what all parts share is only an error of the template
    times = np.arange(left.shape[1]) - seen.zero[:, own].mean(axis=1, keepdims=True)
    halves = np.floor(2 * times)
    bins = [each[:, halves == half] for half in np.unique(halves) if (halves == half).sum() > 2]
    if not bins:
        return np.inf
    squares, noise = np.array(
        [(b.mean(axis=1) ** 2, b.var(axis=1, ddof=1) / b.shape[1]) for b in bins]
    ).swapaxes(0, 1)
    excess = (squares - noise).mean() + 2 * np.sqrt(2 * (noise**2).sum()) / noise.size
    return float(np.sqrt(max(0, excess)))
