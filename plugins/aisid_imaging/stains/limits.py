"""The limits of the AIS, from the brightness of a marker along the axon."""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import ndimage

import aisid
from aisid_imaging import estimates
from aisid_imaging.estimates import Array, Resampled
from aisid_imaging.stains.profiles import Profile
from aisid_imaging.words import Kind

_MARKED_SD = 8.0  # the range of smoothed noise alone stays under this, over any usual length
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
    """Smooth, scale from 0 to 1, and walk outward from the peak until the level is crossed."""
    x = profile.distance_um
    step_um = x[1] - x[0]
    size = max(1, round(criterion.smooth_um / step_um)) | 1
    smooth = Resampled(_sliding_mean(_resampled(profile.values, size).draws, size))
    scaled = _from_0_to_1(smooth)
    noise = np.median(np.abs(np.diff(profile.values))) * 1.05 / np.sqrt(size)
    if np.ptp(smooth.estimate) > _MARKED_SD * noise:
        walks = np.array([_walk(x, draw, criterion.level) for draw in scaled.draws])
        extent = _Extent(*map(Resampled, walks.T))
        measures = _measures(extent, x)
        warnings = _warnings(extent, x, scaled.estimate, smooth_um=criterion.smooth_um)
    else:
        unmarked = aisid.Measure(None, "µm", missing="no marker stands out of the noise")
        measures = dict.fromkeys(_MEASURES, unmarked)
        warnings = []
    percent = aisid.Trace(100 * scaled.estimate, "%", start=x[0], step=step_um, axis_unit="µm")
    return aisid.Result(
        kind=Kind.STAIN.value,
        label=" ".join(filter(None, (name, profile.marker))),
        place=aisid.Place(name, measures["start_um"].value),
        findings={"marker": profile.marker or None},
        measures=measures,
        tables={"profile": {"distance_um": x, "brightness": profile.values}},
        traces={"stain": percent},
        warnings=tuple(warnings),
        settings={"level": criterion.level, "smooth_um": criterion.smooth_um},
    )


def _sliding_mean(values: Array, size: int) -> Array:
    count = ndimage.uniform_filter1d(np.ones(values.shape[-1]), size, mode="constant")
    return ndimage.uniform_filter1d(values, size, mode="constant") / count


def _resampled(values: Array, size: int) -> Resampled:
    """Shuffle what a smoothing takes away. That is done in blocks, as grain spans pixels."""
    grain = values - _sliding_mean(values, max(5, size // 2) | 1)
    blocks = np.arange(len(values)) // max(1, size // 4)
    signs = estimates.generator().choice([-1, 1], (estimates.RESAMPLES, blocks[-1] + 1))[:, blocks]
    # The grain holds only part of the noise that survives smoothing; doubling restores the rest.
    return Resampled.of(values, values + 2 * signs * grain)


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
            f"The profile {side} while still bright ({share:.0%} of its peak). Draw a longer path."
        )

    warnings = []
    if np.isnan(extent.start_um.estimate):
        warnings.append(still_bright("starts", scaled[0]))
    if np.isnan(extent.end_um.estimate):
        warnings.append(still_bright("ends", scaled[-1]))
    elif abs(extent.end_um.estimate - x[-1]) < smooth_um:
        warnings.append("The profile ends while still falling, so the AIS may be longer.")
    return warnings
