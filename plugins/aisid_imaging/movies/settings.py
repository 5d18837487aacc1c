"""What the user, or the file, says of a movie and of how to analyse it."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from aisid_imaging.estimates import Array


@dataclass(frozen=True, kw_only=True)
class Settings:
    pixel_um: float
    frame_ms: float
    offset: float = 0.0
    shutter: str | None = None
    row_us: float | None = None
    middle_row: float | None = None
    ais_um: tuple[float, float] | None = None  # on the first path
    soma: tuple[float, ...] | None = None  # x, y and radius, in pixels
    sign: int | None = None
    method: str = "matched"
    width_px: float = 7.0
    filter_px: float = 0.0
    aspect: float = 1.0  # a pixel's height over its width
    arrival: str = "half-rise"

    def exposure_ms(self, shape: tuple[int, ...]) -> Array:
        """How much later than the first row each pixel is exposed."""
        rows = np.indices(shape)[0]
        if self.shutter == "centre-out":
            rows = np.abs(
                rows - ((shape[0] - 1) / 2 if self.middle_row is None else self.middle_row)
            )
        return rows * (self.row_us or 0) / 1e3 * (self.shutter not in (None, "global"))
