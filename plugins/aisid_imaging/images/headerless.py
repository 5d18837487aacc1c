"""Movies of little-endian uint16 with no header, in a shape that the user gives."""

from __future__ import annotations

import re
from pathlib import Path

import numpy as np

import aisid
from aisid_imaging.estimates import Array
from aisid_imaging.images.stack import Stack, flat

_FEWEST_FRAMES = 10  # that can show whether the shape is right
_FRAMES_JUDGED = 24  # enough for a clean picture
_ROUGHER = 1.5  # a shape that makes the movie this much rougher than another does is wrong


def stack(path: Path, shape: str | None) -> Stack:
    """Open a movie whose `shape` is ROWSxCOLUMNS, or FRAMESxROWSxCOLUMNS."""
    sizes = [int(size) for size in re.findall(r"\d+", shape or "")]
    if len(sizes) not in (2, 3) or not all(sizes):
        raise aisid.InputError(
            f"{path.name} has no header that gives the size of its frames. Give --shape "
            "ROWSxCOLUMNS."
        )
    rows, columns = sizes[-2:]
    frame_bytes = 2 * rows * columns
    n_frames, spare = divmod(path.stat().st_size, frame_bytes)
    if spare or sizes[:-2] not in ([], [n_frames]):
        raise aisid.InputError(
            f"{path.name} holds {n_frames + spare / frame_bytes:.2f} frames of {rows} × {columns}, "
            "which is not a whole number. Either --shape is wrong, or the file is truncated."
        )
    planes = flat(path, offset=0, dtype="<u2", n=n_frames, plane=(rows, columns))
    if n_frames >= _FEWEST_FRAMES:
        _check_shape(path, planes(np.arange(min(n_frames, _FRAMES_JUDGED))))
    return Stack(path=path, sizes=[("T", n_frames)], plane=(rows, columns), planes=planes)


def _check_shape(path: Path, frames: Array) -> None:
    """The file cannot confirm its shape, so a wrong one has to be detected from the picture.

    In a true picture a pixel is most like the one below it, and like itself in the next frame.
    """
    _, rows, columns = frames.shape
    flattened = frames.reshape(-1, rows * columns).astype(float)
    picture = flattened.mean(axis=0)
    widths = [n for n in range(8, len(picture) // 4) if len(picture) % n == 0]
    roughness = {width: _roughness(picture, lag=width) for width in widths}
    best = min(roughness, key=roughness.__getitem__, default=columns)
    has_wrong_width = columns in roughness and roughness[best] < roughness[columns] / _ROUGHER
    least_change = min(_roughness(flattened, lag=lag) for lag in range(1, 9))
    has_wrong_size = _roughness(flattened, lag=1) > _ROUGHER * least_change
    if has_wrong_size or has_wrong_width:
        message = f"{path.name} is not a picture in the shape {rows} × {columns}. Check --shape."
        if best != columns:
            message += f" Its rows seem to have {best} pixels."
        raise aisid.InputError(message)


def _roughness(values: Array, lag: int) -> float:
    return np.abs(values[lag:] - values[:-lag]).mean()
