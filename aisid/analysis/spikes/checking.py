"""Check that a mean spike can be timed, and that its voltages are the cell's."""

from __future__ import annotations

from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from aisid.analysis.signal import STEP_MS
from aisid.data.checks.check import Check
from aisid.data.result import Array, Measure

if TYPE_CHECKING:
    from aisid.analysis.spikes.own_spike import Drive

_FOOT_MS = 1.5  # before take-off: what happens to Vm here bears on the threshold and the foot
_REST_MS = (-6.0, -3.0)  # from take-off: earlier than the foot of any spike
# Above this, as recorded, sodium channels can start a spike from a steady Vm.
_LOWEST_THRESHOLD_MV = -60.0


class _Spoiled(NamedTuple):
    """The measures that a failed check makes meaningless, and the reason to give in their place."""

    measures: tuple[str, ...]
    reason: str


_SPOILED_BY = {
    "spike_peak": _Spoiled(
        measures=("threshold_mv", "peak_mv", "amplitude_mv", "ahp_mv"),
        reason="the peak is too high to be the cell's",
    ),
    "threshold_above_rest": _Spoiled(
        measures=("threshold_mv", "amplitude_mv", "ahp_mv"),
        reason="the spike seems to start from rest",
    ),
}


def timing_checks(spike_mv: Array, take_off: float, rate_hz: float) -> list[Check]:
    """Check that the mean spike, without the drive of any pulse, can be timed."""
    foot = spike_mv[max(0, round(take_off - _FOOT_MS / STEP_MS)) : round(take_off) + 1]
    fall_mv = (np.maximum.accumulate(foot) - foot).max(initial=0)
    return [Check.of("sampling_rate", rate_hz / 1e3), Check.of("artefact_in_vm", fall_mv)]


def voltage_checks(
    vm_mv: Array, take_off: float, *, threshold_mv: float, peak_mv: float, junction_mv: float
) -> list[Check]:
    """Check the peak and, if the threshold is suspiciously low, its height above rest."""
    checks = [Check.of("spike_peak", peak_mv)]
    if threshold_mv + junction_mv < _LOWEST_THRESHOLD_MV:
        first, last = (max(0, round(take_off + ms / STEP_MS)) for ms in _REST_MS)
        above_mv = threshold_mv - float(np.median(vm_mv[first : last + 1]))
        checks.append(Check.of("threshold_above_rest", above_mv, threshold_mv=threshold_mv))
    return checks


def jump_checks(drive: Drive) -> list[Check]:
    """Check the jump of Vm at the start of the pulse, if a pulse fires the spike."""
    if drive.pulse is None:
        return []
    done = "The voltages have not been corrected for this jump."
    if drive.is_corrected:
        done = "The voltages have been corrected for this jump."
    return [Check.of("pulse_jump", abs(drive.jump_mv), done=done)]


def withheld(checks: list[Check]) -> dict[str, str]:
    """The names of the measures that failed checks spoil, and why each is missing."""
    reasons: dict[str, str] = {}
    for check in checks:
        if not check.passed and check.name in _SPOILED_BY:
            spoiled = _SPOILED_BY[check.name]
            reasons |= dict.fromkeys(spoiled.measures, spoiled.reason)
    return reasons


def without(measures: dict[str, Measure], spoiled: dict[str, str]) -> dict[str, Measure]:
    """Return the measures, with each one that `spoiled` names missing for the reason given."""
    kept = dict(measures)
    for name in measures.keys() & spoiled.keys():
        kept[name] = Measure(None, measures[name].unit, missing=spoiled[name])
    return kept
