"""Check that a mean spike can be timed, and that its voltages are the cell's."""

from __future__ import annotations

import numpy as np

from aisid.analysis.signal import STEP_MS
from aisid.analysis.spikes.own_spike import Drive
from aisid.data.checks.check import Check
from aisid.data.result import Array, Measure

_FOOT_MS = 1.5  # before take-off: what happens to Vm here bears on the threshold and the foot
_REST_MS = (-6.0, -3.0)  # from take-off: earlier than the foot of any spike
# Above this, as recorded, sodium channels can start a spike from a steady Vm.
_LOWEST_THRESHOLD_MV = -60.0

_WITHHELD = {
    "spike_peak": ("threshold_mv", "peak_mv", "amplitude_mv", "ahp_mv"),
    "threshold_above_rest": ("threshold_mv", "amplitude_mv", "ahp_mv"),
}
_WHY = {
    "spike_peak": "the peak is too high to be the cell's",
    "threshold_above_rest": "the spike seems to start from rest",
}


def timing_checks(spike_mv: Array, take_off: float, rate_hz: float) -> list[Check]:
    """`spike_mv` is the mean spike without the drive of any pulse."""
    foot = spike_mv[max(0, round(take_off - _FOOT_MS / STEP_MS)) : round(take_off) + 1]
    fall_mv = (np.maximum.accumulate(foot) - foot).max(initial=0)
    return [Check.of("sampling_rate", rate_hz / 1e3), Check.of("artefact_in_vm", fall_mv)]


def voltage_checks(
    vm_mv: Array, take_off: float, *, threshold_mv: float, peak_mv: float, junction_mv: float
) -> list[Check]:
    checks = [Check.of("spike_peak", peak_mv)]
    if threshold_mv + junction_mv < _LOWEST_THRESHOLD_MV:
        first, last = (max(0, round(take_off + ms / STEP_MS)) for ms in _REST_MS)
        above_mv = threshold_mv - float(np.median(vm_mv[first : last + 1]))
        checks.append(Check.of("threshold_above_rest", above_mv, threshold_mv=threshold_mv))
    return checks


def jump_checks(drive: Drive) -> list[Check]:
    if drive.pulse is None:
        return []
    done = "It has been taken out." if drive.is_corrected else "It is still in the voltages."
    return [Check.of("pulse_jump", abs(drive.jump_mv), done=done)]


def withheld(checks: list[Check]) -> dict[str, str]:
    """The names of the measures that failed checks spoil, and why each is missing."""
    return {
        name: _WHY[check.name]
        for check in checks
        if not check.passed
        for name in _WITHHELD.get(check.name, ())
    }


def without(measures: dict[str, Measure], spoiled: dict[str, str]) -> dict[str, Measure]:
    return {
        name: Measure(None, measure.unit, missing=spoiled[name]) if name in spoiled else measure
        for name, measure in measures.items()
    }
