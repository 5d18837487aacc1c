"""The value of a signal between its samples."""

from __future__ import annotations

import numpy as np

from aisid.data.result import Array

# Six-point Lagrange interpolation errs by 0.3% at a sixth of the sampling rate.
TAPS = np.arange(-2, 4)
MARGIN = 3  # samples that interpolation needs beyond either end
_POLYNOMIALS = np.linalg.inv(np.vander(TAPS))  # each is 1 at its own tap, and 0 at the others


def tap_weights(fractions: Array) -> Array:
    """Weights on the samples at `TAPS` that give the value at each fraction of a sample."""
    return np.vander(fractions, len(TAPS)) @ _POLYNOMIALS


def interpolate(values: Array, positions: Array) -> Array:
    """The last axis of `values` at fractional sample `positions`."""
    whole = np.floor(positions).astype(int)
    if (whole == positions).all():
        return np.take(values, whole, axis=-1, mode="clip")
    weights = tap_weights(positions - whole)
    result = np.zeros((*values.shape[:-1], len(positions)))
    for tap, weight in zip(TAPS, weights.T, strict=True):
        result += np.take(values, whole + tap, axis=-1, mode="clip") * weight
    return result
