"""The limits of the AIS, from the brightness of a marker along the axon."""

from __future__ import annotations

import numpy as np
from scipy import ndimage

import aisid
from aisid_imaging import estimates
from aisid_imaging.estimates import Array
from aisid_imaging.stains.profiles import Profile

_MARKED_SD = 8.0  # the range of smoothed noise alone stays under this, over any usual length


def limits(profile: Profile, level: float, smooth_um: float, name: str) -> aisid.Result:
    """Smooth, scale from 0 to 1, and walk outward from the peak until the level is crossed.

    Intervals come from shuffling what the smoothing took away, in blocks, as grain spans pixels.
    """
    x, values = profile.distance_um, profile.values
    size = max(1, round(smooth_um / (x[1] - x[0]))) | 1

    def smoothed(rows: Array, size: int = size) -> Array:
        count = ndimage.uniform_filter1d(np.ones(len(x)), size, mode="constant")
        return ndimage.uniform_filter1d(rows, size, mode="constant") / count

    base = smoothed(values, max(5, size // 2) | 1)
    grain = values - base
    blocks = np.arange(len(x)) // max(1, size // 4)
    signs = estimates.generator().choice([-1, 1], (estimates.RESAMPLES, blocks[-1] + 1))[:, blocks]
    # The grain holds only part of the noise that survives smoothing; doubling restores the rest.
    rows = smoothed(np.vstack([values, values + 2 * signs * grain]))
    noise = np.median(np.abs(np.diff(values))) * 1.05 / np.sqrt(size)
    marked = np.ptp(rows[0]) > _MARKED_SD * noise
    rows = (rows - rows.min(axis=1, keepdims=True)) / np.maximum(
        np.ptp(rows, axis=1, keepdims=True), 1e-12
    )
    start, peak, end = np.array([_walk(x, row, level) for row in rows]).T

    warnings = []
    measures = {}
    for key, draws, side, edge in (("start_um", start, "starts", 0), ("end_um", end, "ends", -1)):
        measures[key] = estimates.measure(draws, "µm")
        if not marked:
            measures[key] = aisid.Measure(None, "µm", missing="no marker stands out of the noise")
        elif np.isnan(draws[0]):
            why = f"the profile {side} while still bright"
            bound = (x[-1], None) if edge else (None, x[0])
            measures[key] = aisid.Measure(None, "µm", bound, why)
            warnings.append(
                f"{why.capitalize()} ({rows[0, edge]:.0%} of its peak). Draw a longer path."
            )
        elif edge and abs(draws[0] - x[edge]) < smooth_um:
            warnings.append("The profile ends while still falling, so the AIS may be longer.")
    known = all(measure.value is not None for measure in measures.values())
    least = np.nan_to_num(end[0], nan=x[-1]) - np.nan_to_num(start[0], nan=x[0])
    why = next((m.missing for m in measures.values() if m.value is None), "")
    unknown = aisid.Measure(None, "µm", (least, None) if marked else None, why)
    measures["length_um"] = estimates.measure(end - start, "µm") if known else unknown
    measures["peak_um"] = estimates.measure(peak, "µm") if marked else measures["end_um"]
    return aisid.Result(
        kind="stain",
        label=" ".join(filter(None, (name, profile.marker))),
        place=aisid.Place(name, measures["start_um"].value),
        findings={"marker": profile.marker or None},
        measures=measures,
        tables={"profile": {"distance_um": x, "brightness": values}},
        traces={"stain": aisid.Trace(100 * rows[0], "%", x[0], x[1] - x[0], "µm")},
        warnings=tuple(warnings),
        settings={"level": level, "smooth_um": smooth_um},
    )


def _walk(x: Array, row: Array, level: float) -> tuple[float, float, float]:
    top = int(row.argmax())

    def crossing(step: int) -> float:
        below = np.flatnonzero(row[top::step] < level)
        if not below.size or not below[0]:
            return np.nan
        pair = [top + step * below[0], top + step * (below[0] - 1)]
        return float(np.interp(level, row[pair], x[pair]))

    return crossing(-1), x[top], crossing(1)
