"""The limits of the AIS, from the brightness of a marker along the axon."""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import ndimage

import aisid
from aisid_imaging.estimates import Array, Resampled
from aisid_imaging.stains import grain, intensities
from aisid_imaging.stains.checks import SATURATION, SECOND_STRETCH
from aisid_imaging.stains.profiles import Profile
from aisid_imaging.words import Background, Kind

_MARKED_SD = 8.0  # the range of smoothed noise alone stays under this, over any usual length
_TOPS = [2**bits - 1 for bits in (8, 10, 12, 14, 16)]  # of the ranges of detectors
_MEASURES = ("start_um", "end_um", "length_um", "peak_um")


@dataclass(frozen=True, kw_only=True)
class Criterion:
    """Where the AIS is taken to end."""

    level: float  # a share of the peak brightness
    smooth_um: float  # the width of the sliding mean

    def __post_init__(self) -> None:
        if not 0 < self.level < 1 or not 0 <= self.smooth_um < 1e6:
            raise aisid.UsageError("--level should be between 0 and 1, and --smooth-um 0 or more.")


class _Extent(NamedTuple):
    """The marked part of a profile. A limit is NaN where the profile ends before reaching it."""

    start_um: Resampled
    peak_um: Resampled
    end_um: Resampled


def limits(profile: Profile, criterion: Criterion, name: str) -> aisid.Result:
    """Take off the background, smooth, scale from 0 to 1, and walk from the peak to the level."""
    x = profile.distance_um
    step_um = x[1] - x[0]
    size = grain.points_in(criterion.smooth_um, x)
    values = profile.values
    if profile.background is not None:
        values = values - profile.background
    smooth = Resampled(grain.sliding_mean(grain.resampled(values, size).draws, size))
    scaled = _from_0_to_1(smooth)
    noise = np.median(np.abs(np.diff(values))) * 1.05 / np.sqrt(size)
    background = profile.background
    if background is None:
        background = np.full(len(x), smooth.estimate.min())
    table = {"distance_um": x, "brightness": profile.values, "background": background}
    if np.ptp(smooth.estimate) > _MARKED_SD * noise:
        walks = np.array([_walk(x, draw, criterion.level) for draw in scaled.draws])
        extent = _Extent(*map(Resampled, walks.T))
        checks = [_saturation(profile, extent), _second_stretch(x, scaled.estimate, criterion)]
        measures = _measures(extent, x) | intensities.within(
            table, extent.start_um, extent.end_um, size=size, checks=checks
        )
        warnings = _warnings(extent, x, scaled.estimate, smooth_um=criterion.smooth_um)
    else:
        units = dict.fromkeys(_MEASURES, "µm") | intensities.UNITS
        why = "no marker stands out of the noise"
        measures = {name: aisid.Measure(None, unit, missing=why) for name, unit in units.items()}
        checks = []
        warnings = []
    percent = aisid.Trace(100 * scaled.estimate, "%", start=x[0], step=step_um, axis_unit="µm")
    return aisid.Result(
        kind=Kind.STAIN.value,
        label=" ".join(filter(None, (name, profile.marker))),
        place=aisid.Place(name, measures["start_um"].value),
        findings={"marker": profile.marker or None, "background": _background_from(profile)},
        measures=measures,
        tables={"profile": table},
        traces={"stain": percent},
        warnings=tuple(warnings),
        settings={"level": criterion.level, "smooth_um": criterion.smooth_um},
    ).with_checks(checks)


def _background_from(profile: Profile) -> str:
    if profile.background is None:
        return Background.LOWEST.value
    return Background.BESIDE.value


def _saturation(profile: Profile, extent: _Extent) -> aisid.Check:
    """A table does not have its pixels, but a mean at the top of a range shows that all were."""
    saturated = profile.saturated
    if saturated is None:
        saturated = np.isin(profile.values, _TOPS) & (profile.values == profile.values.max())
    x = profile.distance_um
    is_outside = (x < extent.start_um.estimate) | (x > extent.end_um.estimate)
    return aisid.Check.of(SATURATION, 100 * saturated[~is_outside].mean())


def _second_stretch(x: Array, scaled: Array, criterion: Criterion) -> aisid.Check:
    """Hold what stands above the level elsewhere against what does so around the peak.

    The root of the summed squares counts both a short bright stretch and a long dim one.
    """
    stretch_of, n_stretches = ndimage.label(scaled >= criterion.level)
    squares = (scaled - criterion.level).clip(0) ** 2
    sizes = np.sqrt(ndimage.sum_labels(squares, stretch_of, range(n_stretches + 1)))
    measured = stretch_of[scaled.argmax()]
    percents = 100 * sizes / sizes[measured]
    percents[measured] = 0
    is_second = stretch_of == percents.argmax()
    start_um, end_um = x[is_second][[0, -1]]
    return aisid.Check.of(
        SECOND_STRETCH,
        percents.max(),
        start_um=start_um,
        end_um=end_um,
        height=scaled[is_second].max(),
    )


def _from_0_to_1(brightness: Resampled) -> Resampled:
    above_least = brightness.draws - brightness.draws.min(axis=1, keepdims=True)
    span = np.ptp(brightness.draws, axis=1, keepdims=True)
    return Resampled(above_least / np.maximum(span, 1e-12))


def _walk(x: Array, scaled: Array, level: float) -> tuple[float, float, float]:
    """Return the start, the peak and the end of one scaled profile."""
    top = int(scaled.argmax())

    def crossing(step: int) -> float:
        below = np.flatnonzero(scaled[top::step] < level)
        if not below.size or not below[0]:
            return np.nan
        pair = [top + step * below[0], top + step * (below[0] - 1)]
        return float(np.interp(level, scaled[pair], x[pair]))

    return crossing(-1), x[top], crossing(1)


def _measures(extent: _Extent, x: Array) -> dict[str, aisid.Measure]:
    """A limit that lies beyond the profile, and then the length too, has only a one-sided bound."""
    start = extent.start_um.measure("µm")
    if start.value is None:
        why = "the profile starts while still bright"
        start = aisid.Measure(None, "µm", interval=(None, x[0]), missing=why)
    end = extent.end_um.measure("µm")
    if end.value is None:
        why = "the profile ends while still bright"
        end = aisid.Measure(None, "µm", interval=(x[-1], None), missing=why)
    length = Resampled(extent.end_um.draws - extent.start_um.draws).measure("µm")
    if length.value is None:
        first_um = np.nan_to_num(extent.start_um.estimate, nan=x[0])
        last_um = np.nan_to_num(extent.end_um.estimate, nan=x[-1])
        unknown = start if start.value is None else end
        length = aisid.Measure(
            None, "µm", interval=(last_um - first_um, None), missing=unknown.missing
        )
    peak = extent.peak_um.measure("µm")
    return {"start_um": start, "end_um": end, "length_um": length, "peak_um": peak}


def _warnings(extent: _Extent, x: Array, scaled: Array, *, smooth_um: float) -> list[str]:
    def still_bright(side: str, share: float) -> str:
        return (
            f"The profile {side} while still bright ({share:.0%} of its peak). The AIS may reach "
            "farther. Draw a longer path."
        )

    warnings = []
    if np.isnan(extent.start_um.estimate):
        warnings.append(still_bright("starts", scaled[0]))
    if np.isnan(extent.end_um.estimate):
        warnings.append(still_bright("ends", scaled[-1]))
    elif abs(extent.end_um.estimate - x[-1]) < smooth_um:
        warnings.append(
            "The profile ends while still falling, so the AIS may be longer. Draw a longer path."
        )
    return warnings
