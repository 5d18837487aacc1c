"""A picture of the cell, to draw its sites on."""

from __future__ import annotations

from pathlib import Path
from typing import Any

import numpy as np

from aisid.data.result import Array, Trace
from aisid.errors import InputError

_WIDEST = 1024  # pixels: what half a page shows at 300 dpi
_TO_UM = {
    "um": 1.0,
    "µm": 1.0,
    "\\u00b5m": 1.0,
    "micron": 1.0,
    "microns": 1.0,
    "nm": 1e-3,
    "mm": 1e3,
}
_SHOWN = (0.2, 99.8)  # percentiles that become black and white, so that hot pixels do not


def read_micrograph(path: Path, pixel_um: float | None) -> tuple[Trace, float]:
    """An 8-bit copy of an image, with its rows along the trace's axis, and its pixel size in µm.

    A stack gives its brightest value at each pixel.
    """
    try:
        if path.suffix.lower() in (".tif", ".tiff"):
            image, stated_um = _tiff(path)
        else:
            from matplotlib.image import imread

            image, stated_um = imread(path), None
    except Exception as error:  # the libraries raise anything at all on another kind of file
        raise InputError(
            f"{path} could not be read as an image ({error}). Give a TIFF, PNG or JPEG."
        ) from error
    if not 0 < (pixel_um := pixel_um or stated_um or 0) < np.inf:
        raise InputError(f"{path.name} does not state square pixels in µm. Give --pixel-um.")
    image = image[..., :3] if image.ndim == 3 else image
    step = -(-max(image.shape[:2]) // _WIDEST)
    rows, columns = (n // step for n in image.shape[:2])
    cut = np.nan_to_num(image[: rows * step, : columns * step].astype(np.float32))
    image = np.squeeze(cut.reshape(rows, step, columns, step, -1).mean(axis=(1, 3)))
    low, high = np.percentile(image, _SHOWN)
    shades = (255 * ((image - low) / (high - low or 1)).clip(0, 1)).astype(np.uint8)
    return Trace(shades, "", (step - 1) / 2 * pixel_um, step * pixel_um, "µm"), pixel_um


def _tiff(path: Path) -> tuple[Array, float | None]:
    import tifffile

    with tifffile.TiffFile(path) as file:
        series, page = file.series[0], file.pages.first
        image, axes = series.asarray(), series.axes
        about: dict[str, Any] = file.imagej_metadata or {}
        per_x, per_y = page.resolution
    kept = "YXS" if "S" in axes and image.shape[axes.index("S")] >= 3 else "YX"
    image = np.moveaxis(image, [axes.index(axis) for axis in kept], range(len(kept)))
    size = _TO_UM.get(str(about.get("unit", "")).lower())
    pixel_um = size / per_x if size and np.isclose(per_x, per_y, rtol=0.01) else None
    return image.max(axis=tuple(range(len(kept), image.ndim))), pixel_um
