"""The rising phase of a spike: where it begins, where it takes off, and how fast it is."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from aisid.analysis.signal import STEP_MS, crossing, crossings, smooth, smooth_part
from aisid.data.result import Array

ONSET_V_PER_S = 10.0  # the usual criterion of the dV/dt method, and eFEL's
_ARTEFACT_MV = 5.0  # Vm never falls this far, on average, just before a spike
# The IS component leads the fastest rise by a millisecond or two, even at room temperature.
_SEARCH_MS = 3.0
# Charging by a current step slows down, a spike speeds up; the pause between its IS and SD
# components lasts under a millisecond, or one and a half rise times in a slow spike. So the spike
# starts after dV/dt last fell over that long.
_PAUSE_MS = 1.0
_PAUSE_RISES = 1.5
_EPSP_GROWTH = 1.5  # a rising EPSP speeds up too, but by less than this over such a pause
_SLOPE_MS = 0.04  # smoothing that is narrow beside any upstroke
FOOT_SHARE = 1 / 5  # of the fastest rise: up to here the soma's own channels add little

_SEARCH = round(_SEARCH_MS / STEP_MS)
_PAUSE = round(_PAUSE_MS / STEP_MS)


@dataclass(frozen=True, kw_only=True)
class Upstroke:
    """The rising phase of one spike. `start`, `fastest` and `peak` are indices of the trace."""

    start: int
    fastest: int
    peak: int
    rise_ms: float  # the spike's height over its fastest rise: its own scale of time
    finest_ms: float  # the least smoothing that the sampling rate allows
    drive_v_per_s: float  # how fast the stimulus alone was raising Vm
    fastest_v_per_s: float
    is_pulsed: bool = False  # a pulse's charging has been taken out of the trace

    @property
    def take_off_v_per_s(self) -> float:
        """The dV/dt at which the spike is taken to start.

        It is the usual 10 V/s, but lower for a slow spike, and above what a strong stimulus gives.
        """
        usual = min(ONSET_V_PER_S, FOOT_SHARE * self.fastest_v_per_s)
        above_drive = min(usual, self.fastest_v_per_s - self.drive_v_per_s) / 2
        if self.is_pulsed:
            return self.drive_v_per_s + above_drive
        return max(usual, self.drive_v_per_s + above_drive)

    def passing(self, vm_mv: Array, v_per_s: float, sigma_ms: float) -> Array:
        """Where dV/dt last rises through a level, in each row of `vm_mv`; NaN if it does not."""
        left = max(0, self.start - round(_PAUSE_MS / STEP_MS / 2))
        slopes = smooth_part(vm_mv, left, self.fastest + 1, sigma_ms, 1)
        return left + crossings(np.atleast_2d(slopes), v_per_s, slopes.shape[-1] - 1)


def find_upstroke(vm_mv: Array, trigger: int, rate_hz: float) -> Upstroke:
    """The upstroke that passes through index `trigger`."""
    finest_ms = max(2 * STEP_MS, 500 / rate_hz)  # half a sample hides the joints of interpolation
    peak = _peak_after(vm_mv, trigger)
    height_mv = vm_mv[peak] - vm_mv[max(0, trigger - _SEARCH) : peak + 1].min()
    slope = smooth(vm_mv[: peak + _PAUSE], max(finest_ms, _SLOPE_MS), 1)
    # Seek the fastest rise above a quarter of the height, and at most 1 ms before the trigger, so
    # that the edge of a stimulus is not mistaken for it.
    quarter_way = int(crossing(vm_mv, vm_mv[peak] - 0.75 * height_mv, peak) or 0)
    first = max(quarter_way, trigger - _PAUSE)
    fastest = first + int(slope[first : peak + 1].argmax())
    rise_ms = height_mv / slope[fastest]
    start = _past_any_artefact(vm_mv, _last_slowing(slope, fastest, rise_ms), fastest)
    return Upstroke(
        start=start,
        fastest=fastest,
        peak=peak,
        rise_ms=rise_ms,
        finest_ms=finest_ms,
        drive_v_per_s=max(0.0, float(slope[start])),
        fastest_v_per_s=slope[fastest],
    )


def _peak_after(vm_mv: Array, trigger: int) -> int:
    """The highest point from `trigger` until Vm has fallen by a tenth of the trace's range."""
    onward = vm_mv[trigger:]
    has_fallen = np.maximum.accumulate(onward) - onward > np.ptp(vm_mv) / 10
    if has_fallen.any():
        onward = onward[: has_fallen.argmax()]
    return trigger + int(onward.argmax())


def _last_slowing(slope: Array, fastest: int, rise_ms: float) -> int:
    """The last moment before the fastest rise at which Vm did not yet speed up as a spike does."""
    earliest = max(0, fastest - _SEARCH)
    pause = round(max(_PAUSE_MS, _PAUSE_RISES * rise_ms) / STEP_MS)
    moments = np.arange(max(earliest, pause), fastest)
    then = slope[moments - pause]
    between = slope[moments - pause // 2]
    now = slope[moments]
    is_epsp = (then <= between) & (between <= now) & (now <= _EPSP_GROWTH * then)
    slowed = moments[(now <= then) | is_epsp]
    if slowed.size:
        return int(slowed[-1])
    return earliest


def _past_any_artefact(vm_mv: Array, start: int, fastest: int) -> int:
    """The rebound from a stimulus artefact is no part of the spike, until Vm is where it was."""
    stood_mv = np.median(vm_mv[max(0, start - _SEARCH) : start + 1])
    if vm_mv[start : fastest + 1].min() < stood_mv - _ARTEFACT_MV:
        return int(crossing(vm_mv, stood_mv, fastest) or start)
    return start
