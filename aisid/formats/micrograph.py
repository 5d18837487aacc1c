"""A picture of the cell, to draw its sites on."""

from __future__ import annotations

from pathlib import Path

import numpy as np

from aisid.data.result import Array, Trace
from aisid.errors import InputError
from aisid.files.finding import TIFF_SUFFIXES
from aisid.formats.tiff_scales import TiffScales, read_tiff_scales

_WIDEST = 1024  # pixels: what half a page shows at 300 dpi
_SHOWN = (0.2, 99.8)  # percentiles that become black and white, so that hot pixels do not
_PLACES = "RPM"  # tifffile's letters for the axes of stage positions and tiles
_SQUARE = 0.01  # a pixel whose sides differ by less than this share counts as square


def read_micrograph(path: Path, pixel_um: float | None) -> tuple[Trace, float]:
    """An 8-bit copy of an image, with its rows along the trace's axis, and its pixel size in µm.

    A stack gives its brightest value at each pixel.
    """
    image, scales = _read(path)
    pixel_um = pixel_um or _square_pixel_um(scales) or 0
    if not 0 < pixel_um < np.inf:
        raise InputError(
            f"{path.name} does not state the size of its pixels in µm, or they are not square. "
            "Give their size with --pixel-um."
        )
    if image.ndim == 3:
        image = image[..., :3]  # without its transparency
    step = -(-max(image.shape[:2]) // _WIDEST)
    picture = Trace(
        values=_shades(_binned(image, step)),
        unit="",
        start=(step - 1) / 2 * pixel_um,
        step=step * pixel_um,
        axis_unit="µm",
    )
    return picture, pixel_um


def _read(path: Path) -> tuple[Array, TiffScales]:
    try:
        if path.suffix.lower() in TIFF_SUFFIXES:
            return _read_tiff(path)
        from matplotlib.image import imread

        return imread(path), TiffScales()
    except InputError:
        raise
    except Exception as error:  # the libraries raise anything at all on another kind of file
        raise InputError(
            f"{path} could not be read as an image ({error}). Give a TIFF, PNG or JPEG."
        ) from error


def _read_tiff(path: Path) -> tuple[Array, TiffScales]:
    """Keep the rows, the columns and any colours, and take the maximum over all other axes."""
    import tifffile

    with tifffile.TiffFile(path) as file:
        series = file.series[0]
        image = series.asarray()
        axes = series.axes
        scales = read_tiff_scales(file)
        if "R" in axes and series.kind == "mmstack":  # tifffile brings the sister files along
            positions = np.unique((file.micromanager_metadata or {})["IndexMap"][:, 3])
            image = image.take(positions, axes.index("R"))
    if any(n > 1 for axis, n in zip(axes, image.shape, strict=True) if axis in _PLACES):
        raise InputError(
            f"{path.name} holds several positions or tiles. Save the one that shows the cell as a "
            "file of its own."
        )
    kept = "YX"
    if "S" in axes and image.shape[axes.index("S")] >= 3:
        kept = "YXS"
    image = np.moveaxis(image, [axes.index(axis) for axis in kept], range(len(kept)))
    return image.max(axis=tuple(range(len(kept), image.ndim))), scales


def _square_pixel_um(scales: TiffScales) -> float | None:
    """The side of a pixel, unless the file states a height that differs from the width."""
    width_um = scales.pixel_width_um
    height_um = scales.pixel_height_um
    if width_um and height_um and abs(height_um / width_um - 1) > _SQUARE:
        return None
    return width_um


def _binned(image: Array, step: int) -> Array:
    """Average the image in squares of `step` pixels a side."""
    rows, columns = (n // step for n in image.shape[:2])
    cut = np.nan_to_num(image[: rows * step, : columns * step].astype(np.float32))
    return np.squeeze(cut.reshape(rows, step, columns, step, -1).mean(axis=(1, 3)))


def _shades(image: Array) -> Array:
    low, high = np.percentile(image, _SHOWN)
    return (255 * ((image - low) / (high - low or 1)).clip(0, 1)).astype(np.uint8)
