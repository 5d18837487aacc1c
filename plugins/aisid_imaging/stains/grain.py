"""Smooth a profile, and resample the noise that the smoothing takes away."""

from __future__ import annotations

import numpy as np
from scipy import ndimage

from aisid_imaging import estimates
from aisid_imaging.estimates import Array, Resampled


def points_in(width_um: float, distance_um: Array) -> int:
    """The odd number of a profile's points that is nearest to a width."""
    return max(1, round(width_um / (distance_um[1] - distance_um[0]))) | 1


def sliding_mean(values: Array, size: int) -> Array:
    count = ndimage.uniform_filter1d(np.ones(values.shape[-1]), size, mode="constant")
    return ndimage.uniform_filter1d(values, size, mode="constant") / count


def resampled(values: Array, size: int) -> Resampled:
    """Shuffle what a smoothing takes away. That is done in blocks, as grain spans pixels."""
    noise = values - sliding_mean(values, max(5, size // 2) | 1)
    blocks = np.arange(len(values)) // max(1, size // 4)
    signs = estimates.generator().choice([-1, 1], (estimates.RESAMPLES, blocks[-1] + 1))[:, blocks]
    # The grain holds only part of the noise that survives smoothing; doubling restores the rest.
    return Resampled.of(values, values + 2 * signs * noise)
