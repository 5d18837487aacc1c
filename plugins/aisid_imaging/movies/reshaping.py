"""What a spike's change of width can do to its times, where the frames are too slow to show it.

A slow camera sees mostly the spike's area and its centre. If the area changes along a path, the
spike may have changed in width, and its centre then moves against its rise. That doubt is waived as
far as the frames show that the shape has stayed the same.
"""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
from scipy import ndimage

import aisid
from aisid_imaging import estimates
from aisid_imaging.estimates import RESAMPLES, Array, Resampled
from aisid_imaging.movies.conduction import Course
from aisid_imaging.movies.timing import Arrivals
from aisid_imaging.movies.timing_checks import STEADY_WIDTH

_PARTS = 4  # of a path, whose shapes are compared
# Size and delay take up most of any change of shape, and leave some tenth of it to be seen.
_HIDDEN = 10.0
_SMOOTH = 1 / 8  # of a path: shapes change over no shorter a stretch
_STEEPEST = 3.0  # a spike with a shoulder at half height narrows some times faster than its area
# Unlike spikes have no one middle. It depends on the mean spike that they are matched with, which
# itself changes with the delays. That moves the middle by a tenth or two of what the width does.
_UNDEFINED = 0.15
_NOISE_MARGIN = 3.0  # noise has this many times its mean variance over four parts once in twenty


@dataclass(frozen=True, eq=False, kw_only=True)
class ShapeDoubt:
    """How far a change of width could have moved the times along a path."""

    ms: float
    hidden_width_ms: float  # the change of width that goes with a change of all the area
    check: aisid.Check

    @property
    def of_the_middle_ms(self) -> float:
        """How far it could have moved even the times of the spike's middle."""
        return _UNDEFINED * self.ms


def doubt_of(
    course: Course, width_ms: Resampled, arrivals: Arrivals, stretches: Array, *, frame_ms: float
) -> ShapeDoubt:
    """Compare the spike between the parts of a path, which consists of `stretches`."""
    parts = np.array_split(np.arange(len(stretches)), min(_PARTS, len(stretches)))
    match = arrivals.match
    apparent_ms = np.nan_to_num(course.mean(width_ms).estimate)
    area = _range_beyond_noise(_relative_area(course), course, parts)
    area_ms = arrivals.fall_share * apparent_ms * area
    unlikeness = _unlikeness(match.unexplained[:, stretches], course.weight, parts)
    hidden_ms = min(area_ms, _HIDDEN * unlikeness * match.rise * frame_ms)
    seen_ms = arrivals.fall_share * _range_beyond_noise(width_ms, course, parts)
    doubt_ms = max(hidden_ms, seen_ms)

    times_ms = _means_of_parts(course.time_ms, course, parts)
    delay_ms = np.ptp(times_ms.estimate) + 2 * times_ms.error.mean()
    percent = 100 * 2 * doubt_ms / max(delay_ms, 1e-9)  # two SD of the doubt
    share = "all" if percent >= 100 else f"{percent:.0f}%"
    return ShapeDoubt(
        ms=doubt_ms,
        hidden_width_ms=min(apparent_ms, frame_ms) * hidden_ms / max(area_ms, 1e-9),
        check=aisid.Check.of(STEADY_WIDTH, percent, share=share, frame_ms=frame_ms),
    )


def allowed_for(course: Course, doubt_ms: float) -> Course:
    """Add a doubt to the resamples of a course's times, as a smooth random error."""
    steps = estimates.generator().standard_normal(course.time_ms.resamples.shape)
    errors = ndimage.gaussian_filter1d(steps, _SMOOTH * len(course.distance_um)).cumsum(axis=1)
    errors *= doubt_ms / errors[:, -1].std()
    centred = errors - errors.mean(axis=1, keepdims=True)
    return replace(course, time_ms=course.time_ms.with_errors(centred))


def with_hidden_width(width_ms: Resampled, course: Course, doubt: ShapeDoubt) -> Resampled:
    """Add to the widths what the frames hide, and only the change of area shows.

    A spike that is briefer than a frame looks a frame wide whatever its width, and is only fainter
    as it narrows. But it may instead have lost height. The estimate takes it to keep its height,
    as it does in an axon, and the resamples range from no change of width to a steeper one.
    """
    shares = Resampled.of(1.0, estimates.generator().uniform(0, _STEEPEST, RESAMPLES))
    hidden_ms = doubt.hidden_width_ms * (_relative_area(course).estimate - 1)
    return Resampled(width_ms.draws + np.outer(shares.draws, hidden_ms))


def withheld(measures: dict[str, aisid.Measure]) -> dict[str, aisid.Measure]:
    """Give the true reason for what the doubt has left unmeasured, and drop its one-sided limit."""
    why = "the spike changes its width too much to be timed at this frame rate"
    explained = dict(measures)
    for name, measure in measures.items():
        if measure.value is None:
            explained[name] = aisid.Measure(None, measure.unit, missing=why)
    return explained


def _relative_area(course: Course) -> Resampled:
    mean = course.mean(course.amplitude)
    return Resampled(course.amplitude.draws / (np.abs(mean.draws[:, None]) + 1e-12))


def _means_of_parts(values: Resampled, course: Course, parts: list[Array]) -> Resampled:
    return Resampled(np.column_stack([course.mean(values, part).draws for part in parts]))


def _range_beyond_noise(values: Resampled, course: Course, parts: list[Array]) -> float:
    """The range of some values over the path, as far as their noise cannot explain it."""
    means = _means_of_parts(values, course, parts)
    noise = (means.resamples - means.estimate).var(axis=1).mean()
    beyond_noise = np.nan_to_num(means.estimate.var() - _NOISE_MARGIN * noise)
    # The range of an even slope is √12 times its SD.
    return float(np.sqrt(12 * max(0, beyond_noise)))


def _unlikeness(unexplained: Array, weight: Array, parts: list[Array]) -> float:
    """How far the parts' spikes may differ beyond size and delay, as a share of the whole spike.

    This is the upper limit of their root mean square difference, less that of the noise.
    """
    n_spikes = len(unexplained)
    if n_spikes < 3:
        return np.inf
    by_part = np.array(
        [np.average(unexplained[:, part], axis=1, weights=weight[part]) for part in parts]
    )
    by_part -= by_part.mean(axis=0)  # what all parts share is only an error of the mean spike
    power = np.abs(by_part.mean(axis=1)) ** 2
    noise = by_part.var(axis=1, ddof=1) / n_spikes
    excess = (power - noise).sum() + 2 * np.sqrt((noise**2).sum())
    return float(np.sqrt(max(0, excess) / len(parts)))
