"""Smooth a first guess along each path."""

from __future__ import annotations

import numpy as np
from scipy import ndimage

from aisid_imaging.estimates import Array

_PRECISION = 0.1  # neighbours are pooled until the first guess is this good, in rise times


class Pooling:
    """Average along each path, over as many stretches as a first guess needs."""

    def __init__(self, line: Array, quality: Array, snr: float) -> None:
        needed = len(quality) / (_PRECISION * snr) ** 2
        self.sigma = max(2.0, needed)
        self.paths = [np.flatnonzero(line == index) for index in np.unique(line)]
        self.quality = quality

    def __call__(self, values: Array) -> Array:
        pooled = np.empty(values.shape)
        for stretches in self.paths:
            quality = self.quality[stretches]
            total = self._smoothed(values[..., stretches] * quality)
            pooled[..., stretches] = total / self._smoothed(quality)
        return pooled

    def _smoothed(self, values: Array) -> Array:
        return ndimage.gaussian_filter1d(values, self.sigma, mode="constant")
