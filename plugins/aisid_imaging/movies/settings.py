"""What the user, or the file, says of a movie and of how to analyse it."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from aisid_imaging.estimates import Array
from aisid_imaging.words import ROLLING_SHUTTERS, Method, Moment, Shutter


@dataclass(frozen=True, kw_only=True)
class Settings:
    """The fields are stored with each result, so their words are plain strings."""

    pixel_um: float
    frame_ms: float
    offset: float | None = 0.0  # None if it was not given
    shutter: str | None = None
    row_us: float | None = None
    middle_row: float | None = None
    column_us: float | None = None  # of a scanning beam, from one pixel of a row to the next
    ais_um: tuple[float, float] | None = None  # on the first path
    soma: tuple[float, ...] | None = None  # x, y and radius, in pixels
    sign: int | None = None  # 1 if a spike brightens the indicator, and −1 if it dims it
    method: str = Method.MATCHED.value
    width_px: float = 7.0
    filter_px: float = 0.0
    aspect: float = 1.0  # a pixel's height over its width
    arrival: str = Moment.HALF_RISE.value

    def exposure_ms(self, shape: tuple[int, ...]) -> Array:
        """How much later than the first one each pixel is exposed."""
        by_row_us = self.rows_late(shape) * (self.row_us or 0)
        by_column_us = np.arange(shape[1]) * (self.column_us or 0)
        return (by_row_us + by_column_us) / 1e3

    def rows_late(self, shape: tuple[int, ...]) -> Array:
        """How many rows the shutter exposes before each pixel."""
        if self.shutter not in ROLLING_SHUTTERS:
            return np.zeros(shape)
        rows = np.indices(shape)[0]
        if self.shutter == Shutter.CENTRE_OUT:
            middle_row = self.middle_row
            if middle_row is None:
                middle_row = (shape[0] - 1) / 2
            rows = np.abs(rows - middle_row)
        return rows
