"""The noise of a trace that also holds spikes."""

from __future__ import annotations

import numpy as np

from aisid_imaging.estimates import Array

_MAD_TO_SD = 1.4826  # for normal noise


def spread(trace: Array) -> float:
    """The SD of all but the spikes, slow noise included."""
    return _MAD_TO_SD * float(np.median(np.abs(trace - np.median(trace))))


def fast_noise(trace: Array) -> float:
    """The SD from frame to frame, which spikes and drift hardly touch."""
    return _MAD_TO_SD * np.median(np.abs(np.diff(trace))) / np.sqrt(2)
