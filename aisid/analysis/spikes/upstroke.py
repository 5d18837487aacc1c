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
_PAUSE_MS, _PAUSE_RISES = 1.0, 1.5
_EPSP_GROWTH = 1.5  # a rising EPSP speeds up too, but by less than this over such a pause
_SLOPE_MS = 0.04  # smoothing that is narrow beside any upstroke
FOOT_SHARE = 1 / 5  # of the fastest rise: up to here the soma's own channels add little


@dataclass(frozen=True)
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
    search, pause = round(_SEARCH_MS / STEP_MS), round(_PAUSE_MS / STEP_MS)
    fallen = np.maximum.accumulate(vm_mv[trigger:]) - vm_mv[trigger:] > np.ptp(vm_mv) / 10
    end = trigger + int(fallen.argmax()) if fallen.any() else len(vm_mv)
    peak = trigger + int(vm_mv[trigger:end].argmax())
    height = vm_mv[peak] - vm_mv[max(0, trigger - search) : peak + 1].min()
    slope = smooth(vm_mv[: peak + pause], max(finest_ms, _SLOPE_MS), 1)
    # Seek the fastest rise above a quarter of the height, and at most 1 ms before the trigger, so
    # that the edge of a stimulus is not mistaken for it.
    first = max(int(crossing(vm_mv, vm_mv[peak] - 0.75 * height, peak) or 0), trigger - pause)
    fastest = first + int(slope[first : peak + 1].argmax())
    rise_ms = height / slope[fastest]
    start, pause = max(0, fastest - search), round(max(_PAUSE_MS, _PAUSE_RISES * rise_ms) / STEP_MS)
    early = np.arange(max(start, pause), fastest)
    then, between, now = (slope[early - back] for back in (pause, pause // 2, 0))
    is_epsp = (then <= between) & (between <= now) & (now <= _EPSP_GROWTH * then)
    slowed = early[(now <= then) | is_epsp]
    start = int(slowed[-1]) if slowed.size else start
    # The rebound from a stimulus artefact is no part of the spike, until Vm is back where it was.
    stood_mv = np.median(vm_mv[max(0, start - search) : start + 1])
    if vm_mv[start : fastest + 1].min() < stood_mv - _ARTEFACT_MV:
        start = int(crossing(vm_mv, stood_mv, fastest) or start)
    drive = max(0.0, float(slope[start]))
    return Upstroke(start, fastest, peak, rise_ms, finest_ms, drive, slope[fastest])
