"""The limits of the AIS, from the brightness of a marker along the axon."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path

import numpy as np
from scipy import ndimage

import aisid
from aisid_imaging import estimates
from aisid_imaging.estimates import Array
from aisid_imaging.images import cross_section, tiff
from aisid_imaging.images.paths import Line
from aisid_imaging.stains.profiles import Profile

_WIDTH_UM = 1.0  # of the band that is averaged across the path: about an axon's
_MARKED_SD = 8.0  # the range of smoothed noise alone stays under this, over any usual length


def read_image(path: Path | Array, projection: str) -> tuple[Array, float | None]:
    """Channels × rows × columns, projected over z; and the pixel size, if the file states it."""
    if isinstance(path, np.ndarray):
        if path.ndim != 2 and (path.ndim != 3 or len(path) > min(path.shape[1:])):
            raise aisid.UsageError("Give the image as rows × columns, with any channels first.")
        return path.reshape(-1, *path.shape[-2:]).astype(float), None
    if not path.is_file():
        raise aisid.InputError(f"{path} is not a file. Check the name.")
    with tiff.opened(path) as file, tiff.reading(path):
        series, pixel_um = file.series[0], tiff.scales(file)[0]
        tiff.check_size(path, series.nbytes)
        image, axes = series.asarray(), series.axes
    depth = tuple(i for i, axis in enumerate(axes) if axis not in "CSYX")
    image = getattr(image, projection)(axis=depth)
    left = [axis for axis in axes if axis in "CSYX"]
    image = np.moveaxis(image, (left.index("Y"), left.index("X")), (-2, -1))
    return image.reshape(-1, *image.shape[-2:]).astype(float), pixel_um


def _along(image: Array, line: Line, pixel_um: float, marker: str) -> Profile:
    along_px = np.arange(0, line.along_px[-1] + 1e-9)
    reach = max(1.0, _WIDTH_UM / 2 / pixel_um)
    band = line.across(image, along_px, np.linspace(-reach, reach, 2 * int(reach) + 1))
    return Profile(marker, along_px * pixel_um, band.mean(axis=1))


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


def on_image(
    image: Array, line: Line, pixel_um: float, marker: str, level: float, smooth_um: float
) -> aisid.Result:
    """The limits along one line, and the diameter of the AIS between them."""
    stain = limits(_along(image, line, pixel_um, marker), level, smooth_um, line.name)
    span = (stain.start_um.value or 0) / pixel_um, (stain.end_um.value or np.inf) / pixel_um
    draws = cross_section.diameter(
        image, line, pixel_um, (span[0], min(span[1], line.along_px[-1]))
    )
    measures = {**stain.measures, "diameter_um": cross_section.as_measure(draws)}
    return replace(stain, measures=measures)


def choose_channels(asked: Mapping[int, str], n: int, name: str) -> dict[int, str]:
    """The marker of each channel, by its index. The user counts them from 1, as ImageJ does."""
    for number in asked:
        if not 1 <= number <= n:
            raise aisid.InputError(f"{name} has no channel '{number}'. Choose from 1 to {n}.")
    chosen = {number - 1: marker or f"channel {number}" for number, marker in asked.items()}
    return chosen or {i: f"channel {i + 1}" if n > 1 else "" for i in range(n)}
