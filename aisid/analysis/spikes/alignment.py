"""Keep the spikes of a recording aligned where their half-way point is no steady mark."""

from __future__ import annotations

import numpy as np

from aisid.analysis.signal import crossings
from aisid.data.recording import Channel, samples_of
from aisid.data.result import Array

_UPPER_MS = 3.0  # before its peak, even a slow spike is below three quarters of its height
_SCATTER_MS = 0.1  # less than this blurs no sink
# Spikes of unequal width scatter about as much in the top of their rise as lower down.
_MORE_THAN_ABOVE = 5.0
_FEWEST = 10  # spikes, to show a scatter


def steadied(vm: Channel, rate_hz: float, trigger: Array, peak: Array, height_mv: Array) -> Array:
    """Return the triggers, or better ones if they scatter against the top of the rise.

    The end of a pulse, or a pause after the IS component, may lie just half-way up. Some spikes
    then pass that level before it and some after. They are aligned at three quarters instead, with
    the same median time.
    """
    length = round(_UPPER_MS * rate_hz / 1e3)
    if len(trigger) < _FEWEST or length < 2 or peak.min() < length:
        return trigger
    samples = samples_of(vm)
    rows = samples.scaled(samples.rows(peak - length, length + 1))

    def passing(share_below_peak: float) -> Array:
        levels_mv = rows[:, -1] - share_below_peak * height_mv
        return peak - length + crossings(rows, levels_mv, length)

    upper = passing(1 / 4)
    top = passing(1 / 8)
    if not np.isfinite(upper + top).all():
        return trigger
    allowed = max(_SCATTER_MS * rate_hz / 1e3, _MORE_THAN_ABOVE * _scatter(top - upper))
    if _scatter(upper - trigger) > allowed:
        return np.asarray(upper - np.median(upper - trigger))
    return trigger


def _scatter(values: Array) -> float:
    """The range of the values without their lowest and highest tenths."""
    return float(np.ptp(np.quantile(values, [0.1, 0.9])))
