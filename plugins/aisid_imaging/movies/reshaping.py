"""What a spike's change of shape can do to its times, where the frames are too slow to show it.

A slow camera sees mostly the spike's area and its centre. If the area changes along a path, the
spike may have changed in width, and its centre then moves against its rise. That doubt is waived as
far as the folded frames show that the shape has stayed the same.
"""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
from scipy import ndimage

import aisid
from aisid_imaging import estimates
from aisid_imaging.estimates import Array, Resampled
from aisid_imaging.movies.conduction import Course
from aisid_imaging.movies.timing import Arrivals

_PARTS = 4  # of a path, whose shapes are compared
_WIDTH_MS = 1.0  # of a typical spike: if its area changes by a share, its centre may move as much
# Size and delay take up most of any change of shape, and leave some tenth of it to be seen.
_HIDDEN = 10.0
_SMOOTH = 1 / 8  # of a path: shapes change over no shorter a stretch
_WORTH_SAYING = 0.5  # of the noise of the delay along the whole path


@dataclass(frozen=True, kw_only=True)
class ShapeDoubt:
    """How far a change of shape could have moved the times along a path."""

    ms: float
    matters: bool  # it is large enough beside the noise to tell the user


def doubt_of(course: Course, arrivals: Arrivals, stretches: Array, frame_ms: float) -> ShapeDoubt:
    """Compare the spike between the parts of a path, which consists of `stretches`."""
    parts = np.array_split(np.arange(len(stretches)), min(_PARTS, len(stretches)))
    by_area_ms = _WIDTH_MS * _change_of_area(course, parts)
    by_shape_ms = _HIDDEN * frame_ms * _unlikeness(arrivals, stretches, parts)
    doubt_ms = min(by_area_ms, by_shape_ms)
    near_ms = course.mean(course.time_ms, parts[0])
    far_ms = course.mean(course.time_ms, parts[-1])
    delay_ms = Resampled(far_ms.draws - near_ms.draws)
    return ShapeDoubt(ms=doubt_ms, matters=bool(doubt_ms > _WORTH_SAYING * delay_ms.error))


def allowed_for(course: Course, doubt: ShapeDoubt) -> Course:
    """Add the doubt to the resamples of a course's times, as a smooth random error."""
    steps = estimates.generator().standard_normal(course.time_ms.resamples.shape)
    errors = ndimage.gaussian_filter1d(steps, _SMOOTH * len(course.distance_um)).cumsum(axis=1)
    errors *= doubt.ms / errors[:, -1].std()
    centred = errors - errors.mean(axis=1, keepdims=True)
    return replace(course, time_ms=course.time_ms.with_errors(centred))


def warning(doubt: ShapeDoubt, frame_ms: float) -> str:
    return (
        f"The spike seems to change its shape along this path. With frames of {frame_ms:.2g} ms, "
        f"that can move its times by {doubt.ms:.2g} ms, and the intervals allow for it. Frames of "
        "0.3 ms or less would time each stretch by its own rise."
    )


def withheld(measures: dict[str, aisid.Measure]) -> dict[str, aisid.Measure]:
    """Give the true reason for what the doubt has left unmeasured, and drop its one-sided limit."""
    why = "the spike changes its shape too much for these frames"
    explained = dict(measures)
    for name, measure in measures.items():
        needs_delays = measure.unit == estimates.SPEED_UNIT or name.startswith("initiation")
        if measure.value is None and needs_delays:
            explained[name] = aisid.Measure(None, measure.unit, missing=why)
    return explained


def _change_of_area(course: Course, parts: list[Array]) -> float:
    """The range of the spike's area over the parts, as a share of its mean, beyond the noise."""
    areas = np.array([course.mean(course.amplitude, part).draws for part in parts])
    areas /= np.abs(areas.mean(axis=0)) + 1e-12
    area = Resampled(areas.T)
    noise = (area.resamples - area.estimate).var(axis=1).mean()
    beyond_noise = area.estimate.var() - 2 * noise
    # The range of an even slope is √12 times its SD.
    return np.sqrt(12 * max(0, beyond_noise))


def _unlikeness(arrivals: Arrivals, stretches: Array, parts: list[Array]) -> float:
    """How far the parts' spikes may differ beyond size and delay, as a share of the spike's height.

    This is the upper limit of their root mean square difference, less that of the noise.
    """
    assert arrivals.unexplained is not None
    left = arrivals.unexplained[:, :, stretches]
    weight = arrivals.weight[stretches]
    if len(left) < 3:
        return np.inf
    by_part = np.array([left[:, :, part] @ weight[part] / weight[part].sum() for part in parts])
    by_part -= by_part.mean(axis=0)  # what all parts share is only an error of the template
    times = np.arange(left.shape[1]) - arrivals.zero[:, stretches].mean(axis=1, keepdims=True)
    half_frames = np.floor(2 * times)
    moments = []
    for half_frame in np.unique(half_frames):
        samples = by_part[:, half_frames == half_frame]
        n = samples.shape[1]
        if n > 2:
            moments.append((samples.mean(axis=1) ** 2, samples.var(axis=1, ddof=1) / n))
    if not moments:
        return np.inf
    squares, noise = np.array(moments).swapaxes(0, 1)
    excess = (squares - noise).mean() + 2 * np.sqrt(2 * (noise**2).sum()) / noise.size
    return float(np.sqrt(max(0, excess)))
