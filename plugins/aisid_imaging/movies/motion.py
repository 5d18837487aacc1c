"""How far the sample has moved in some frames, against a reference picture."""

from __future__ import annotations

import numpy as np
from scipy import ndimage

from aisid_imaging.estimates import Array

FEWEST_PIXELS = 5  # each way: a narrower picture, such as a line scan, is all edge
# A straight neurite looks the same when it moves along itself, and these keep it from sliding.
_AS_GOOD = 0.95  # of the matches that come this close to the best, the nearest is taken
_FEATURELESS = 0.1  # no step is made in a direction that has under this share of the edges


class Reference:
    """A picture, prepared for finding how far others have moved from it."""

    def __init__(self, image: Array) -> None:
        self._image = image
        self._detail = _detail(image)
        self._spectrum = np.fft.rfft2(self._detail).conj()
        self._slopes = np.array(np.gradient(self._detail))[:, 2:-2, 2:-2].reshape(2, -1)
        self._solver = np.linalg.pinv(self._slopes @ self._slopes.T, rcond=_FEATURELESS)
        self._shifts = np.stack(
            np.meshgrid(*(np.fft.fftfreq(n, 1 / n) for n in image.shape), indexing="ij")
        )

    def shift(self, image: Array) -> Array:
        """In rows and columns: whole pixels by correlation, and the rest by the slopes."""
        detail = _detail(np.where(np.isfinite(image), image, self._at_rest(image)))
        match = np.fft.irfft2(np.fft.rfft2(detail) * self._spectrum, detail.shape)
        good = self._shifts[:, match >= min(match.max(), _AS_GOOD * match.max())]
        shift = good[:, np.hypot(*good).argmin()]
        for _ in range(2):
            back = ndimage.shift(detail, -shift, order=1, mode="nearest")
            back *= self._detail.std() / (back.std() or 1)  # bleaching is no movement
            left = (self._detail - back)[2:-2, 2:-2].ravel()
            shift = shift + (self._solver @ self._slopes @ left).clip(-1, 1)
        return shift

    def _at_rest(self, image: Array) -> Array:
        """The reference at the level of `image`, to stand in where that has no numbers."""
        is_number = np.isfinite(image)
        if is_number.all() or not is_number.any():
            return self._image
        return self._image + np.median((image - self._image)[is_number])


def _detail(image: Array) -> Array:
    return ndimage.gaussian_filter(image, 1) - ndimage.gaussian_filter(image, 4)


def moved_back(frames: Array, shift: Array, pixels: Array) -> Array:
    """The values of these flat `pixels` in frames × rows × columns that have moved by `shift`."""
    whole, fraction = np.divmod(shift, 1)
    rows, columns = np.unravel_index(pixels, frames.shape[1:])
    values = np.zeros((len(frames), len(pixels)), np.float32)
    for corner in np.ndindex(2, 2):
        down, across = (whole + corner).astype(int)
        from_rows = (rows + down).clip(0, frames.shape[1] - 1)
        from_columns = (columns + across).clip(0, frames.shape[2] - 1)
        share = np.float32(np.where(corner, fraction, 1 - fraction).prod())
        values += share * frames[:, from_rows, from_columns]
    return values
